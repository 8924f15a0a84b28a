"""Tables as jobs, against the direct replies."""

import io
import sqlite3
import struct
import zipfile
from contextlib import closing

import pytest

from service.evaluation.solving.cost import check_limits
from service.evaluation.solving.parts import rows_of
from service.formats.writers import WRITERS
from service.jobs.database import Database
from service.jobs.store import JobStore
from service.models.problems import ProblemError
from service.models.table_requests import SweepRequest
from service.tables.sweep import read_sweep
from tests.helpers import PAPER, eventually, finished, hasty_server, own_server, workers_of
from tests.servers import free_port, running_dask

GOAL = "scheme=pa_harq_optimal&objective=throughput&max_outage=0.01&min_rate=1&k_factor_db=5"
LOG = "Time,SINR (dB),speed_kmh,note\n" + "".join(
    f"{row},{'bad' if row == 7 else row % 31},{row * 7 % 300},=é{row}\n" for row in range(150)
)
SWEEP = {
    "scenario": {"sigma": 0.3, "min_rate": 2, "max_outage": 0.01, "target_rate": 3},
    "x": {"field": "target_rate", "values": [2.5, 4, 40]},
    "series": [{"scheme": "fixed_harq"}, {"scheme": "pa_harq", "label": "Paper"}],
    "y": "required_snr_db",
}
LONG = {
    "scenario": {"snr_db": 20, "max_speed_kmh": 300, "min_rate": 1, "scheme": "fixed_harq"},
    "x": {"field": "k_factor_db", "start": 0, "stop": 20, "points": 20},
}
ENDLESS = LONG | {"x": LONG["x"] | {"points": 2000}}


def succeeded(client, started):
    assert started.status_code == 202, started.text
    job = client.get(started.headers["location"] + "?wait=60").json()
    assert (job["status"], job["progress"], job["rows_done"]) == ("succeeded", 1, job["rows"]), job
    return job


def under_way(client, request):
    url = client.post("/jobs/sweep", json=request).json()["url"]
    return eventually(lambda: (job := client.get(url).json())["rows_done"] and job)


def essence(reply, form):
    """A workbook tells when it was made."""
    assert reply.status_code == 200, reply.text
    content = reply.content
    if form == "xlsx":
        book = zipfile.ZipFile(io.BytesIO(content))
        content = [book.read(name) for name in book.namelist() if name.startswith("xl/")]
    return content, reply.headers["content-type"], reply.headers.get("paharq-warnings")


@pytest.mark.parametrize(
    ("operation", "sent"), [(f"batch?{GOAL}&", {"content": LOG}), ("sweep?", {"json": SWEEP})]
)
def test_the_result_is_the_direct_reply_in_every_format(client, operation, sent):
    job = succeeded(client, client.post(f"/jobs/{operation}", **sent))
    for form in WRITERS:
        direct = client.post(f"/{operation}format={form}&title=Ours", **sent)
        stored = client.get(f"{job['result_url']}?format={form}&title=Ours")
        assert essence(stored, form) == essence(direct, form), form


def test_a_form_keeps_its_options_and_a_retry_is_the_same_job(client):
    def start(log):
        sent = {"files": {"file": log}, "data": {"min_rate": 1, "csv_style": "excel_semicolon"}}
        return client.post("/jobs/batch?format=csv", headers={"Idempotency-Key": "form"}, **sent)

    job = succeeded(client, start(LOG.encode()))
    assert start(LOG.encode()).json()["id"] == job["id"]
    assert start(LOG.encode() + b"9,9,9,\n").json()["code"] == "idempotency_conflict"
    other = client.post("/simulate", json=PAPER, headers={"Idempotency-Key": "form"})
    assert other.json()["code"] == "idempotency_conflict"
    assert client.get(job["result_url"]).text.startswith("\ufeffTime;")
    assert client.get(job["result_url"] + "?csv_style=plain").text.startswith("Time,")
    assert len(client.get(job["result_url"], headers={"Accept": "application/json"}).json()["rows"])


def test_tables_are_listed_apart_and_refused_as_the_direct_ones(client):
    table, simulation = (
        succeeded(client, client.post("/jobs/sweep", json=SWEEP)),
        finished(client, PAPER),
    )
    for query, job in (("", simulation), ("?kind=table", table)):
        listed = client.get(f"/jobs{query}").json()["jobs"]
        assert job in listed and {one["kind"] for one in listed} == {job["kind"]}
    assert client.get(simulation["url"] + "/result").status_code == 404
    for path, sent in (("batch", {"rows": 3}), ("sweep", SWEEP | {"x": {"field": "sigma"}})):
        refusal = client.post(f"/jobs/{path}", json=sent)
        assert (
            refusal.status_code == 422 and refusal.text == client.post(f"/{path}", json=sent).text
        )
    foreign = {"Origin": "http://elsewhere.example", "Sec-Fetch-Site": "cross-site"}
    assert client.post("/jobs/sweep", json=SWEEP, headers=foreign).status_code == 403


def test_a_table_with_no_row_to_work_out_succeeds(client):
    job = succeeded(client, client.post("/jobs/batch", json={"rows": [{"sigma": 7}]}))
    assert client.get(job["result_url"]).json()["rows"][0]["error"]["code"] == "invalid_request"


def test_a_long_table_shows_its_progress_and_can_be_cancelled_and_deleted(client):
    assert "/jobs/sweep" in client.post("/sweep", json=ENDLESS).json()["detail"]
    job = under_way(client, ENDLESS)
    assert job["status"] == "running" and 0 < job["progress"] < 0.5 and job["eta_s"] > 5
    early = client.get(job["result_url"])
    assert (early.status_code, early.json()["code"]) == (409, "not_finished")
    assert finished(client, PAPER | {"trials": 1000})
    assert client.post(job["url"] + "/cancel").json()["status"] == "cancelled"
    assert "cancelled" in client.get(job["result_url"]).json()["detail"]
    assert client.delete(job["url"]).status_code == 204
    assert client.get(job["result_url"]).status_code == 404


