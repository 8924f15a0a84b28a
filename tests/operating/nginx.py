"""A real nginx on loopback."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import httpx
import pytest

from tests.helpers import eventually
from tests.servers import ROOT, free_port

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
(RECIPE,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.S)
_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def proxy(location, service):
    """A client of an nginx that has its defaults, but for `location`."""
    if NGINX is None:
        pytest.skip("nginx is not installed")
    port = free_port()
    location = location.replace("127.0.0.1:8000", service.base_url.netloc.decode())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)  # its workers run as another user
        paths = "".join(f"{name}_temp_path {name};" for name in _TEMPORARY)
        Path(folder, "conf").write_text(
            "daemon off; pid pid; error_log stderr; events {}"
            f"http {{ access_log off; {paths} server {{ listen 127.0.0.1:{port}; {location} }} }}"
        )
        with (
            subprocess.Popen([NGINX, "-p", folder, "-c", "conf", "-e", "stderr"]) as process,
            httpx.Client(
                base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False
            ) as client,
        ):
            try:
                eventually(lambda: process.poll() is not None or _listens(port))
                yield client
            finally:
                process.terminate()
