"""Input as people send it, and errors that name the field."""

import json

import pytest

from tests.helpers import PAPER

CLEAN = json.dumps(PAPER)


@pytest.mark.parametrize(
    "sent",
    [
        {"content": CLEAN},
        {"content": CLEAN, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": CLEAN.encode("utf-8-sig")},
        {"content": CLEAN.encode("utf-16")},
        {"content": CLEAN.encode("utf-16-le")},
        {"data": PAPER},
        {"json": {name: [value] for name, value in PAPER.items()} | {"speed_kmh": []}},
        {"files": {name: (None, str(value)) for name, value in PAPER.items()}},
        {"json": PAPER | {"snr_db": " 2e1 ", "scheme": "PA-HARQ", "speed_kmh": None}},
    ],
)
def test_gives_the_same_answer_as_clean_json(client, sent):
    assert client.post("/optimize", **sent).json() == client.get("/optimize", params=PAPER).json()


@pytest.mark.parametrize(
    ("member", "field", "words"),
    [
        ('"carier_ghz": 3', "carier_ghz", "carrier_ghz"),
        ('"sigma": 0.2', "sigma", "twice"),
        ('"carrier_ghz": true', "carrier_ghz", "number"),
        ('"carrier_ghz": NaN', "carrier_ghz", "finite"),
        ('"carrier_ghz": 1e999', "carrier_ghz", "finite"),
        ('"carrier_ghz": null', "carrier_ghz", "leave it out"),
        ('"carrier_ghz": 2.68e9', "carrier_ghz", "Hz"),
        ('"speed_kmh": 100', "speed_kmh", "Keep one"),
        ('"initial_rate": 4', "initial_rate", "/rate"),
        ('"scheme": "best"', "scheme", "open_loop"),
        ('"a": ' + "[" * 40 + "]" * 40, "body", "32 levels"),
        ('"a": ' + "[" * 9999 + "]" * 9999, "body", "32 levels"),
        ('"\\ud800": 1', "body", "surrogate"),
        ("oops", "body", "not valid JSON"),
    ],
    ids=lambda value: value[:24],
)
def test_is_refused_with_the_field_and_the_cure(client, member, field, words):
    reply = client.post("/optimize", content=f"{CLEAN[:-1]}, {member}}}")
    assert (reply.status_code, reply.json()["code"]) == (422, "invalid_request")
    assert reply.json()["errors"][0]["field"] == field
    assert words in reply.json()["errors"][0]["message"]


@pytest.mark.parametrize(
    ("method", "path", "size", "status"),
    [("GET", "/nothing", 0, 404), ("PUT", "/rate", 0, 405), ("POST", "/rate", 2**20 + 1, 413)],
)
def test_every_error_is_a_problem(client, method, path, size, status):
    reply = client.request(method, path, content=b" " * size)
    assert reply.status_code == reply.json()["status"] == status
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json().keys() == {"type", "title", "status", "detail", "code", "errors"}
