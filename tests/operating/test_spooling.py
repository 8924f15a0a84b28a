"""Large bodies and replies pass through temporary files, of which none may stay."""

import os
from contextlib import closing
from http.client import HTTPConnection

import orjson
import pytest

from tests.helpers import PAPER, eventually, own_server

PATH = "/batch?min_rate=2"
LARGE = ("snr_db,sigma,note\n" + f"20,0.1,{'x' * 4000}\n" * 5000).encode()
SLOW = orjson.dumps(
    {
        "defaults": {"scheme": "pa_harq_adaptive", "objective": "throughput", "snr_db": 20},
        "rows": [{"sigma": PAPER["sigma"], "note": "x" * 200}] * 10_000,
    }
)


@pytest.fixture
def server(tmp_path):
    """It starts beside a file that a killed server left long ago."""
    (folder := tmp_path / "temporary").mkdir()
    (folder / "paharq-spool-old").touch()
    os.utime(folder / "paharq-spool-old", (0, 0))
    with own_server(tmp_path, TMPDIR=str(folder)) as (client, process):
        yield client, process, lambda: list(folder.iterdir())


def sending(client, body, length=None):
    caller = HTTPConnection(client.base_url.host, client.base_url.port, timeout=90)
    caller.request("POST", PATH, body, {"Content-Length": str(length or len(body))})
    return closing(caller)


def test_no_file_outlasts_its_request(server):
    client, _, files = server
    for body, status in ((LARGE, 200), (LARGE + b'"', 422)):
        assert client.post(PATH, content=body).status_code == status
        eventually(lambda: not files())
    for body, length in ((LARGE[: 2**21], len(LARGE)), (SLOW, None)):
        with sending(client, body, length):
            assert eventually(files)[0].stat().st_mode & 0o077 == 0
        eventually(lambda: not files())
    with sending(client, LARGE) as caller, caller.getresponse() as unread:
        assert unread.status == 200 and files()
    eventually(lambda: not files())


def test_a_stop_gives_503_to_a_table_that_runs_and_to_one_that_is_still_coming(server):
    client, process, files = server
    with sending(client, SLOW) as running, sending(client, LARGE[: 2**21], len(LARGE)) as coming:
        eventually(lambda: len(files()) == 2)
        process.terminate()
        for reply in (running.getresponse(), coming.getresponse()):
            assert (reply.status, orjson.loads(reply.read())["code"]) == (503, "not_ready")
    process.wait(30)
    assert not files()


def test_the_workers_tidy_up_after_a_killed_server(server):
    client, process, files = server
    assert client.post(PATH, content=LARGE).status_code == 200
    eventually(lambda: not files())
    with sending(client, SLOW):
        eventually(files)
        process.kill()
        assert eventually(lambda: not files())
