"""The OpenAPI spec, and the pages that need no network."""

import json
import re
import subprocess
import sys

import pytest

from tests.servers import ROOT, WITHOUT_PROXY, running_server

SPEC = json.loads((ROOT / "openapi.json").read_text())
OPERATIONS = [
    pytest.param(path, method, details, id=details["operationId"])
    for path, methods in SPEC["paths"].items()
    for method, details in methods.items()
    if "{" not in path and path != "/metrics"
]


def test_the_committed_spec_is_current(client):
    assert client.get("/openapi.json").json() == SPEC, "run make openapi"


@pytest.mark.parametrize(("path", "method", "details"), OPERATIONS)
def test_every_example_runs_and_gives_the_declared_fields(client, path, method, details):
    query = {p["name"]: p["example"] for p in details["parameters"] if "example" in p}
    body = details.get("requestBody", {}).get("content", {}).get("application/json", {})
    reply = client.request(method, path, params=query, json=body.get("example"))
    assert reply.is_success, reply.text
    declared = details["responses"][str(reply.status_code)]["content"]["application/json"]
    schema = SPEC["components"]["schemas"][declared["schema"]["$ref"].rpartition("/")[2]]
    assert reply.json().keys() == schema["properties"].keys()


def test_the_docs_page_loads_only_from_this_server(client):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(addresses) == 3
    for address in addresses:
        assert "//" not in address
        assert client.get(f"/{address}").status_code == 200


def test_schemathesis_finds_no_fault_and_no_reply_outside_the_spec(tmp_path):
    # On purpose, "20" is taken for 20, and fields that are each valid may be refused together.
    checks = ("-c", "all", "--exclude-checks", "negative_data_rejection,positive_data_acceptance")
    bounds = ("--seed", "1", "--max-examples", "25", "--generation-database", "none")
    with running_server(tmp_path, log=subprocess.DEVNULL, PAHARQ_WORKERS="1") as server:
        target = (ROOT / "openapi.json", "--url", server.url, "--request-timeout", "120")
        command = [sys.executable, "-m", "schemathesis.cli", "run", *target, *checks, *bounds]
        run = subprocess.run(
            command, cwd=tmp_path, env=WITHOUT_PROXY, capture_output=True, text=True, timeout=1200
        )
    assert run.returncode == 0, run.stdout + run.stderr
    assert f"Tested: {sum(map(len, SPEC['paths'].values()))}" in run.stdout
