"""The request and the reply of /line, which plans the coverage of a track.

A *line* is a row of masts, or base stations, beside a straight track. The reply says what a vehicle
gets at each place, and how far apart the masts may be. The request's *scenario* is the inputs that
describe the downlink from one mast. `evaluation/operations/line` computes the reply.
"""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, field_validator

from service.models import limits
from service.models.choices import Direction
from service.models.declarations import Fields
from service.models.marks import (
    IfAbsent,
    Unit,
)
from service.models.requests import Scenario
from service.models.results import DB, MBPS, Reply, ResultWarning
from service.models.table_requests import AS_LIST, AS_OBJECT, AS_TEXT, Overrides
from service.models.value_types import Number

_DEFAULT_OFFSET_M = 50.0
_DEFAULT_HANDOVER_MARGIN_DB = 3.0
# The search for the largest spacing of the masts stays between these two.
CLOSEST_M = 1.0
WIDEST_M = 100_000.0
METRES = Unit("m")

_Places = list[Annotated[float, BeforeValidator(Number(-1e8, 1e8, unit="m").parse)]]


class LineFields(Fields):
    group = "Line"

    mast_spacing_m: Annotated[
        float | None,
        Field(ge=CLOSEST_M, le=10 * WIDEST_M),
        Field(
            description="Spacing of an endless line with a mast at 0, in m. Without this and "
            "masts_m, the largest that meets the targets."
        ),
        Unit("m", "If that is in km, multiply it by 1000."),
    ] = None
    track_offset_m: Annotated[
        float | None,
        Field(ge=0, le=WIDEST_M),
        Field(description=f"From the masts to the track, in m; {_DEFAULT_OFFSET_M:g} if absent."),
        METRES,
        IfAbsent(_DEFAULT_OFFSET_M),
    ] = None
    neighbour_load: Annotated[
        float | None,
        Field(ge=0, le=1),
        Field(
            description="Share of their power that other masts send on this channel; 0 if absent."
        ),
        Unit(hint="Give a share, not a percentage: 0.3 is 30 %."),
        IfAbsent(0.0),
    ] = None
    handover_margin_db: Annotated[
        float | None,
        Field(ge=0, le=10),
        Field(
            description="The second strongest mast still serves while it is within this of the "
            f"strongest, in dB; {_DEFAULT_HANDOVER_MARGIN_DB:g} if absent."
        ),
        Unit("dB"),
        IfAbsent(_DEFAULT_HANDOVER_MARGIN_DB),
    ] = None


class LineRequest(LineFields):
    """Masts along a track."""

    example: ClassVar[dict[str, Any]] = {
        "scenario": {
            "tx_power_dbm": 43,
            "tx_gain_dbi": 18,
            "noise_figure_db": 7,
            "bandwidth_mhz": 10,
            "propagation": "rma_los",
            "coverage_probability": 0.95,
            "speed_kmh": 300,
            "scheme": "fixed_harq",
            "objective": "throughput",
            "target_rate_mbps": 10,
        },
        "uplink": {"tx_power_dbm": 31, "noise_figure_db": 3},
        "neighbour_load": 0.1,
    }

    scenario: Annotated[Scenario, AS_OBJECT] = Field(
        description="The downlink: a budget with propagation and no distance, and a goal."
    )
    uplink: Overrides | None = Field(
        default=None,
        description="What differs on the uplink: tx_power_dbm and noise_figure_db at least. The "
        "two antenna gains change places unless they are given. An array is not inherited.",
    )
    masts_m: Annotated[
        _Places | None,
        AS_LIST,
        Field(
            description=f"Places of up to {limits.MAX_MASTS:,} masts along the track, rising, in m."
        ),
    ] = None
    positions_m: Annotated[
        _Places | None,
        AS_LIST,
        Field(
            description="The places to answer, in m. If absent, an even grid, and the bottom of "
            "any dip that it would miss."
        ),
    ] = None
    title: Annotated[
        str | None, Field(max_length=200, description="The heading of a plot or a report."), AS_TEXT
    ] = None

    @field_validator("masts_m", "positions_m")
    @classmethod
    def _has_places(cls, places: list[float] | None) -> list[float] | None:
        if places == []:
            raise ValueError("Is empty. Give at least one place, or leave it out.")
        return places


