"""What a caller is told who waits for a job, or who is to ask again."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.helpers import ENDLESS, PAPER, eventually, own_server
from tests.jobs.test_tables import ENDLESS as ENDLESS_SWEEP
from tests.jobs.test_tables import SWEEP

ENDLESS_BATCH = {
    "defaults": ENDLESS_SWEEP["scenario"],
    "rows": [{"k_factor_db": row / 100} for row in range(2000)],
}


@pytest.mark.parametrize("awaited", ["url", "result_url"])
def test_a_job_that_is_deleted_while_it_is_awaited_is_not_found(client, awaited):
    job = client.post("/jobs/sweep", json=ENDLESS_SWEEP).json()
    with closing(HTTPConnection(client.base_url.host, client.base_url.port)) as held:
        held.request("GET", job[awaited] + "?wait=60")
        client.get(job["url"] + "?wait=0.5")  # by its end, the earlier request is being held
        assert client.delete(job["url"]).status_code == 204
        reply = held.getresponse()
        assert (reply.status, json.load(reply).get("code")) == (404, "not_found")


@pytest.mark.parametrize(
    ("path", "kind", "sent"),
    [
        ("/simulate", "simulation", ENDLESS),
        ("/jobs/sweep", "table", ENDLESS_SWEEP),
        ("/jobs/batch", "table", ENDLESS_BATCH),
    ],
)
def test_the_submitter_of_a_job_that_is_deleted_still_gets_its_202(client, path, kind, sent):
    def listed():
        return {job["url"] for job in client.get(f"/jobs?kind={kind}").json()["jobs"]}

    before = listed()
    with ThreadPoolExecutor(1) as thread:
        submitting = thread.submit(client.post, f"{path}?wait=60", json=sent)
        (url,) = eventually(lambda: listed() - before)
        assert client.delete(url).status_code == 204
    reply = submitting.result()
    assert (reply.status_code, reply.headers["location"], reply.json()["url"]) == (202, url, url)
    assert int(reply.headers["retry-after"]) >= 1


def test_the_202_of_a_job_that_has_ended_has_retry_after_too(client):
    reply = client.post("/simulate?wait=60", json=PAPER | {"trials": 1})
    assert (reply.json()["status"], reply.headers["retry-after"]) == ("succeeded", "1")


def test_a_409_has_retry_after_only_while_the_job_is_unfinished(client):
    job = client.post("/jobs/sweep", json=ENDLESS_SWEEP).json()
    unfinished = client.get(job["result_url"])
    client.post(job["url"] + "/cancel")
    cancelled = client.get(job["result_url"])
    assert (unfinished.status_code, cancelled.status_code) == (409, 409)
    assert 1 <= int(unfinished.headers["retry-after"]) <= 10
    assert "retry-after" not in cancelled.headers


def test_a_409_for_a_failed_job_has_no_retry_after(tmp_path):
    with own_server(tmp_path) as (client, _):
        job = client.post("/jobs/sweep?wait=60", json=SWEEP).json()
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as store, store:
            store.execute("UPDATE jobs SET status = 'failed'")
        reply = client.get(job["result_url"])
    assert reply.status_code == 409 and "retry-after" not in reply.headers


def test_the_spec_says_which_replies_have_retry_after(client):
    is_required = {}
    for methods in client.get("/openapi.json").json()["paths"].values():
        for operation in methods.values():
            for status in operation["responses"].keys() & {"202", "409"}:
                header = operation["responses"][status]["headers"]["Retry-After"]
                is_required.setdefault(status, set()).add(header.get("required", False))
    assert is_required == {"202": {True}, "409": {False}}


def test_the_cure_for_an_unfinished_export_is_a_request_that_works(client):
    job = client.post("/jobs/sweep", json=ENDLESS_SWEEP).json()
    refusal = client.get(f"/export/jobs/{job['id']}/csv")
    client.post(job["url"] + "/cancel")
    (cure,) = [word for word in refusal.json()["detail"].split() if word.startswith("/")]
    assert (refusal.status_code, client.get(cure).json()["id"]) == (409, job["id"])
