"""The `paharq` command. Its imports are late, since every worker process imports this file."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Imports leave little garbage, and looking for it is a sixth of the start-up."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def main() -> None:
    with collector_paused():
        from service.cli.commands import paharq

    paharq(prog_name="paharq")
