"""Builds what every report has, its inputs and its assumptions, and formats its numbers.

`Inputs` holds the fields of one or more scenarios, with a *row* for each. A `Where` selects rows,
and `asks_snr` are those that ask which SNR they require. A field is *idle* in a row if it has no
effect there. `rate_unit` is the caller's unit for rates per channel use.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from paharq_core.questions import propagation
from service.evaluation.conversion import links
from service.evaluation.rows.inputs import Column, Inputs, Where, anywhere
from service.evaluation.wording import unused
from service.formats.output import Section
from service.models import words
from service.models.choices import Beam
from service.models.declarations import Fields
from service.models.real_link_fields import DEFAULT_5G_OVERHEAD
from service.models.requests import ROW_FIELDS, alternatives

_OF_ONE_LINK = (
    "Interference counts as noise, and only as far as the SNR or the other losses hold it. "
    "Neighbouring masts and handover are left out."
)


def shown(value: Any) -> str:
    """A value as the text of a cell, which is blank for None and NaN.

    A float gets four significant digits, or all its whole digits from 10⁴ up to 10¹⁵. Anything else
    is cut to 200 characters.
    """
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
    """The value of the result `name` with its unit. A probability from 10⁻⁵ up is in percent."""
    if name.endswith("probability") and value >= 1e-5:
        return f"{100 * value:.3g} %"
    if name == "max_distance_m":
        return words.amount(name, value, rate_unit)
    if name.endswith(("_db", "_dbm")):
        value = f"{value:.2f}"
    return f"{shown(value)} {words.unit_of(name, rate_unit)}".strip()


def inputs_section(
    request: Fields, inputs: Inputs, asks_snr: Where, left_out: Collection[str] = ()
) -> Section:
    """The table of the fields that the caller gave, and of the defaults that count.

    A default is not listed if it is idle in every row, or if some row replaces it.
    """
    idle = {name for name in ROW_FIELDS if not anywhere(~unused.idle_rows(inputs, asks_snr, name))}
    stated = request.stated()
    defaults = _defaults(inputs)
    values = {
        name: stated.get(name, defaults[name])
        for name in ROW_FIELDS
        if name not in left_out
        if name in stated
        or not (defaults[name] is None or name in idle or _varies(inputs, name, defaults[name]))
    }
    return values_section("Inputs", values, stated, str(request.given()["rate_unit"]))


def values_section(
    heading: str, values: dict[str, Any], given: Collection[str], rate_unit: str
) -> Section:
    """A table of fields and their values. Those that are not in `given` are marked "default"."""
    rows = [
        [
            words.title(name, rate_unit),
            f"{value:.10g}" if isinstance(value, float) else str(value),
            name,
            "given" if name in given else "default",
        ]
        for name, value in values.items()
    ]
    return Section(heading, ["Input", "Value", "Field", "Source"], rows)


def _defaults(inputs: Inputs) -> dict[str, Any]:
    """Each field's default, or None if it has none.

    A default that follows from another field, as the mast's height does from the propagation model,
    is filled in where the rows agree on that field.
    """
    defaults: dict[str, Any] = {name: field.if_absent.value for name, field in ROW_FIELDS.items()}
    has_mcs = links.has_5g_modem(inputs)
    if not anywhere(has_mcs) or not anywhere(~has_mcs):
        defaults["overhead"] = DEFAULT_5G_OVERHEAD * anywhere(has_mcs)
    if len(inputs.propagation.choices) == 1:
        model = propagation.PROPAGATIONS[next(iter(inputs.propagation.choices))]
        defaults.update(mast_height_m=model.default_mast_height_m, shadowing_db=model.shadowing_db)
    return defaults | ({} if anywhere(links.has_array(inputs)) else {"beam": None})


def _varies(inputs: Inputs, name: str, default: Any) -> bool:
    """Whether any row gives this field another value, or gives the same thing by another field."""
    ways: list[Column] = [getattr(inputs, way) for way in alternatives(name)]
    return any(anywhere(way.differs_from(default if way.name == name else None)) for way in ways)


def assumptions(inputs: Inputs, of_neighbours: str = _OF_ONE_LINK) -> list[str]:
    """The sentences that say what the model assumes, each included if it holds for any row.

    `of_neighbours` is the last one, and says how other masts are treated.
    """
    has_mcs = links.has_5g_modem(inputs)
    moving = inputs.speed_kmh.given | inputs.max_speed_kmh.given
    predicts = ~links.has_array(inputs) | inputs.beam.is_(Beam.PREDICTED)
    cases: list[tuple[Where | bool, str]] = [
        (
            ~links.is_wideband(inputs),
            "Flat fading: the whole band fades as one. A real wide band fades less deeply.",
        ),
        (
            links.is_wideband(inputs),
            "Wideband fading follows a delay line of 3GPP TR 38.901.",
        ),
        (
            links.has_array(inputs),
            "The mast's array serves one vehicle with one layer, and sounds the channel with no "
            "noise. The budget is that of one element, and the beam's gain comes on top.",
        ),
        (~has_mcs, "The ideal modem has long codes that reach capacity at any rate."),
        (
            has_mcs,
            "The 5G modem is the information of its QAM at 1.1 dB less SNR, and round 2 counts for "
            "90 %. Both are fitted to LDPC codes of 4,000 bits with perfect channel knowledge.",
        ),
        (
            has_mcs & inputs.payload_bits.given,
            "The code has a waterfall: the shorter its blocks, the less sharp its threshold.",
        ),
        (
            has_mcs & ~inputs.time_share.given,
            "The link has all of the time, as in FDD. In TDD it has only its share.",
        ),
        (inputs.time_share.given, "The wait for this direction's next slot is not counted."),
        (inputs.rx_antennas.differs_from(1), "The antennas fade independently, and are combined."),
        (
            inputs.tx_power_dbm.given & ~inputs.coverage_probability.given,
            "The budget has no margin for shadowing beyond the other losses, so about half of the "
            "places do worse.",
        ),
        (
            inputs.rsrp_dbm.given & (not inputs.rsrp_excess_db.any()),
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
            "is never lost. Speed costs nothing but prediction, and packets do not queue.",
        ),
        (True, of_neighbours),
    ]
    return [text for rows, text in cases if np.any(rows)]
