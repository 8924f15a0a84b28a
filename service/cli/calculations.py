"""The commands that answer one scenario: sigma, rate, optimize, required-snr, compare and plan.

A *scenario* is the set of fields that describes one radio link. Each command takes the request of
the HTTP route of its name, from options or a JSON file, and works out the same answer in this
process. `command_for` makes an option of each field, and their values arrive as `options`. A
command's docstring is its help text.
"""

from pathlib import Path
from typing import IO, Any

import click

from service.cli.files import output_option, replacing
from service.cli.options import command_for, request_from, scenario_file
from service.cli.terminal import print_json, print_result, print_table, print_warnings
from service.evaluation.evaluator import answer_one
from service.evaluation.operations.compare import answer_comparison
from service.evaluation.operations.plan import answer_plan
from service.evaluation.operations.sigma import answer_sigma
from service.evaluation.rows.inputs import Question
from service.models.comparison import CompareRequest
from service.models.problems import invalid
from service.models.requests import (
    OptimizeRequest,
    PlanRequest,
    RateRequest,
    RequiredSnrRequest,
    ScenarioFields,
    SigmaRequest,
)
from service.reports.compare import ComparisonTask, option_table
from service.reports.plan import REDUNDANCY_VERSION
from service.reports.single import ReportTask
from service.tables.options import TitleOption

_REPORT = output_option("Also write a report to this file, whose name ends in .html.")


def _answer(
    question: Question, request: ScenarioFields, as_json: bool, out: Path | None, options: Any
) -> None:
    """Prints the answer to `question`, and writes its HTML report to `out` if that is given."""
    if out is not None and out.suffix.lower() != ".html":
        raise invalid("--output", "Is for a report, so end it in .html. For JSON, use --json.")
    print_result(answer_one(question, request), as_json, request.given()["objective"])
    if out is not None:
        page = ReportTask(question, request, request_from(TitleOption, options).title)()
        with replacing(out) as write:
            write(page)


@command_for(SigmaRequest)
@scenario_file
def sigma(file: IO[bytes] | None, as_json: bool, **options: Any) -> None:
    """The prediction error of a geometry, and the speed, delay and separation that match.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq sigma --speed-kmh 300 --carrier-ghz 3.5
    """
    print_result(answer_sigma(request_from(SigmaRequest, options, file)), as_json)


@command_for(RateRequest, TitleOption)
@scenario_file
@_REPORT
def rate(file: IO[bytes] | None, as_json: bool, out: Path | None, **options: Any) -> None:
    """The performance at a given initial rate.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq rate --snr-db 20 --sigma 0.1 --min-rate 2 --initial-rate 4
    """
    _answer("rate", request_from(RateRequest, options, file), as_json, out, options)


@command_for(OptimizeRequest, TitleOption)
@scenario_file
@_REPORT
def optimize(file: IO[bytes] | None, as_json: bool, out: Path | None, **options: Any) -> None:
    """The performance at the best initial rate.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq optimize examples/railway.json --speed-kmh 300 --distance-m 3000
    """
    _answer("optimize", request_from(OptimizeRequest, options, file), as_json, out, options)


@command_for(RequiredSnrRequest, TitleOption)
@scenario_file
@_REPORT
def required_snr(file: IO[bytes] | None, as_json: bool, out: Path | None, **options: Any) -> None:
    """The least SNR that meets a rate target, an outage target or both.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq required-snr --sigma 0.1 --min-rate 2 --target-rate 3 --max-outage 0.01
    """
    _answer("required_snr", request_from(RequiredSnrRequest, options, file), as_json, out, options)


@command_for(CompareRequest, TitleOption)
@scenario_file
@output_option("Also write a report (.html) or its plot over speed (.svg, .png) to this file.")
def compare(file: IO[bytes] | None, as_json: bool, out: Path | None, **options: Any) -> None:
    """Whether a predictor antenna is worth it, against as many antennas combined.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq compare examples/bus.json --fading cdl_d
    """
    form: Any = out and out.suffix.lower()[1:]
    if form not in (None, "html", "svg", "png"):
        raise invalid("--output", "End it in .html, .svg or .png. For JSON, use --json.")
    result = answer_comparison(request := request_from(CompareRequest, options, file))
    if as_json:
        print_json(result)
    else:
        click.echo(f"{result.verdict}\n")
        names, rows = option_table(result)
        lines = [[o.option, o.antennas, *row] for o, row in zip(result.options, rows, strict=True)]
        print_table(["option", "antennas", *names], lines)
        errors = [{"code": o.option, "message": o.error.detail} for o in result.options if o.error]
        print_warnings([*errors, *(warning.model_dump() for warning in result.warnings)])
    if out is not None:
        page = ComparisonTask(request, form, request_from(TitleOption, options).title)()
        with replacing(out) as write:
            write(page)


@command_for(PlanRequest)
@scenario_file
def plan(file: IO[bytes] | None, as_json: bool, **options: Any) -> None:
    """The rule for round 2, as the table that a scheduler would hold.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq plan --snr-db 20 --sigma 0.3 --min-rate 1 --scheme pa_harq_optimal
    """
    result = answer_plan(request := request_from(PlanRequest, options, file))
    print_result(result, as_json, request.objective)
    if not as_json:
        click.echo()
        rows = [row.model_dump(exclude_unset=True) for row in result.plan]
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        if result.mcs is not None and any(row.second_round_length for row in result.plan):
            click.echo(f"\n{REDUNDANCY_VERSION}")
