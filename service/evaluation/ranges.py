"""What is wrong with numbers that are each in range, but do not go together."""

from collections.abc import Iterator

from paharq_core.questions import MAX_MIN_RATE, MAX_RATE, SCHEMES, SNR_RANGE_DB
from service.evaluation.conversion import CoreValues
from service.evaluation.inputs import Where, anywhere
from service.evaluation.remarks import Fault
from service.models.choices import Objective
from service.models.link_fields import LINK
from service.models.problems import invalid
from service.models.protocol_fields import DELAY_LIMIT, TARGET

VARIABLE_LENGTH = [name for name, scheme in SCHEMES.items() if scheme.variable_length]
HOW_TO_LIMIT_DELAY = "Give min_rate, or payload_bits with max_channel_uses or max_airtime_ms."
# Below this rate, the channel uses of the largest payload overflow a float.
_LEAST_COUNTABLE_RATE = 1e-250


def faults(values: CoreValues, asks_snr: Where) -> Iterator[Fault]:
    inputs, min_rate = values.inputs, values.min_rate
    if anywhere(inputs.gives(LINK.thing) & ~inputs.snr_db.given):
        yield _snr_out_of_range(values)
    most = MAX_MIN_RATE / values.nats_per_unit
    yield Fault(
        min_rate > most,
        lambda row: invalid(
            str(inputs.way_in(row, DELAY_LIMIT.thing)),
            f"Gives a minimum rate of {min_rate[row]:.6g} {values.unit(row)}, and the most is "
            f"{most[row]:.4g}. Check the units, or relax the delay limit.",
        ),
    )
    if anywhere(inputs.initial_rate.given):
        yield from _of_initial_rate(values)
    has_goal = asks_snr | ~inputs.initial_rate.given
    if anywhere(for_throughput := has_goal & inputs.objective.is_(Objective.THROUGHPUT)):
        yield Fault(
            for_throughput & inputs.scheme.is_(*VARIABLE_LENGTH) & (min_rate == 0),
            lambda row: invalid(
                inputs.objective.name,
                f"{inputs.scheme.choice(row)} has no throughput without a delay limit. "
                + HOW_TO_LIMIT_DELAY,
            ),
        )
    if anywhere(asks_snr):
        yield Fault(
            asks_snr & ~inputs.gives(TARGET.thing) & ~inputs.initial_rate.given & (min_rate == 0),
            lambda row: invalid(
                inputs.max_outage.name,
                "Any SNR meets an outage target alone, since the rate can go to zero. "
                "Add target_rate, initial_rate or a delay limit such as min_rate.",
            ),
        )


def _snr_out_of_range(values: CoreValues) -> Fault:
    snr_db, (lowest, highest) = values.link_snr_db, SNR_RANGE_DB
    return Fault(
        (snr_db < lowest) | (snr_db > highest),
        lambda row: invalid(
            str(values.inputs.way_in(row, LINK.thing)),
            f"Gives an SNR of {snr_db[row]:.2f} dB, outside {lowest:g} to {highest:g} dB. "
            "Check its sign and unit, and the bandwidth.",
        ),
    )


def _of_initial_rate(values: CoreValues) -> Iterator[Fault]:
    rate, most = values.inputs.initial_rate, MAX_RATE / values.nats_per_unit
    yield Fault(
        rate.values > most,
        lambda row: invalid(rate.name, f"Must be at most {most[row]:.4g} {values.unit(row)}."),
    )
    yield Fault(
        rate.values < values.min_rate,
        lambda row: invalid(
            rate.name,
            f"Is below the minimum rate of {float(values.min_rate[row])!r} {values.unit(row)}, so "
            "round 1 alone breaks the delay limit. Raise it, or relax the limit.",
        ),
    )
    yield Fault(
        values.inputs.payload_bits.given & (rate.values < _LEAST_COUNTABLE_RATE),
        lambda row: invalid(rate.name, "Makes a packet too long to count. Raise it."),
    )
