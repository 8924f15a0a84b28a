"""What the tests against real servers share."""

import contextlib
import functools
import json
import time
from http.client import HTTPConnection

import httpx
import psutil
import pytest

import paharq_core
from tests.servers import SERVE, hasty, running_server

PAPER = {"snr_db": 20, "sigma": 0.1, "min_rate": 2}
ENDLESS = PAPER | {"trials": 1e12}
SEEDED = {"initial_rate": 4, "seed": 5}


@contextlib.contextmanager
def own_server(folder, **env):
    """With one worker, which starts sooner than two and makes a short job last."""
    with (
        running_server(folder, **{"PAHARQ_WORKERS": "1"} | env) as server,
        httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client,
    ):
        yield client, server.process


def hasty_server(folder, **env):
    return own_server(folder, **{"command": hasty(SERVE)} | env)


def finished(client, request):
    reply = client.post("/simulate?wait=60", json=request)
    assert reply.status_code == 202, reply.text
    assert reply.headers["location"] == reply.json()["url"]
    assert reply.json()["status"] == "succeeded"
    return reply.json()


def without_link_rates(client, row, link):
    """A table's row that asks for the SNR, less its rates at `link`, which must be the optimum."""
    optimum = client.post("/optimize", json=link).json()
    rest = dict(row)
    for name in ("average_rate", "throughput"):
        assert rest.pop(f"link_{name}") == pytest.approx(optimum[name], rel=1e-7)
    return rest


@contextlib.contextmanager
def abandoned(client, path, request):
    """Sends a request, and leaves without its reply when the block ends."""
    connection = HTTPConnection(client.base_url.host, client.base_url.port)
    with contextlib.closing(connection):
        connection.request("POST", path, json.dumps(request))
        yield


def eventually(look):
    deadline = time.monotonic() + 90
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def under_way(client, request):
    url = client.post("/simulate", json=request).json()["url"]
    return eventually(lambda: (job := client.get(url).json())["trials_done"] and job)


def is_running(client, job):
    return client.get(job["url"]).json()["status"] == "running"


def workers_of(process):
    children = psutil.Process(process.pid).children()
    return [child for child in children if "--multiprocessing-fork" in child.cmdline()]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@functools.cache
def undisturbed(**options):
    return paharq_core.simulate(snr=100, sigma=0.1, min_rate=2, **SEEDED, **options)


@functools.cache
def long_job():
    """Some two seconds of one worker, so that a test can step in however fast the machine is."""
    start = time.thread_time()
    sample = undisturbed(trials=5_000_000).trials
    return PAPER | SEEDED | {"trials": round(2 * sample / (time.thread_time() - start))}


def ends_undisturbed(client, job):
    ended, trials = client.get(job["url"] + "?wait=60").json(), long_job()["trials"]
    assert (ended["status"], ended["trials_done"]) == ("succeeded", trials), ended
    assert ended["result"]["average_rate"] == undisturbed(trials=trials).average_rate
