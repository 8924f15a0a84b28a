"""Makes Click commands whose options are the fields of the service's request classes.

`command_for` turns a field such as `speed_kmh` into `--speed-kmh`, and `request_from` turns the
options' values into a checked request. So the command and the HTTP routes share their fields, help
and errors. Those errors are `ProblemError`s, worded for HTTP callers, and `as_options` rewords them
for the command line.
"""

import re
import shlex
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import IO, Any, TypeVar

import click

from service.cli.files import read_within
from service.formats.forms import fields_of, unique
from service.formats.json_writer import dumps
from service.models import limits
from service.models.declarations import Fields, declared, group_of
from service.models.overriding import overridden
from service.models.problems import ProblemError
from service.models.validation import suggestion, validate
from service.models.value_types import RATE_UNIT, Choice

Model = TypeVar("Model", bound=Fields)
Decorator = Callable[[Callable[..., None]], click.Command]

BAD_INPUT = 2  # This is the exit status, which Click also uses for a usage error.
_QUERY_OPTION = re.compile(r"&?\b(column|header|sheet|decimal|encoding|format|rate_unit)=")
# This finds a `column=FIELD:HEADER` that a message suggests, to quote its value for the shell.
_COLUMN_CURE = re.compile(r"column=(\w+:.+?)(?= or column=|&column=|\. |\.$)")
_ROUTE = re.compile(r"(?<!\S)/(sigma|rate|optimize|required-snr|compare|simulate|batch)\b")
_QUERY_WORDS = {"in the query": "as an option", "to the query": "as an option"}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class _FieldOption(click.Option):
    """The option for one field of a request class.

    Its value stays text, so that the request class reads it and words any error. Click collects
    every use of it, so that a field which is given twice is refused unless it may be repeated.
    """

    def __init__(self, model: type[Fields], name: str) -> None:
        self.group = group_of(model, name)
        field = declared(model).get(name)
        metavar = "TEXT"
        text = model.model_fields[name].description or ""
        if field is not None:
            metavar = "RATE" if field.unit == RATE_UNIT else field.unit or "NUMBER"
            if isinstance(field.kind, Choice):
                metavar = "NAME"
                options = list(field.kind.options)
                text += f" One of {', '.join(options)}."
            text += "" if field.default is None else f" [default: {field.default}]"
        super().__init__([flag(name)], multiple=True, metavar=metavar, help=text)


class FieldsCommand(click.Command):
    """A command that lists its options by group, and exits with status 2 on a `ProblemError`."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        def heading(parameter: click.Parameter) -> str:
            return getattr(parameter, "group", None) or "Options"

        options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        order = list(dict.fromkeys(map(heading, options)))
        for title, some in groupby(sorted(options, key=lambda p: order.index(heading(p))), heading):
            with formatter.section(title):
                formatter.write_dl([r for p in some if (r := p.get_help_record(ctx))])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            # Click would suggest any name that looks alike, whatever it means, so the service's own
            # suggestion replaces it.
            names = [str(p.name) for p in self.params if isinstance(p, _FieldOption)]
            meant = suggestion(error.option_name.strip("-").replace("-", "_"), names)
            offered = [flag(meant)] if meant else []
            raise click.NoSuchOption(error.option_name, None, offered, ctx) from None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ProblemError as error:
            if ctx.params.get("as_json"):
                click.echo(dumps(error.body()))
            click.echo(f"paharq: {as_options(error.detail)}", err=True)
            ctx.exit(BAD_INPUT)


def as_options(message: str) -> str:
    """Rewords a message for HTTP callers in the terms of the command.

    For example, `sheet=2` becomes `--sheet=2`, and `/optimize` becomes `paharq optimize`.
    """
    message = _COLUMN_CURE.sub(lambda cure: f"column={shlex.quote(cure[1])}", message)
    message = _QUERY_OPTION.sub(lambda m: " " * m[0].startswith("&") + f"{flag(m[1])}=", message)
    message = _ROUTE.sub(r"paharq \1", message)
    for words, instead in _QUERY_WORDS.items():
        message = message.replace(words, instead)
    return message


def command_for(*models: type[Fields]) -> Decorator:
    """Makes a function a command with an option for each field, and with `--json`."""

    def decorate(function: Callable[..., None]) -> click.Command:
        as_json = click.option("--json", "as_json", is_flag=True, help="Print the route's JSON.")
        command = click.command(cls=FieldsCommand)(as_json(function))
        command.params += [_FieldOption(m, name) for m in models for name in m.model_fields]
        return command

    return decorate


scenario_file = click.argument("file", type=click.File("rb"), required=False)


def request_from(
    model: type[Model],
    options: dict[str, Any],
    file: IO[bytes] | None = None,
    names: Iterable[str] | None = None,
) -> Model:
    """A checked request, made of any JSON `file` and the options, which replace its fields.

    Only the options in `names` are read, or by default those that are fields of `model`.
    """
    pairs = [(name, value) for name in names or model.model_fields for value in options[name]]
    sent = unique(fields_of(read_within(file, limits.MAX_BODY_BYTES), "")) if file else {}
    return validate(model, overridden(model, sent, unique(pairs, model.repeatable())))