@pytest.mark.parametrize(
    ("points", "change", "most"),
    [
        (256, {}, "direct"),
        (257, {}, "job"),
        (2560, {"max_speed_kmh": None, "speed_kmh": 9}, "job"),
        (2561, {"max_speed_kmh": None, "speed_kmh": 9}, None),
        (2000, {"fading": "tdl_d", "bandwidth_mhz": 0.1}, None),  # few searches, but dear tables
    ],
)
def test_a_job_may_have_ten_times_as_much(points, change, most):
    scenario = {n: value for n, value in (LONG["scenario"] | change).items() if value is not None}
    request = SweepRequest(scenario=scenario, x=LONG["x"] | {"points": points})

    def is_taken(is_job):
        try:
            check_limits(read_sweep(request).table.evaluation().groups, is_job=is_job)
        except ProblemError as error:
            assert error.status == 413
            return False
        return True

    assert (is_taken(False), is_taken(True)) == (most == "direct", most is not None)


@pytest.mark.slow
def test_a_table_goes_on_from_its_finished_parts_after_a_kill(tmp_path, database_url):
    settings = {"PAHARQ_DATABASE_URL": database_url}
    with hasty_server(tmp_path, **settings) as (client, process):
        job = under_way(client, LONG)
        for one in (*workers_of(process), process):
            one.kill()
    with closing(JobStore(Database(tmp_path, database_url))) as store:
        before = store.load(job["id"], None).parts
        assert before and store.get(job["id"])["status"] == "running"
        with own_server(tmp_path, **settings) as (client, _):
            result = client.get(job["result_url"] + "?wait=60").json()
            assert result["rows"] == client.post("/sweep", json=LONG).json()["rows"]
        after = store.load(job["id"], None).parts
    assert after[: len(before)] == before
    assert sorted(row for part in after for row in rows_of(part)) == list(range(20))


@pytest.mark.slow
def test_parts_from_other_code_are_dropped_but_a_finished_table_keeps_its_numbers(tmp_path):
    def restarted(change):
        with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as store, store:
            store.execute(f"UPDATE jobs SET engine = 'another'{change}")
        with own_server(tmp_path) as (client, _):
            return client.get(job["result_url"] + "?wait=60").json()["rows"][0]["required_snr_db"]

    with own_server(tmp_path) as (client, _):
        job = succeeded(client, client.post("/jobs/sweep", json=SWEEP))
        right = client.get(job["result_url"]).json()["rows"][0]["required_snr_db"]
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as store, store:
        (part,) = store.execute("SELECT content FROM job_data WHERE is_part").fetchone()
        marked = part.replace(struct.pack("d", right), struct.pack("d", 33))
        store.execute("UPDATE job_data SET content = ? WHERE is_part", [marked])
    assert restarted("") == 33
    assert restarted(", status = 'running', finished_at = NULL, lease_until = 0") == right


@pytest.mark.slow
def test_a_table_on_dask_equals_the_direct_reply(tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with (
        running_dask("scheduler", "--port", str(port)),
        own_server(tmp_path, PAHARQ_DASK_SCHEDULER=address) as (client, _),
    ):
        started = client.post(f"/jobs/batch?{GOAL}&wait=1", content=LOG)
        assert started.json()["status"] == "queued"
        with running_dask("worker", address, "--nthreads", "2", "--no-nanny"):
            job = succeeded(client, started)
        assert client.get(job["result_url"]).text == client.post(f"/batch?{GOAL}", content=LOG).text


def test_an_old_table_goes_with_all_its_data(database):
    store, upload = JobStore(database), bytes(range(256)) * 10_000
    old, new = (store.add({"digest": n}, False, None, upload)["id"] for n in range(2))
    store.claim("me", 9)
    store.save("me", {old: {"status": "succeeded", "finished_at": 1, "parts": [b"a"]}})
    store.save("another", {new: {"progress": 0.5, "parts": [b"b"]}})
    assert store.load(old, None) == (upload, [b"a"])
    assert store.remove_some(2) and not store.remove_some(2)
    assert (store.load(old, None), store.load(new, None)) == ((b"", []), (upload, []))


def test_a_full_disk_refuses_a_table_whole_and_loses_no_part(tmp_path):
    with closing(Database(tmp_path)) as database:
        store, big = JobStore(database), bytes(3 * 2**20)
        kept = store.add({"digest": 1}, False, None, b"log")["id"]
        store.claim("me", 1)
        ending = {kept: {"status": "succeeded", "parts": [big]}}
        with database.transaction() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 400")
        for write in (lambda: store.add({}, False, None, big), lambda: store.save("me", ending)):
            with pytest.raises(ProblemError, match="disk is full") as refusal:
                write()
            assert refusal.value.status == 503
        assert [job["status"] for job in store.page(None, 9, None, "table")] == ["queued"]
        with database.transaction() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 9999")
        store.save("me", ending)
        assert store.load(kept, None) == (b"log", [big])


@pytest.mark.slow
def test_a_direct_reply_that_took_long_names_the_job_route(tmp_path):
    with hasty_server(tmp_path) as (client, _):
        (warning,) = client.post("/sweep", json=LONG).json()["warnings"]
        assert warning["code"] == "long_request" and "POST /jobs/sweep" in warning["message"]
        assert client.post("/sweep", json=SWEEP).json()["warnings"] == []
