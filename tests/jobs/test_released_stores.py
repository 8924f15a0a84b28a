"""The jobs that each release stored, on both databases."""

import json
import sqlite3
from contextlib import closing, contextmanager
from datetime import datetime

import psycopg
import pytest

from tests.compatibility.kept import assert_kept
from tests.helpers import PAPER, own_server
from tests.servers import ROOT

DATA = ROOT / "tests/data"
FLAG_COLUMNS = {"jobs": 3, "job_data": 1}  # seed_drawn and is_part, which SQLite holds as numbers
# These logs were stored with wrong SNRs. Their rows must be wholly those of the right ones.
READ_OTHERWISE = {"rssnr": [21, 9], "rsrp": [9, 10, 11, 12, 11.8, None]}
OF_THE_LOGS = {"bandwidth_mhz": 10, "modem": "nr_64qam", "scheme": "fixed_harq", "speed_kmh": 80}
OF_THE_LOGS |= {"objective": "throughput", "max_outage": 0.01}


@contextmanager
def restored(dump, version, folder, url):
    with closing(sqlite3.connect(folder / "jobs.sqlite3")) as store:
        store.executescript((DATA / dump).read_text())
        if url:
            copy_to_postgresql(store, version, url)
        yield store


def copy_to_postgresql(store, version, url):
    with psycopg.connect(url) as connection:
        connection.execute((DATA / f"store_format_{version}_postgresql.sql").read_text())
        for table, flag in list(FLAG_COLUMNS.items())[:version]:
            for _, *row in store.execute(f"SELECT * FROM {table} ORDER BY number"):
                row[flag] = bool(row[flag])
                connection.execute(f"INSERT INTO {table} VALUES (DEFAULT{', %s' * len(row)})", row)


@pytest.mark.parametrize("dump", ["store_format_1.sql", "store_format_1_real_links.sql"])
def test_a_store_of_format_1_opens_whole(tmp_path, database_url, dump):
    with restored(dump, 1, tmp_path, database_url) as store:
        columns = "id, status, request, result, created_at, started_at, finished_at"
        ended = store.execute(f"SELECT {columns} FROM jobs WHERE finished_at").fetchall()
    with own_server(tmp_path, PAHARQ_DATABASE_URL=database_url) as (client, _):
        waiting, cancelled, done = client.get("/jobs").json()["jobs"]
        for job, (job_id, status, request, result, *times), stopped_by in zip(
            (done, cancelled), ended, ("trials", "cancelled"), strict=True
        ):
            assert (job["id"], job["status"]) == (job_id, status)
            assert job["request"].items() >= json.loads(request).items()
            stored = json.loads(result) | {"stopped_by": stopped_by}
            assert job["result"].items() >= stored.items()
            for name, seconds in zip(("created", "started", "finished"), times, strict=True):
                assert abs(datetime.fromisoformat(job[f"{name}_at"]).timestamp() - seconds) < 1e-5
        resumed = client.get(waiting["url"] + "?wait=60").json()
        assert resumed["trials_done"] == 1_000_000
        again = client.post("/simulate", json=done["request"], headers={"Idempotency-Key": "first"})
        assert again.json() == done
        table = client.post("/jobs/batch?wait=60", json={"rows": [PAPER]}).json()
        assert client.get(table["result_url"]).json()["summary"]["answered"] == 1


def test_a_store_of_format_2_opens_whole(tmp_path, database_url):
    lines = (DATA / "store_format_2_replies.jsonl").read_text(encoding="utf-8").splitlines()
    with (
        restored("store_format_2.sql", 2, tmp_path, database_url),
        own_server(tmp_path, PAHARQ_DATABASE_URL=database_url) as (client, _),
    ):
        for old in map(json.loads, lines):
            job = client.get(old["job"]["url"]).json()
            assert_kept(old["job"], job)
            assert job["finished_at"] == old["job"]["finished_at"]
            table = old["result"] and client.get(job["result_url"] + "?format=json").json()
            if (snrs_db := READ_OTHERWISE.get(old["key"])) is None:
                assert_kept(old["result"], table)
                continue
            assert [row.get("snr_db") for row in table["rows"]] == pytest.approx(snrs_db)
            for row in (row for row in table["rows"] if "error" not in row):
                alone = client.post(
                    "/optimize", json=OF_THE_LOGS | {"snr_db": row["snr_db"]}
                ).json()
                assert row["throughput_mbps"] == pytest.approx(alone["throughput_mbps"])
        unfinished = client.get("/jobs?kind=table").json()["jobs"][0]
        resumed = client.get(unfinished["result_url"] + "?wait=60").json()
        assert resumed["summary"]["answered"] == 24
