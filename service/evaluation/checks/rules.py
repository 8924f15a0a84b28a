"""Finds the scenarios with fields that are missing, or that exclude each other.

These rules look at which fields are given and which options are chosen, and `ranges` compares the
numbers. A *row* is one scenario, and a *breach* is the rows that break one rule. The evaluator
passes `of_scenario` to `as_fault`, which gives each such row its error. The readers of tables also
use the rules, to decide what a row asks and which columns they can take.

Some things can be given by any one of several fields. Among them are the *link*, which is the
signal level, and the *channel*, which is how well the vehicle's front antenna predicts the fading
at the rear one. *The paper's link*, that of the PA-HARQ paper, is one flat Rayleigh path with an
ideal code, and any other is a *real link*. An *array* is a beamforming panel on the mast.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from paharq_core.questions import SCHEMES, real_link
from service.evaluation.conversion import links
from service.evaluation.rows.inputs import NOWHERE, Column, Inputs, Where, anywhere, holds
from service.evaluation.rows.remarks import Fault
from service.models.budget_fields import PATH_LOSS
from service.models.channel_fields import CHANNEL, ChannelFields, MismatchFields
from service.models.choices import Decoder, Direction, Method, Modem
from service.models.link_fields import LINK
from service.models.problems import ProblemError, invalid_fields
from service.models.protocol_fields import INITIAL_RATE, TARGET
from service.models.requests import ALL_FIELDS, WAYS_TO_GIVE

# For each field that is one of several ways to give something, this names that thing, such as
# "link".
_SEVERAL_WAYS = {
    name: ALL_FIELDS[name].quantity for name in ALL_FIELDS if ALL_FIELDS[name].quantity
}
# These schemes have no meaning on a real link.
PAPERS_ONLY = [name for name, scheme in SCHEMES.items() if scheme.papers_link_only]
# These do not decode by accumulated information, which the finite-blocklength decoder counts.
WITHOUT_FINITE_BLOCKS = [name for name, s in SCHEMES.items() if not s.accumulates_information]
_NO_SPEED = (
    "The channel is missing, since no column gives the speed. Set speed_kmh in the query, or "
    "give it a column of that name."
)


class Breach(NamedTuple):
    """The rows that break one rule, the field at fault, and a message that says what to do."""

    rows: Where
    field: str
    message: str | Callable[[int], str]


def as_fault(breaches: Iterator[Breach]) -> Fault:
    """Merges the breaches into one fault. A row's error lists every rule that it breaks."""
    found = [breach for breach in breaches if anywhere(breach.rows)]

    def error(row: int) -> ProblemError:
        broken = [breach for breach in found if holds(breach.rows, row)]
        errors = [(f, text if isinstance(text, str) else text(row)) for _, f, text in broken]
        return invalid_fields(list(dict.fromkeys(errors)))

    rows: Where = NOWHERE
    for breach in found:
        rows = rows | breach.rows
    return Fault(rows, error, reason=lambda row: next(b.field for b in found if holds(b.rows, row)))


def asks_for_snr(inputs: Inputs) -> Where:
    """The rows of a table that are answered as by /required-snr.

    They have a rate target, or else an outage limit and no SNR of their own.
    """
    return inputs.gives(TARGET.quantity) | (inputs.max_outage.given & ~has_snr(inputs))


def has_snr(inputs: Inputs) -> Where:
    """The rows that give a link. A transmit power counts only with a path loss or a distance."""
    return inputs.gives(LINK.quantity) & (
        ~inputs.tx_power_dbm.given | inputs.gives(PATH_LOSS.quantity)
    )


def lacks_shadowing(inputs: Inputs) -> Where:
    """The rows that need a shadowing margin, but have no standard deviation for it.

    A propagation model supplies one, unless `path_loss_db` takes the model's place.
    """
    has_no_model = inputs.path_loss_db.given | ~inputs.propagation.given
    is_needed = inputs.tx_power_dbm.given & inputs.coverage_probability.given & has_no_model
    return is_needed & ~inputs.shadowing_db.given


def of_geometry(inputs: Inputs) -> Iterator[Breach]:
    """The rules of /sigma, which needs only a speed, a mismatch or a correlation."""
    yield from _conflicts(inputs)
    yield _missing_channel(inputs, inputs.speed_kmh.name, list(MismatchFields.model_fields))


