"""The `paharq` command. Its imports are late, since every worker process imports this file."""

import argparse
import gc
import json
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Imports leave little garbage, and looking for it is a sixth of the start-up."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def _serve(host: str, port: int) -> None:
    with _collector_paused():
        import uvicorn

        from service.main import app

    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        cure = "Choose another --port or --host."
        raise SystemExit(f"paharq: cannot listen on {host}:{port}: {error}. {cure}") from None
    # Accepted connections inherit this; without it a small reply can wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    name = f"[{host}]" if ":" in host else host
    print(f"PA-HARQ is at http://{name}:{listener.getsockname()[1]} (API docs: /docs)", flush=True)
    server = uvicorn.Server(uvicorn.Config(app, access_log=False, timeout_graceful_shutdown=5))
    with suppress(KeyboardInterrupt):  # raised again once the shutdown is over
        server.run([listener])


def main() -> None:
    with _collector_paused():
        from paharq_core import __version__

    parser = argparse.ArgumentParser(prog="paharq", description="The PA-HARQ rate service.")
    parser.add_argument("--version", action="version", version=f"paharq {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="start the service", allow_abbrev=False)
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=int, default=8000, help="default: %(default)s")
    commands.add_parser("openapi", help="print the OpenAPI spec")
    arguments = parser.parse_args()
    if arguments.command == "serve":
        _serve(arguments.host, arguments.port)
    else:
        from service.main import app

        print(json.dumps(app.openapi(), indent=2))
