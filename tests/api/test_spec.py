"""The OpenAPI spec against the real replies, and the page that shows it."""

import json
import re
import subprocess
import sys

import pytest

from service.formats.writers import WRITERS
from tests.helpers import PAPER, finished
from tests.servers import ROOT, WITHOUT_PROXY, running_server

SPEC = json.loads((ROOT / "openapi.json").read_text())
OPERATIONS = {
    details["operationId"]: (method, path, details)
    for path, methods in SPEC["paths"].items()
    for method, details in methods.items()
}
# Walking the bounds of every field is slow, and these only pass their fields to another operation.
SCHEMATHESIS_SETTINGS = """
[[operations]]
include-path-regex = "^/(export/|report/|value/|jobs/batch$)"
phases.coverage.enabled = false
"""
TYPES = {
    "object": [dict],
    "array": [list],
    "string": [str],
    "boolean": [bool],
    "integer": [int],
    "number": [int, float],
}


def assert_fits(value, schema):
    """Every required key is there, and no undeclared one: not even where a row could carry it."""
    if "anyOf" in schema:
        return None if value is None else assert_fits(value, schema["anyOf"][0])
    if "$ref" in schema:
        schema = SPEC["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    assert type(value) in TYPES[schema["type"]]
    assert value in schema.get("enum", [value])
    if "properties" in schema:
        assert set(schema.get("required", ())) <= value.keys() <= schema["properties"].keys()
        for name, member in value.items():
            assert_fits(member, schema["properties"][name])
    for item in value if schema["type"] == "array" else ():
        assert_fits(item, schema["items"])


def examples_of(operation):
    content = OPERATIONS[operation][2]["requestBody"]["content"]["application/json"]
    return [one["value"] for one in content.get("examples", {}).values()] or [content["example"]]


def call(client, operation, body=None, **arguments):
    """Sends the operation's example, with these in its place, and checks the reply by the spec."""
    method, path, details = OPERATIONS[operation]
    arguments = {
        p["name"]: p["example"] for p in details["parameters"] if "example" in p
    } | arguments
    query = {name: value for name, value in arguments.items() if f"{{{name}}}" not in path}
    bodies, sent = details.get("requestBody", {}).get("content", {}), {}
    if "application/json" in bodies:
        sent = {"json": body or examples_of(operation)[0]}
    elif bodies:
        sent = {
            "files": {n: t.encode() for n, t in bodies["multipart/form-data"]["example"].items()}
        }
    reply = client.request(method, path.format(**arguments), params=query, **sent)
    if reply.status_code != 204:
        media_type = reply.headers["content-type"].partition(";")[0]
        schema = details["responses"][str(reply.status_code)]["content"][media_type]["schema"]
        assert_fits(reply.json() if media_type.endswith("json") else reply.text, schema)
    return reply


def test_the_committed_spec_is_current(client):
    assert client.get("/openapi.json").json() == SPEC, "run make openapi"


@pytest.mark.parametrize("operation", OPERATIONS)
def test_every_example_runs_and_its_reply_fits_the_spec(client, operation):
    job = {"id": finished(client, PAPER)["id"]} if "{id}" in OPERATIONS[operation][1] else {}
    if operation.endswith("job_result"):
        job = {"id": call(client, "start_batch", wait=60).json()["id"]}
    reply = call(client, operation, **job)
    assert reply.is_success, reply.text
    assert "invalid_request" not in reply.text  # as a row of a table would say


@pytest.mark.parametrize("operation", ["rate", "optimize", "required_snr", "plan", "compare"])
def test_a_real_links_example_stands_beside_the_papers(client, operation):
    reply = call(client, operation, examples_of(operation)[1])
    assert reply.is_success and '"mcs"' in reply.text


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("operation", ["export_batch", "export_batch_file", "export_sweep"])
def test_every_format_has_a_declared_media_type(client, operation, form):
    reply = call(client, operation, format=form)
    assert reply.headers["content-type"].startswith(WRITERS[form].media_type)


def test_the_numbers_that_only_some_replies_have_fit_the_spec(client):
    link = dict(tx_power_dbm=30, distance_m=500, propagation="rma_los", noise_figure_db=7)
    link |= dict(bandwidth_mhz=5, modem="nr_64qam", sigma=0.1, min_rate=1, target_rate=1.5)
    assert {"mcs", "path_loss_db", "max_distance_m"} <= call(
        client, "required_snr", link
    ).json().keys()
    table = call(client, "batch", {"defaults": link, "rows": [{}, {"sigma": 7}]}).json()
    assert table["rows"][0]["mcs"] and table["rows"][1]["error"]


@pytest.mark.parametrize(
    ("operation", "arguments"),
    [
        ("optimize", {"body": PAPER | {"max_outage": 0.001}}),
        ("optimize_report", {"body": {"snr_db": 20}}),
        ("optimize_value", {"value": "mcs"}),
        ("optimize_value", {"value": "nothing"}),
        ("optimize_value", {"value": " "}),
        ("export_sweep", {"format": "pdf"}),
        ("batch_file", {"column": "snr_db:absent"}),
    ],
)
def test_a_refusal_fits_the_spec(client, operation, arguments):
    assert call(client, operation, **arguments).status_code == 422


@pytest.mark.parametrize("reply", [{"status": "ok"}, {"status": "ok", "version": "1", "more": 1}])
def test_a_missing_or_undeclared_key_is_noticed(reply):
    with pytest.raises(AssertionError):
        assert_fits(reply, SPEC["components"]["schemas"]["Health"])


@pytest.mark.parametrize("path", SPEC["paths"])
def test_a_wrong_method_is_told_those_of_the_spec(client, path):
    declared = {method.upper() for method in SPEC["paths"][path]}
    reply = client.options(re.sub(r"\{\w+\}", "any", path))
    assert reply.status_code == 405
    assert set(reply.headers["allow"].split(", ")) - {"HEAD"} == declared


def test_the_docs_page_loads_only_from_this_server(client):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(addresses) == 3
    for address in addresses:
        assert "//" not in address
        assert client.get(f"/{address}").status_code == 200


@pytest.mark.slow
def test_schemathesis_finds_no_fault_and_no_reply_outside_the_spec(tmp_path):
    # On purpose, "20" is taken for 20, and fields that are each valid may be refused together.
    # Every other check is on by default, but for the response time, which `-c all` would add.
    checks = ("--exclude-checks", "negative_data_rejection,positive_data_acceptance")
    bounds = ("--seed", "1", "--max-examples", "15", "--generation-database", "none")
    (tmp_path / "schemathesis.toml").write_text(SCHEMATHESIS_SETTINGS)
    with running_server(tmp_path, log=subprocess.DEVNULL, PAHARQ_WORKERS="1") as server:
        target = (ROOT / "openapi.json", "--url", server.url, "--request-timeout", "120")
        command = [sys.executable, "-m", "schemathesis.cli", "run", *target, *checks, *bounds]
        env = WITHOUT_PROXY | {"SCHEMATHESIS_HOOKS": str(ROOT / "tests/api/fuzzing_hooks.py")}
        run = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=1200
        )
    assert run.returncode == 0, run.stdout + run.stderr
    assert f"Tested: {len(OPERATIONS)}" in run.stdout
