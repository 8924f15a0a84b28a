"""The `paharq` command, which starts the service or answers its questions with no server.

`main` is the entry point, and `commands` gathers the subcommands. They are imported only inside
`main`, since every worker process imports this file and has no use for them.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses the garbage collector during imports, and then exempts what they made from it.

    Imports leave little garbage, and looking for it would take a sixth of the start-up.
    """
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def main() -> None:
    with collector_paused():
        from service.cli.commands import paharq

    paharq(prog_name="paharq")