def of_scenario(inputs: Inputs, asks_snr: Where, needs_rate: bool) -> Iterator[Breach]:
    """All rules of a whole scenario: first the fields that clash, and then those that are missing.

    `asks_snr` marks the rows that ask for the required SNR, and so need no link. With `needs_rate`,
    every row must give the rate of its first HARQ round.
    """
    yield from clashes(inputs)
    yield Breach(
        ~asks_snr & ~inputs.gives(LINK.quantity),
        inputs.snr_db.name,
        lambda row: (
            "The link is missing, so there is no SNR. "
            f"Give one of {', '.join(WAYS_TO_GIVE[LINK.quantity])}."
        ),
    )
    if anywhere(inputs.tx_power_dbm.given):
        yield Breach(
            ~asks_snr & inputs.tx_power_dbm.given & ~inputs.gives(PATH_LOSS.quantity),
            inputs.path_loss_db.name,
            "Is needed with tx_power_dbm. Add it, or distance_m with propagation.",
        )
        yield Breach(
            lacks_shadowing(inputs),
            inputs.shadowing_db.name,
            "Is needed with coverage_probability, since no propagation model gives the path loss. "
            "Add it: 3GPP has 4 to 8 dB.",
        )
    if anywhere(asks_snr):  # /required-snr asks for it whatever the row gives.
        yield Breach(
            asks_snr & ~inputs.gives(TARGET.quantity) & ~inputs.max_outage.given,
            inputs.target_rate.name,
            "Give target_rate or target_rate_mbps, max_outage, or both.",
        )
    if needs_rate:
        yield Breach(
            ~inputs.gives(INITIAL_RATE.quantity),
            inputs.initial_rate.name,
            "Is required. Add it, or with a 5G modem mcs.",
        )
    if anywhere(has_array := links.has_array(inputs)):
        missing = _missing_channel(inputs, inputs.speed_kmh.name, ("speed_kmh", "max_speed_kmh"))
        yield missing._replace(rows=missing.rows & has_array)
        yield Breach(
            has_array & ~inputs.tx_antennas.given,
            inputs.tx_antennas.name,
            lambda row: (
                f"Is needed with fading {inputs.fading.choice(row)}, which is for an array. Add "
                "it, such as 64, or for one antenna on the mast use a tdl fading."
            ),
        )
    missing = _missing_channel(inputs, inputs.sigma.name, list(ChannelFields.model_fields))
    if inputs.is_log:
        missing = missing._replace(field=inputs.speed_kmh.name, message=_NO_SPEED)
    yield missing._replace(rows=missing.rows & ~has_array)
    if anywhere(wideband := links.is_wideband(inputs)):
        yield Breach(
            wideband & ~inputs.bandwidth_mhz.given,
            inputs.bandwidth_mhz.name,
            lambda row: f"Is needed with fading {inputs.fading.choice(row)}. Add it.",
        )
    # A field's own declaration can name others that must come with it.
    for name, column in inputs.columns.items():
        for needed in ALL_FIELDS[name].needs:
            absent = ~getattr(inputs, needed.field).given
            yield Breach(
                column.given & absent, needed.field, f"Is needed with {name}. {needed.cure}"
            )


def clashes(inputs: Inputs) -> Iterator[Breach]:
    """The breaches by fields and options that do not go with the row's other ones."""
    yield from _conflicts(inputs)
    yield Breach(
        inputs.method.is_(Method.THEOREM_1) & ~inputs.scheme.is_("pa_harq"),
        inputs.method.name,
        "theorem1 approximates pa_harq only. Use exact.",
    )
    if anywhere(finite := inputs.decoder.is_(Decoder.FINITE_BLOCKLENGTH)):
        yield from _of_finite_blocks(inputs, finite)
    if anywhere(inputs.mcs.given):
        yield Breach(
            inputs.mcs.given & inputs.modem.is_(Modem.IDEAL),
            inputs.mcs.name,
            "The ideal modem has no MCS. Give initial_rate, or choose a 5G modem.",
        )
    if anywhere(is_real := links.is_real(inputs)):
        yield from _of_real_link(inputs, is_real)
    if anywhere(inputs.tx_antennas.given | inputs.beam.given | links.has_array(inputs)):
        yield from _of_array(inputs, links.has_array(inputs))


def _ruled_out(inputs: Inputs, column: Column) -> Where:
    """The rows that give a field where its declaration does not allow it."""
    condition = ALL_FIELDS[column.name].ruled_out
    assert condition is not None
    return column.given & inputs.where(condition)


