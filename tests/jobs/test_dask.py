"""Jobs on a real Dask scheduler and workers, on loopback."""

import contextlib
import subprocess
import sys

from tests.api.jobs import LONG, ends_undisturbed, eventually, own_server
from tests.servers import ROOT, free_port


@contextlib.contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    process = subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], cwd=ROOT)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_job_waits_for_the_cluster_and_outlives_its_workers_and_scheduler(tmp_path):
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")

    def says(words):
        eventually(lambda: words in client.get("/readyz").text)

    def goes_on():
        before = client.get(job["url"]).json()["trials_done"]
        eventually(
            lambda: (
                (now := client.get(job["url"]).json())["trials_done"] > before or now["finished_at"]
            )
        )

    with own_server(tmp_path, PAHARQ_DASK_SCHEDULER=address) as (client, _):
        job = client.post("/simulate?wait=0.5", json=LONG).json()
        assert job["status"] == "queued"
        says("cannot be reached")
        with dask("scheduler", "--port", port) as scheduler:
            with dask(*worker):
                goes_on()
            says("no workers")
            with dask(*worker):
                goes_on()
                scheduler.kill()
                says("cannot be reached")
        with dask("scheduler", "--port", port), dask(*worker), dask(*worker):
            says('"ok"')
            ends_undisturbed(client, job)
