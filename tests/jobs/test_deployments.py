"""The commands of the Compose cluster, and Uvicorn with two workers, as local processes."""

import contextlib
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.helpers import ends_undisturbed, long_job, own_server
from tests.servers import ROOT, UVICORN, free_port

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
PROGRAMS = Path(sys.executable).parent


def test_only_the_api_is_published_and_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {name: ["127.0.0.1:8000:8000"] for name in ("api", "cluster-api")}


@pytest.mark.slow
def test_the_commands_of_the_cluster_profile_run_a_job(tmp_path, postgres_url):
    port = str(free_port())

    def local(text):
        text = text.replace("0.0.0.0", "127.0.0.1").replace("//scheduler:", "//127.0.0.1:")
        return text.replace("8786", port)

    def command(service):
        program, *arguments = SERVICES[service]["entrypoint"]
        return [PROGRAMS / program, *map(local, arguments)]

    scheduler = local(SERVICES["cluster-api"]["environment"]["PAHARQ_DASK_SCHEDULER"])
    settings = {"PAHARQ_DASK_SCHEDULER": scheduler, "PAHARQ_DATABASE_URL": postgres_url}
    with contextlib.ExitStack() as stack:
        for service in ("scheduler", "worker", "worker"):
            process = stack.enter_context(subprocess.Popen(command(service), cwd=tmp_path))
            stack.callback(process.kill)
        with own_server(tmp_path, command=command("cluster-api"), **settings) as (client, _):
            ends_undisturbed(client, client.post("/simulate", json=long_job()).json())


def test_two_uvicorn_workers_share_one_sqlite_store(tmp_path):
    command = [*UVICORN, "--workers", "2", "--timeout-worker-healthcheck", "60"]
    with own_server(tmp_path, command=command) as (client, _):
        client.headers["Connection"] = "close"  # so that either process may answer
        for job in [client.post("/simulate", json=long_job()).json() for _ in range(2)]:
            ends_undisturbed(client, job)