def _of_array(inputs: Inputs, has_array: Where) -> Iterator[Breach]:
    for column in (inputs.tx_antennas, inputs.beam):
        yield Breach(
            _ruled_out(inputs, column),
            column.name,
            "An array needs a channel with angles. Set fading to one of "
            f"{', '.join(real_link.FADINGS_WITH_ARRAY)}, or leave out tx_antennas and beam.",
        )
    for column in (inputs.sigma, inputs.correlation, inputs.mismatch_wavelengths):
        yield Breach(
            column.given & has_array,
            column.name,
            "With an array, the channel changes as the vehicle moves through its rays. Give "
            f"speed_kmh or max_speed_kmh in place of {column.name}.",
        )
    # A K-factor is ruled out by every fading without an adjustable direct ray, and so by each CDL.
    yield Breach(
        _ruled_out(inputs, inputs.k_factor_db) & has_array,
        inputs.k_factor_db.name,
        "A cdl fading has its own K-factor. Leave it out; cdl_d and cdl_e have a line of sight.",
    )
    yield Breach(
        has_array & inputs.direction.is_(Direction.UPLINK),
        inputs.direction.name,
        "The array is modelled for the downlink only. For the uplink, set fading to a tdl profile, "
        "leave out tx_antennas and beam, and give the mast's antennas as rx_antennas.",
    )


def _of_real_link(inputs: Inputs, is_real: Where) -> Iterator[Breach]:
    cure = "or leave out fading, k_factor_db, rx_antennas and modem."
    yield Breach(
        is_real & inputs.scheme.is_(*PAPERS_ONLY),
        inputs.scheme.name,
        lambda row: (
            f"{inputs.scheme.choice(row)} is for the paper's link only. Use basic_arq_strict, or "
            f"open_loop with rx_antennas; {cure}"
        ),
    )
    yield Breach(
        is_real & inputs.method.is_(Method.THEOREM_1),
        inputs.method.name,
        f"theorem1 is for the paper's link only. Use exact, {cure}",
    )
    yield Breach(
        is_real & inputs.decoder.is_(Decoder.FINITE_BLOCKLENGTH),
        inputs.decoder.name,
        "finite_blocklength is for the paper's link only. Use the ideal decoder and allow for "
        f"short packets in implementation_loss_db, {cure}",
    )
    yield Breach(
        _ruled_out(inputs, inputs.k_factor_db) & ~links.has_array(inputs),
        inputs.k_factor_db.name,
        lambda row: (
            f"{inputs.fading.choice(row)} has no direct ray. Leave it out, or set fading to one of "
            f"{', '.join(real_link.FADINGS_WITH_RAY)}."
        ),
    )


def _of_finite_blocks(inputs: Inputs, finite: Where) -> Iterator[Breach]:
    """The rules of the simulator's finite-blocklength decoder, which the rows `finite` choose."""
    yield Breach(
        finite & ~inputs.payload_bits.given,
        inputs.payload_bits.name,
        "Is needed with the finite_blocklength decoder. Add it.",
    )
    yield Breach(
        finite & inputs.scheme.is_(*WITHOUT_FINITE_BLOCKS),
        inputs.decoder.name,
        lambda row: (
            f"{inputs.scheme.choice(row)} has no finite blocks. "
            "Use basic_arq_strict, or the ideal decoder."
        ),
    )


def _missing_channel(inputs: Inputs, field: str, ways: Sequence[str]) -> Breach:
    """The rows that give no channel. Their error is on `field`, and suggests the fields `ways`."""
    return Breach(
        ~inputs.gives(CHANNEL.quantity),
        field,
        lambda row: f"The channel is missing. Give one of {', '.join(ways)}.",
    )


def _conflicts(inputs: Inputs) -> Iterator[Breach]:
    """The rows that give one thing by two fields. Each of the two gets a breach."""
    ways = [column for name, column in inputs.columns.items() if name in _SEVERAL_WAYS]
    for one, other in combinations(ways, 2):
        if (quantity := _SEVERAL_WAYS[one.name]) == _SEVERAL_WAYS[other.name]:
            first, second = sorted((one.name, other.name), key=list(ALL_FIELDS).index)
            message = f"The {quantity} is given as {first} and as {second}. Keep one."
            yield from (Breach(one.given & other.given, name, message) for name in (first, second))
