"""The OpenAPI spec, and the pages that need no network."""

import json
import re

import pytest

from tests.servers import ROOT

SPEC = json.loads((ROOT / "openapi.json").read_text())
OPERATIONS = [
    pytest.param(path, method, details, id=details["operationId"])
    for path, methods in SPEC["paths"].items()
    for method, details in methods.items()
    if "{" not in path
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
