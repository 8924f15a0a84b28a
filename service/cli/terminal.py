"""Prints the commands' results, warnings and progress for a person at a terminal.

Results go to standard output, and warnings and progress to standard error. Rich, which draws the
tables and the bar, is imported only when one is drawn.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from pydantic import BaseModel

from service.cli.options import as_options
from service.formats.json_writer import in_ascii
from service.models.display import figures

# A table that does not go to a terminal may be this wide, so that its cells are not wrapped.
_WIDTH_OF_A_PIPE = 10_000


def readable(value: Any) -> str:
    """A value as safe text, which is blank for None and NaN.

    A float gets six significant digits. A character that could steer the terminal becomes a space.
    """
    if isinstance(value, float):
        return "" if value != value else f"{value:.6g}"
    text = "" if value is None else str(value)
    return "".join(character if character.isprintable() else " " for character in text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(readable(name), overflow="fold")
    for row in rows:
        table.add_row(*map(readable, row))
    width = None if sys.stdout.isatty() else _WIDTH_OF_A_PIPE
    Console(width=width, markup=False, emoji=False, highlight=False).print(table)


def print_warnings(warnings: Iterable[dict[str, str]]) -> None:
    for warning in warnings:
        message = readable(as_options(warning["message"]))
        click.echo(f"warning: {warning['code']}: {message}", err=True)


def print_json(reply: BaseModel, exclude: set[str] | None = None) -> None:
    click.echo(in_ascii(reply.model_dump_json(exclude_unset=True, exclude=exclude).encode()))


def print_result(result: BaseModel, as_json: bool, objective: str = "") -> None:
    """Prints one result as JSON, or as a table followed by its warnings.

    `objective` names the rate that was asked for, which the table lists before the other rates.
    """
    if as_json:
        return print_json(result)
    print_table(("Result", "Value", "Unit"), figures(result, objective))
    print_warnings(result.model_dump(include={"warnings"})["warnings"])


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], object] | None]:
    """Gives a function that takes the share done, or None if there is no terminal to draw on."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(label, total=1)
        yield lambda share: progress.update(task, completed=share)
