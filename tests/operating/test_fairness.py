"""Short work beside long work, and work whose caller has left."""

import select
import time
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection

import orjson
import psutil
import pytest

from service.models import limits
from service.models.problems import MAX_LISTED
from tests.helpers import PAPER, eventually, own_server

ADAPTIVE = {"sigma": 0.1, "min_rate": 2, "scheme": "pa_harq_adaptive"}
SEARCH = ADAPTIVE | {"objective": "throughput", "max_outage": 0.01, "target_rate": 2}
LONG_TABLE = {"defaults": SEARCH, "rows": [{"sigma": 0.1 + row / 2000} for row in range(1000)]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with own_server(tmp_path_factory.mktemp("jobs")) as (client, process):
        yield client, psutil.Process(process.pid)


def send(stack, client, count, path, request):
    """The sockets of callers who leave when `stack` closes."""
    sockets = []
    for _ in range(count):
        caller = HTTPConnection(client.base_url.host, client.base_url.port)
        stack.enter_context(closing(caller)).request("POST", path, orjson.dumps(request))
        sockets.append(caller.sock)
    return sockets


def answered(sockets):
    return select.select(sockets, [], [], 0)[0]


def seconds_used(process):
    """Of the server and its children, living or ended."""
    used = sum(process.cpu_times()[:4])
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            used += sum(child.cpu_times()[:4])
    return used


def is_idle(process):
    before = seconds_used(process)
    time.sleep(1)
    return abs(seconds_used(process) - before) < 0.05


def test_short_work_passes_long_tables_whose_places_are_freed_when_they_leave(server):
    client, process = server
    with ExitStack() as stack:
        tables = send(stack, client, limits.MAX_WAITING_TABLES + 1, "/batch", LONG_TABLE)
        (refused,) = eventually(lambda: answered(tables))
        assert refused.recv(12) == b"HTTP/1.1 503"
        for path in ("/figures/rate-vs-snr?format=svg", "/optimize?snr_db=20&sigma=0.1&min_rate=2"):
            assert client.get(path).status_code == 200
        assert client.post("/batch", json={"rows": [PAPER] * 20_000}).status_code == 200
        assert answered(tables) == [refused]
    eventually(lambda: is_idle(process))
    with ExitStack() as stack:
        tables = send(stack, client, limits.MAX_WAITING_TABLES, "/batch", LONG_TABLE)
        assert client.post("/batch", json={"rows": [PAPER] * 5000}).status_code == 200
        assert answered(tables) == []


def test_quick_searches_pass_costly_ones_which_are_dropped_when_they_leave(server):
    client, process = server
    eventually(lambda: is_idle(process))
    with ExitStack() as stack:
        searches = send(stack, client, 200, "/required-snr", SEARCH)
        assert eventually(lambda: answered(searches))[0].recv(12) == b"HTTP/1.1 200"
        for path, request in (("/optimize", PAPER), ("/required-snr", PAPER | {"target_rate": 2})):
            assert client.post(path, json=request).status_code == 200
        start, before = seconds_used(process), len(answered(searches))
        eventually(lambda: len(answered(searches)) >= before + 10)
        for_ten, left = seconds_used(process) - start, 200 - len(answered(searches))
    start = seconds_used(process)
    eventually(lambda: is_idle(process))
    assert left > 100 and seconds_used(process) - start < 5 * for_ten


@pytest.mark.parametrize("path", ["/optimize", "/jobs", "/figures/rate-vs-snr"])
def test_only_the_first_of_thousands_of_unknown_names_are_looked_into(server, path):
    reply = server[0].get(path, params={f"n{number}": 1 for number in range(5000)})
    assert (reply.status_code, len(reply.json()["errors"])) == (422, MAX_LISTED)


def test_a_very_long_cell_is_carried_through(server):
    note = "x" * 500_000
    reply = server[0].post("/batch?min_rate=2", content=f'snr_db,sigma,note\n20,0.1,"{note}"\n')
    assert reply.json()["rows"][0]["note"] == note
