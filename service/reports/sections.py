"""The parts that every report has: inputs, the budget line by line, and assumptions."""

from typing import Any

import numpy as np

from paharq_core.questions import Floats
from service.evaluation import links, unused
from service.evaluation.answers import Answers
from service.evaluation.inputs import Column, Inputs, Where, anywhere, holds
from service.formats.output import Section
from service.models import words
from service.models.channel_fields import DEFAULT_SEPARATION_WAVELENGTHS
from service.models.choices import Beam
from service.models.declarations import Fields
from service.models.requests import ROW_FIELDS, alternatives


def shown(value: Any) -> str:
    if isinstance(value, float):
        return (
            ""
            if np.isnan(value)
            else f"{value:,.0f}"
            if 1e4 <= abs(value) < 1e15
            else f"{value:.4g}"
        )
    return "" if value is None else str(value)[:200]


def with_unit(name: str, value: Any, rate_unit: str) -> str:
    if name.endswith("probability") and value >= 1e-5:
        return f"{100 * value:.3g} %"
    if name.endswith(("_db", "_dbm")):
        value = f"{value:.2f}"
    return f"{shown(value)} {words.unit_of(name, rate_unit)}".strip()


def inputs_section(request: Fields, answers: Answers, note: str = "") -> Section:
    """What the caller gave, and the built-in defaults that count."""
    inputs, stated = answers.inputs, request.stated()
    idle = {
        column.name
        for rows, columns, _ in unused.idle_fields(inputs, answers.asks_snr)
        for column in columns
        if not anywhere(~rows)
    }
    built_in = request.given() | {
        inputs.separation_wavelengths.name: DEFAULT_SEPARATION_WAVELENGTHS
    }
    rate_unit, rows = str(request.given()["rate_unit"]), []
    for name in ROW_FIELDS:
        value = stated.get(name, None if name in idle else built_in.get(name))
        if value is not None and (name in stated or not _varies(inputs, name, value)):
            text = f"{value:.10g}" if isinstance(value, float) else str(value)
            source = "given" if name in stated else "default"
            rows.append([words.title(name, rate_unit), text, name, source])
    return Section("Inputs", ["Input", "Value", "Field", "Source"], rows, note=note)


def _varies(inputs: Inputs, name: str, default: Any) -> bool:
    ways: list[Column] = [getattr(inputs, way) for way in alternatives(name)]
    return any(anywhere(way.differs_from(default if way.name == name else None)) for way in ways)


def budget_section(answers: Answers, row: int, heading: str = "Link budget") -> Section:
    inputs, budget, results = answers.inputs, answers.values.budget, answers.results
    lines: list[list[str]] = []
    totals: list[int] = []

    def line(name: str, values: Floats | None, unit: str, is_total: bool = False) -> None:
        if values is not None and np.isfinite(values[row]):
            totals.extend([len(lines)] * is_total)
            lines.append([name, f"{values[row] + 0.0:,.2f}".replace("-", "−"), unit])

    if holds(inputs.tx_power_dbm.given, row):
        line("Transmit power", inputs.tx_power_dbm.values, "dBm")
        line("Gain of the mast's antenna", inputs.tx_gain_dbi.otherwise(0.0), "dBi")
        line("Gain of the vehicle's antenna", inputs.rx_gain_dbi.otherwise(0.0), "dBi")
        line("Other losses", -inputs.other_losses_db.otherwise(0.0), "dB")
        line("Path loss", -budget.path_loss_db, "dB")
    if holds(inputs.rsrp_dbm.given, row):
        line("RSRP", inputs.rsrp_dbm.values, "dBm")
        line("Noise in one subcarrier, with the noise figure", budget.subcarrier_noise_dbm(), "dBm")
        if inputs.rsrp_excess_db:
            excess = np.full(inputs.size, -inputs.rsrp_excess_db)
            line("Interference, from the rows with a measured SNR", excess, "dB")
    elif not holds(inputs.snr_db.given, row):
        line("Received power", budget.rx_power_dbm, "dBm", is_total=True)
        line("Thermal noise in the band", budget.noise_dbm - inputs.noise_figure_db.values, "dBm")
        line("Noise figure", inputs.noise_figure_db.values + 0 * budget.noise_dbm, "dB")
        line("Noise power", budget.noise_dbm, "dBm", is_total=True)
    line("SNR of the link, at one antenna", budget.snr_db, "dB", is_total=True)
    line(
        "Implementation loss, which the answer allows for",
        inputs.implementation_loss_db.values,
        "dB",
    )
    line("Required SNR", results.get("required_snr_db"), "dB")
    line("Margin", results.get("margin_db"), "dB", is_total=True)
    line("Required received power", results.get("required_rx_power_dbm"), "dBm")
    line("Maximum path loss", results.get("max_path_loss_db"), "dB")
    line("Maximum distance", results.get("max_distance_m"), "m")
    return Section(heading, ["Line", "Value", "Unit"], lines, totals)


def assumptions(answers: Answers) -> list[str]:
    inputs, values = answers.inputs, answers.values
    moving = inputs.speed_kmh.given | inputs.max_speed_kmh.given
    predicts = ~links.has_array(inputs) | inputs.beam.is_(Beam.PREDICTED)
    cases: list[tuple[Where | bool, str]] = [
        (
            ~links.is_wideband(inputs),
            "Flat fading: the whole band fades as one. A real wide band fades less deeply.",
        ),
        (
            links.is_wideband(inputs),
            "Wideband fading follows a delay line of 3GPP TR 38.901, with a delay spread of 100 ns "
            "unless another is given.",
        ),
        (
            links.has_array(inputs),
            "The mast's array serves one vehicle with one layer, and sounds the channel with no "
            "noise. The budget is that of one element, and the beam's gain comes on top.",
        ),
        (~values.has_mcs, "The ideal modem has long codes that reach capacity at any rate."),
        (
            values.has_mcs,
            "The 5G modem is the information of its QAM at 1.1 dB less SNR, and round 2 counts for "
            "90 %. Both are fitted to LDPC codes of 4,000 bits with perfect channel knowledge.",
        ),
        (
            values.has_mcs & inputs.payload_bits.given,
            "The code has a waterfall: the shorter its blocks, the less sharp its threshold.",
        ),
        (
            values.has_mcs & ~inputs.overhead.given,
            "26 % of the bandwidth and time carry no data. The idle share of TDD is not counted.",
        ),
        (inputs.rx_antennas.differs_from(1), "The antennas fade independently, and are combined."),
        (
            inputs.propagation.given & inputs.tx_power_dbm.given,
            "The path loss is the model's mean. Shadowing counts only as far as the other losses "
            "hold a margin for it. Heights that are not given are 35 m for the mast (25 m in a "
            "city) and 1.5 m for the vehicle.",
        ),
        (
            inputs.rsrp_dbm.given & (inputs.rsrp_excess_db == 0),
            "An SNR from RSRP leaves interference out.",
        ),
        (
            moving & predicts & ~inputs.nmse_floor_db.given,
            "The prediction has no error floor. Field trials report about −10 dB.",
        ),
        (inputs.max_speed_kmh.given, "At each speed of the range, the link has its best settings."),
        (
            True,
            "A packet has at most two rounds, the channel stands still within each, and feedback "
            "is never lost. Speed costs nothing but prediction. Interference counts as noise; "
            "queueing and handover are left out.",
        ),
    ]
    return [text for rows, text in cases if np.any(rows)]
