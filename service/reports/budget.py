"""Writes the link budget of a report, line by line from the transmit power to the margin.

The terms are computed in `service.evaluation.conversion.budget`, and this module only names and
orders them. A `row` is the index of one scenario in `Inputs` or `Answers`. A term that does not
apply to the scenario is NaN, and is left out of the table. The reports of one scenario and of a
table call `budget_section`, and the others put their own together with `as_section`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from service.evaluation.answers import Answers
from service.evaluation.conversion.budget import Budget
from service.evaluation.rows.inputs import Inputs, holds
from service.formats.output import Section
from service.models.choices import Direction

# The results that end a budget, each with its label, its field and its unit.
_OF_THE_ANSWER = (
    ("Gain of the beam, which the answer allows for", "beam_gain_db", "dB"),
    ("Required SNR", "required_snr_db", "dB"),
    ("Margin", "margin_db", "dB"),
    ("Required received power", "required_rx_power_dbm", "dBm"),
    ("Maximum path loss", "max_path_loss_db", "dB"),
    ("Range of a lone mast", "max_distance_m", "m"),
)


# The results that a budget shows, so that a report need not list them again.
IN_THE_BUDGET = {name for _, name, _ in _OF_THE_ANSWER}
IN_THE_BUDGET |= {"path_loss_db", "shadowing_margin_db", "rx_power_dbm", "link_snr_db"}


class BudgetLine(NamedTuple):
    """One term of a budget. A total is a result of the lines above it."""

    name: str
    value: float
    unit: str
    is_total: bool = False


def link_lines(inputs: Inputs, budget: Budget, row: int, names_ends: bool) -> Iterator[BudgetLine]:
    """The lines from the signal level that the row gives, down to its SNR.

    With `names_ends`, each antenna is called the mast's or the vehicle's. Otherwise it is called
    sending or receiving, so that both directions can share one table.
    """
    if holds(inputs.tx_power_dbm.given, row):
        ends = ["mast's antenna", "vehicle's antenna"] if names_ends else []
        is_uplink = holds(inputs.direction.is_(Direction.UPLINK), row)
        sender, receiver = ends[:: -1 if is_uplink else 1] or (
            "sending antenna",
            "receiving antenna",
        )
        yield BudgetLine("Transmit power", inputs.tx_power_dbm.values[row], "dBm")
        yield BudgetLine(f"Gain of the {sender}", inputs.tx_gain_dbi.or_default()[row], "dBi")
        yield BudgetLine(f"Gain of the {receiver}", inputs.rx_gain_dbi.or_default()[row], "dBi")
        yield BudgetLine("Other losses", -inputs.other_losses_db.or_default()[row], "dB")
        yield BudgetLine("Path loss", -budget.path_loss_db[row], "dB")
        coverage = 100 * inputs.coverage_probability.values
        shadowing_db = budget.shadowing_db
        name = f"Margin for {shadowing_db[row]:g} dB of shadowing, in {coverage[row]:g} % of places"
        yield BudgetLine(name, -budget.shadowing_margin_db[row], "dB")
    if holds(inputs.rsrp_dbm.given, row):
        yield BudgetLine("RSRP", inputs.rsrp_dbm.values[row], "dBm")
        noise_dbm = budget.subcarrier_noise_dbm()[row]
        yield BudgetLine("Noise in one subcarrier, with the noise figure", noise_dbm, "dBm")
        excess_db = inputs.rsrp_excess_db[row] or np.nan
        yield BudgetLine("Interference, from the rows with a measured SNR", -excess_db, "dB")
    elif not holds(inputs.snr_db.given, row):
        yield BudgetLine("Received power", budget.rx_power_dbm[row], "dBm", is_total=True)
        if np.isfinite(noise_dbm := budget.noise_dbm[row]):
            figure_db = inputs.noise_figure_db.values[row]
            yield BudgetLine("Thermal noise in the band", noise_dbm - figure_db, "dBm")
            yield BudgetLine("Noise figure", figure_db, "dB")
            yield BudgetLine("Noise power", noise_dbm, "dBm", is_total=True)
    yield BudgetLine("SNR of the link, at one antenna", budget.snr_db[row], "dB", is_total=True)


def allowed_for(inputs: Inputs, row: int) -> Iterator[BudgetLine]:
    """The lines that count in the required SNR and in the rate, but not in the link's SNR."""
    loss_db = inputs.implementation_loss_db.values[row]
    yield BudgetLine("Implementation loss, which the answer allows for", loss_db, "dB")
    yield BudgetLine(
        "Share of the time, which the answer allows for", 100 * inputs.time_share.values[row], "%"
    )


def budget_section(answers: Answers, row: int, heading: str = "Link budget") -> Section:
    """The whole budget of one answered row, with any required SNR, margin and range."""
    lines = [*link_lines(answers.inputs, answers.values.budget, row, names_ends=True)]
    lines += allowed_for(answers.inputs, row)
    lines += [
        BudgetLine(words, answers.results[name][row], unit, is_total=name == "margin_db")
        for words, name, unit in _OF_THE_ANSWER
        if name in answers.results
    ]
    direction = answers.inputs.direction.choice(row)
    return as_section(heading, {direction.capitalize() if direction else "Value": lines})


def as_section(heading: str, columns: dict[str, list[BudgetLine]]) -> Section:
    """A table of budgets side by side, each under its key. They must have the same lines.

    A line is left out if it has no value in any of them.
    """
    kept = [
        lines
        for lines in zip(*columns.values(), strict=True)
        if any(np.isfinite(line.value) for line in lines)
    ]
    rows = [[lines[0].name, *(_number(x.value) for x in lines), lines[0].unit] for lines in kept]
    totals = [number for number, lines in enumerate(kept) if lines[0].is_total]
    return Section(heading, ["Line", *columns, "Unit"], rows, totals)


def _number(value: float) -> str:
    """Two decimals with a true minus sign, or blank for NaN. Adding 0.0 turns −0.0 into 0.0."""
    return f"{round(value, 2) + 0.0:,.2f}".replace("-", "−") if np.isfinite(value) else ""