def _of(direction: str, description: str) -> Any:
    """An optional field of the reply, which is about the downlink or the uplink."""
    return Field(default=None, description=f"Of the {direction}: {description}")


_SNR = "the SNR, with any interference, that is reached with coverage_probability, in dB."
_THROUGHPUT = "what the place delivers under the loss limit, in Mbit/s; 0 where nothing does."
_AVERAGE_RATE = "the same for the average rate, in Mbit/s; where that is the objective."
_MCS = "the MCS to set; null with the ideal modem, or where there is no service."
_MARGIN = "the SNR above the required one, in dB; with a rate target."
_REQUIRED = "the least SNR that meets its targets, in dB; with a rate target."
_RANGE = "how far a lone mast would reach, with no neighbour and no handover, in m."


class LineRow(Reply):
    """One place on the track."""

    position_m: Annotated[float, METRES] = Field(description="Along the track, in m.")
    mast: int = Field(description="The nearest mast. The first, or the one at 0, has the number 0.")
    downlink_snr_db: Annotated[float, DB] = Field(description=f"Of the downlink: {_SNR}")
    downlink_throughput_mbps: Annotated[float | None, MBPS] = _of("downlink", _THROUGHPUT)
    downlink_average_rate_mbps: Annotated[float | None, MBPS] = _of("downlink", _AVERAGE_RATE)
    downlink_mcs: int | None = _of("downlink", _MCS)
    downlink_margin_db: Annotated[float | None, DB] = _of("downlink", _MARGIN)
    uplink_snr_db: Annotated[float | None, DB] = _of("uplink", _SNR)
    uplink_throughput_mbps: Annotated[float | None, MBPS] = _of("uplink", _THROUGHPUT)
    uplink_average_rate_mbps: Annotated[float | None, MBPS] = _of("uplink", _AVERAGE_RATE)
    uplink_mcs: int | None = _of("uplink", _MCS)
    uplink_margin_db: Annotated[float | None, DB] = _of("uplink", _MARGIN)


class LineGap(Reply):
    """A stretch of the track that misses a target."""

    from_m: Annotated[float, METRES] = Field(description="Where it starts, in m.")
    to_m: Annotated[float, METRES] = Field(description="Where it ends, in m.")
    direction: Direction = Field(description="The direction that falls furthest short in it.")


class LineSummary(Reply):
    """The line in a few numbers. Those that rest on a rate target are absent without one."""

    verdict: str = Field(description="The conclusion, in a sentence or two.")
    worst_position_m: Annotated[float, METRES] = Field(
        description="The answered place with the least margin, or else the lowest rate, in m."
    )
    mast_spacing_m: Annotated[
        float | None,
        METRES,
        IfAbsent(placeholder="the largest"),
    ] = Field(default=None, description="The spacing of these rows, in m; absent with masts_m.")
    limiting_direction: Direction | None = Field(
        default=None, description="The direction with the least margin at the worst place."
    )
    least_margin_db: Annotated[float | None, DB] = Field(
        default=None, description="That margin, in dB."
    )
    gaps: list[LineGap] | None = Field(
        default=None,
        description="The stretches that miss a target; with positions_m, among those places.",
    )
    max_mast_spacing_m: Annotated[float | None, METRES] = Field(
        default=None,
        description="The largest even spacing, up to 100 km, that leaves no gap, in m. Null if "
        "there is none.",
    )
    downlink_required_snr_db: Annotated[float | None, DB] = _of("downlink", _REQUIRED)
    downlink_target_rate_mbps: Annotated[float | None, MBPS] = _of(
        "downlink", "its target, in Mbit/s."
    )
    downlink_lone_mast_range_m: Annotated[float | None, METRES] = _of("downlink", _RANGE)
    uplink_required_snr_db: Annotated[float | None, DB] = _of("uplink", _REQUIRED)
    uplink_target_rate_mbps: Annotated[float | None, MBPS] = _of("uplink", "its target, in Mbit/s.")
    uplink_lone_mast_range_m: Annotated[float | None, METRES] = _of("uplink", _RANGE)


class LineResult(Reply):
    """What a line delivers at each place, and how far apart its masts may be."""

    summary: LineSummary = Field(description="The line in a few numbers.")
    warnings: list[ResultWarning] = Field(description="About the line and both its directions.")
    rows: list[LineRow] = Field(description="One for each place, in the order of positions_m.")
