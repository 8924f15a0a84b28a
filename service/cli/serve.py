"""The commands `paharq serve`, which runs the HTTP service, and `paharq openapi`.

Both import the app only when they run, so that the other commands do not load it. `serve` opens its
own socket before it starts Uvicorn, and so can word a failure and print the port that it got.
"""

import json
import logging
import os
import socket
from contextlib import suppress

import click

from service.cli import collector_paused


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", default=8000, show_default=True, help="The port to listen on.")
@click.option("--root-path", help="The prefix under which a proxy publishes it, such as /paharq.")
def serve(host: str, port: int, root_path: str | None) -> None:
    """Start the service. Its other settings are environment variables, such as PAHARQ_WORKERS.

    Example: paharq serve --port 8080
    """
    with collector_paused():
        import uvicorn

        if root_path is not None:
            _set_root_path(root_path)
        from service.main import app
        from service.web.protocol import StayingOnHttp1

    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        cure = "Choose another --port or --host."
        raise SystemExit(f"paharq: cannot listen on {host}:{port}: {error}. {cure}") from None
    # Accepted connections inherit this option. Without it, a small reply can wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    name = f"[{host}]" if ":" in host else host
    print(f"PA-HARQ is at http://{name}:{listener.getsockname()[1]} (API docs: /docs)", flush=True)
    # The log names no thread or process, and looking them up costs each request some time.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    config = uvicorn.Config(app, http=StayingOnHttp1, access_log=False, timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)
    with suppress(KeyboardInterrupt):  # Uvicorn raises it again once the shutdown is over.
        server.run([listener])


def _set_root_path(given: str) -> None:
    """Puts the prefix in the environment, where the app reads its settings as it is imported."""
    from service.settings import as_root_path

    try:
        os.environ["PAHARQ_ROOT_PATH"] = as_root_path(given)
    except ValueError as error:
        raise SystemExit(f"paharq: --root-path: {error}.") from None


@click.command()
def openapi() -> None:
    """Print the OpenAPI spec.

    Example: paharq openapi > openapi.json
    """
    from service.main import app

    print(json.dumps(app.openapi(), indent=2))
