"""Reads a command's input file within a size limit, and writes its output file safely.

A file that is too large or cannot be written raises `ProblemError`, which the command prints as a
message.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import click

from service.formats.output import Write
from service.models.problems import invalid, problem


def read_within(file: IO[bytes], limit: int) -> bytes:
    """The file's content. It is refused if it has more than `limit` bytes."""
    if len(content := file.read(limit + 1)) > limit:
        raise problem("too_large", "FILE", f"Is over the limit of {limit >> 20} MiB. Split it.")
    return content


def output_option(text: str) -> Callable[[Any], Any]:
    """The option `-o`, with `text` as its help. The command gets its path as `out`."""
    return click.option(
        "-o", "--output", "out", type=click.Path(dir_okay=False, path_type=Path), help=text
    )


@contextmanager
def replacing(out: Path) -> Iterator[Write]:
    """Gives a function that writes bytes to `out`, which is replaced only by a whole new file.

    The bytes go to a hidden draft beside it, which is renamed if the block ends without an error. A
    device or a pipe cannot be replaced, so it is written directly.
    """
    is_file = out.is_file() or not out.exists()
    target = out.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}") if is_file else out
    try:
        with draft.open("wb") as file:
            yield file.write
        if is_file:
            draft.replace(target)
    except OSError as error:
        raise invalid("--output", f"{out} cannot be written: {error.strerror}.") from None
    finally:
        if is_file:
            draft.unlink(missing_ok=True)
