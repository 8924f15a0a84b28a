"""The API key, origins, metrics, request ids and start-up errors."""

import asyncio
import os
import subprocess
import sys

import httpx
import pytest

from service.main import app
from service.routes import calculations
from service.settings import Settings
from service.web import access
from tests.helpers import PAPER, eventually, finished, own_server
from tests.servers import ROOT

TINY = PAPER | {"trials": 1}
TOOL = "https://tool.example"


def test_a_key_cors_metrics_and_the_log(tmp_path):
    settings = {"PAHARQ_API_KEY": "s3cret", "PAHARQ_CORS_ORIGINS": f"{TOOL}/, http://b.example"}
    path = tmp_path / "log"
    with path.open("w") as log, own_server(tmp_path, log=log, **settings) as (client, _):
        for route in (
            "/healthz",
            "/readyz",
            "/docs",
            "/openapi.json",
            "/docs-assets/swagger-ui.css",
        ):
            assert client.get(route).status_code == 200
        for value in ("", "Bearer wrong", "Basic s3cret"):
            for route in ("/jobs", "/metrics", "/sigma?speed_kmh=1"):
                reply = client.get(route, headers={"Authorization": value})
                assert (reply.status_code, reply.json()["code"]) == (401, "unauthorized")
        asking = {"Origin": TOOL, "Access-Control-Request-Method": "POST"}
        assert client.options("/simulate", headers=asking).status_code == 200

        client.headers.update({"Authorization": "Bearer s3cret", "Origin": TOOL})
        job = finished(client, TINY)
        reply = client.get(job["url"], headers={"X-Request-ID": "trace-7"})
        assert reply.headers["access-control-allow-origin"] == TOOL
        assert reply.headers["x-request-id"] == "trace-7"
        eventually(lambda: "trace-7 GET" in path.read_text())
        metrics = client.get("/metrics").text.splitlines()
    assert 'paharq_requests_total{method="GET",route="/jobs/{id}",status="200"} 1.0' in metrics
    assert 'paharq_jobs{status="succeeded"} 1.0' in metrics
    assert "paharq_trials_total 1.0" in metrics
    assert "s3cret" not in path.read_text()


@pytest.mark.parametrize(
    "headers", [{"Origin": TOOL}, {"Origin": "null"}, {"Sec-Fetch-Site": "cross-site"}]
)
def test_another_sites_page_cannot_change_state(client, base_url, headers):
    for method, route in (("POST", "/simulate"), ("POST", "/jobs/a/cancel"), ("DELETE", "/jobs/a")):
        reply = client.request(method, route, json=TINY, headers=headers)
        assert reply.status_code == 403
        assert "access-control-allow-origin" not in reply.headers
    assert client.post("/simulate", json=TINY, headers={"Origin": base_url}).status_code == 202


@pytest.mark.parametrize(("host", "warns"), [("0.0.0.0", True), ("127.0.0.1", False)])
def test_serving_beyond_loopback_without_a_key_warns(monkeypatch, caplog, host, warns):
    monkeypatch.setattr(sys, "argv", ["paharq", "serve", f"--host={host}"])
    access.warn_if_exposed(Settings(api_key=None))
    assert ("PAHARQ_API_KEY" in caplog.text) == warns


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"PAHARQ_WORKERS": "many"}, "PAHARQ_WORKERS"),
        ({"PAHARQ_DATABASE_URL": "mysql://x"}, "PAHARQ_DATABASE_URL"),
        ({"PAHARQ_DATABASE_URL": "postgresql://u@127.0.0.1/db?port=abc"}, "PAHARQ_DATABASE_URL"),
        ({"PAHARQ_ROOT_PATH": "https://tool.example/paharq"}, "PAHARQ_ROOT_PATH"),
        ({"PAHARQ_KEEP_JOBS_DAYS": "0"}, "PAHARQ_KEEP_JOBS_DAYS"),
        ({}, "cannot listen"),
    ],
)
def test_a_bad_setting_or_a_busy_port_gives_one_line(base_url, setting, words):
    command = [sys.executable, "-m", "service", "serve", "--port", base_url.rpartition(":")[2]]
    run = subprocess.run(
        command, cwd=ROOT, env=os.environ | setting, capture_output=True, text=True, timeout=90
    )
    assert run.returncode == 1
    assert words in run.stderr and run.stderr.count("\n") == 1


def test_a_fault_is_a_problem_that_names_its_line_in_the_log(monkeypatch, caplog):
    async def ask():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return await client.get("http://paharq.test/sigma?speed_kmh=1")

    monkeypatch.setattr(calculations, "answer_sigma", lambda request: 1 / 0)
    reply = asyncio.run(ask())
    assert (reply.status_code, reply.json()["code"]) == (500, "internal_error")
    assert reply.headers["x-request-id"] in reply.json()["detail"]
    assert reply.headers["x-request-id"] in caplog.text and "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize(
    "path", ["/healthz", "/", "/optimize?snr_db=20&sigma=0.1", "/rate?sigma=7", "/jobs/none"]
)
def test_head_gives_the_status_and_headers_of_get(client, path):
    head, get = client.head(path, headers={"Sec-Fetch-Site": "cross-site"}), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    for name in ("content-type", "content-length"):
        assert head.headers[name] == get.headers[name]


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("HEAD", "/simulate", "POST"),
        ("PUT", "/rate", "GET, HEAD, POST"),
        ("POST", "/static/main.js", "GET, HEAD"),
    ],
)
def test_a_wrong_method_is_told_the_right_ones(client, method, path, allowed):
    reply = client.request(method, path)
    assert (reply.status_code, reply.headers["allow"]) == (405, allowed)


def test_an_offer_of_http_2_does_not_lose_the_body(client):
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAMAAABk",
    }
    offered, plain = (client.post("/optimize", json=PAPER, headers=h) for h in (offer, {}))
    assert (offered.status_code, offered.json()) == (200, plain.json())
