"""Background jobs, on real servers."""

import contextlib
import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from paharq_core.schemes.registry import SCHEMES
from tests.api.jobs import (
    ENDLESS,
    LONG,
    PAPER,
    ends_undisturbed,
    eventually,
    finished,
    own_server,
    under_way,
)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_agrees_with_its_formula_in_bits(client, scheme):
    request = PAPER | {"scheme": scheme, "rate_unit": "bpcu", "bandwidth_mhz": 20}
    result = finished(client, request | {"seed": 3})["result"]
    exact = client.post("/optimize", json=request).json()
    assert result["exact_average_rate"] == exact["average_rate"]
    assert result["initial_rate"] == exact["initial_rate"]
    assert (
        abs(result["average_rate"] - exact["average_rate"]) < 4 * result["average_rate_std_error"]
    )
    assert result["average_rate_mbps"] == pytest.approx(20 * result["average_rate"])
    assert (result["trials"], result["stopped_by"]) == (1_000_000, "trials")


def test_posting_the_request_again_repeats_the_run(client):
    first = finished(client, PAPER)
    assert first["request"]["seed"] == first["result"]["seed"]
    assert finished(client, first["request"])["result"] == first["result"]


def test_the_result_does_not_depend_on_the_number_of_workers(client, tmp_path):
    request = ENDLESS | {"seed": 9, "target_relative_error": 3e-4}
    result = finished(client, request)["result"]
    assert result["stopped_by"] == "target_relative_error"
    width = result["average_rate_ci_high"] - result["average_rate_ci_low"]
    assert width / 2 <= 3e-4 * result["average_rate"]
    for workers in ("1", "3"):
        with own_server(tmp_path / workers, PAHARQ_WORKERS=workers) as (other, _):
            assert finished(other, request)["result"] == result


@pytest.mark.parametrize(
    "effect", [{"speed_std_kmh": 8}, {"decoder": "finite_blocklength", "payload_bits": 32}]
)
def test_an_effect_without_a_formula_costs_rate_and_has_no_exact_value(client, effect):
    request = {"snr_db": 20, "speed_kmh": 120.8, "min_rate": 2, "scheme": "pa_harq_adaptive"}
    request |= {"initial_rate": 5, "seed": 1}
    ideal, result = (finished(client, request | extra)["result"] for extra in ({}, effect))
    assert result["exact_average_rate"] is None
    assert result["average_rate_ci_high"] < ideal["average_rate_ci_low"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"trials": 0}, "trials"),
        ({"trials": 1.5}, "trials"),
        ({"seed": 2**53}, "seed"),
        ({"initial_rate": 1}, "initial_rate"),
        ({"speed_std_kmh": 3}, "speed_kmh"),
        ({"decoder": "finite_blocklength"}, "payload_bits"),
        ({"decoder": "finite_blocklength", "payload_bits": 99, "scheme": "basic_arq"}, "decoder"),
    ],
)
def test_what_cannot_run_is_refused_at_once(client, change, field):
    reply = client.post("/simulate", json=PAPER | change)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_a_long_job_reports_shares_the_workers_and_can_be_cancelled(client):
    job = under_way(client, ENDLESS)
    assert job["status"] == "running" and 0 < job["progress"] < 1 and job["eta_s"] > 0
    assert job["result"]["stopped_by"] is None
    assert finished(client, PAPER | {"trials": "1e3"})["trials_done"] == 1000
    assert client.get("/optimize", params=PAPER).status_code == 200
    cancelled = client.post(f"{job['url']}/cancel").json()
    assert cancelled["status"] == cancelled["result"]["stopped_by"] == "cancelled"
    finished(client, PAPER)
    assert client.get(job["url"]).json() == cancelled
    assert client.delete(job["url"]).status_code == 204
    assert client.get(job["url"]).json()["code"] == "not_found"


def test_jobs_are_listed_newest_first_in_pages(client):
    ids = [finished(client, PAPER | {"trials": 1})["id"] for _ in range(3)]
    page = client.get("/jobs?limit=2&status=Succeeded").json()
    after = client.get(f"/jobs?limit=1&status=succeeded&cursor={page['next_cursor']}").json()
    assert [job["id"] for job in page["jobs"] + after["jobs"]] == ids[::-1]
    assert client.get("/jobs?cursor=x").status_code == 422


def test_concurrent_retries_with_one_key_make_one_job(client):
    def post(request):
        return client.post("/simulate", json=request, headers={"Idempotency-Key": "k"}).json()

    with ThreadPoolExecutor(6) as threads:
        assert len({job["id"] for job in threads.map(post, [PAPER] * 6)}) == 1
    assert post(PAPER | {"seed": 1})["code"] == "idempotency_conflict"


def workers_of(process):
    listings = Path(f"/proc/{process.pid}/task").glob("*/children")
    pids = [int(pid) for listing in listings for pid in listing.read_text().split()]
    return [pid for pid in pids if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


needs_proc = pytest.mark.skipif(
    not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's /proc"
)


@needs_proc
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_job_survives_its_server(tmp_path, how):
    with own_server(tmp_path) as (client, process):
        job = under_way(client, LONG)
        workers = workers_of(process)
        process.send_signal(getattr(signal, how))
        assert workers and eventually(lambda: all(map(is_gone, workers)))
    with own_server(tmp_path) as (client, _):
        ends_undisturbed(client, job)


@needs_proc
def test_a_job_survives_its_workers(tmp_path):
    with own_server(tmp_path) as (client, process):
        job = under_way(client, LONG)
        for pid in workers_of(process):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        ends_undisturbed(client, job)


def test_a_held_reply_is_answered_when_the_server_stops(tmp_path):
    with own_server(tmp_path) as (client, process), ThreadPoolExecutor(1) as thread:
        held = thread.submit(client.post, "/simulate?wait=60", json=ENDLESS)
        eventually(lambda: client.get("/jobs").json()["jobs"])
        process.terminate()
        assert held.result().status_code == 202


def test_a_locked_store_gives_503_and_recovers(tmp_path):
    with own_server(tmp_path) as (client, _):
        finished(client, PAPER)
        with contextlib.closing(sqlite3.connect(tmp_path / "jobs.sqlite3", timeout=30)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            assert client.post("/simulate", json=PAPER).json()["code"] == "store_unavailable"
            assert client.get("/optimize", params=PAPER).status_code == 200
        finished(client, PAPER)


def test_a_newer_store_is_refused_untouched_and_calculations_go_on(tmp_path):
    path = tmp_path / "jobs.sqlite3"
    with contextlib.closing(sqlite3.connect(path)) as store:
        store.executescript(
            "CREATE TABLE store_format (version); INSERT INTO store_format VALUES (9)"
        )
    before = path.read_bytes()
    with own_server(tmp_path) as (client, _):
        reply = client.post("/simulate", json=PAPER)
        assert reply.status_code == 503 and "format 9" in reply.json()["detail"]
        assert client.get("/optimize", params=PAPER).status_code == 200
    assert path.read_bytes() == before
