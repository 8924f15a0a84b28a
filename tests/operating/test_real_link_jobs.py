"""Jobs on real links, which take long to prepare."""

from contextlib import closing

import pytest

from service.jobs.database import Database
from service.jobs.store import JobStore
from tests.helpers import PAPER, eventually, finished, hasty_server, own_server, under_way
from tests.servers import free_port, running_dask

REAL = {
    "snr_db": 15,
    "speed_kmh": 300,
    "fading": "tdl_d",
    "bandwidth_mhz": 20,
    "rx_antennas": 2,
    "modem": "nr_256qam",
    "min_rate": 1,
    "scheme": "pa_harq_optimal",
    "max_outage": 0.01,
    "speed_std_kmh": 2,
    "seed": 3,
    "trials": 600_000,
}
WIDE = REAL | {"fading": "tdl_c", "bandwidth_mhz": 400, "delay_spread_ns": 1000, "rx_antennas": 8}
WIDE |= {"payload_bits": 8000, "feedback_bits": 5, "objective": "throughput", "speed_std_kmh": 0}


def ended(client, url):
    job = eventually(lambda: (now := client.get(f"{url}?wait=60").json())["finished_at"] and now)
    assert job["status"] == "succeeded", job["error"]
    return job


@pytest.mark.slow
def test_a_job_survives_a_kill_and_gives_the_same_result_on_dask(tmp_path):
    with hasty_server(tmp_path) as (client, process):
        job = under_way(client, REAL)
        process.kill()
    assert job["status"] == "running"
    with own_server(tmp_path) as (client, _):
        resumed = ended(client, job["url"])
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with (
        running_dask("scheduler", "--port", str(port)),
        running_dask("worker", address, "--nthreads", "2", "--no-nanny"),
        own_server(tmp_path, PAHARQ_DASK_SCHEDULER=address) as (client, _),
    ):
        on_dask = ended(client, client.post("/simulate", json=REAL).json()["url"])
    assert on_dask["result"] == resumed["result"]


def test_other_jobs_pass_one_that_is_being_prepared(tmp_path):
    # Stored directly, since /simulate would work out its tables before it answers.
    with closing(JobStore(Database(tmp_path))) as store:
        wide = store.add(WIDE | {"trials": 100}, False, None)
    with own_server(tmp_path) as (client, _):
        quick = finished(client, PAPER | {"trials": 1000})
        slow = ended(client, f"/jobs/{wide['id']}")
    assert quick["finished_at"] < slow["started_at"]
