"""Finds the scenarios whose numbers are each in range, but do not go together.

The evaluator calls `faults` after the units are converted, and before anything is solved. A *row*
is one scenario, and a *fault* is a set of rows to refuse, with an error for each. The *initial
rate* is that of a packet's first HARQ round. The *minimum rate* expresses the delay limit, as the
payload over the most channel uses that a packet may take.

The library checks some of the same conditions in `paharq_core.questions.arguments`. It refuses a
whole call in its own units, whereas here each row is judged apart, and its error names the caller's
own field.
"""

from collections.abc import Iterator

import numpy as np

from paharq_core.questions import MAX_MIN_RATE, MAX_RATE, SCHEMES, SNR_RANGE_DB
from service.evaluation.conversion import links
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import has_goal
from service.evaluation.rows.inputs import Where, anywhere, holds
from service.evaluation.rows.remarks import Fault
from service.models.choices import Objective
from service.models.link_fields import LINK
from service.models.problems import ProblemError, invalid, problem
from service.models.protocol_fields import DELAY_LIMIT, INITIAL_RATE, TARGET

# In these schemes, round 2 may be of any length. With no delay limit its mean length can be
# infinite, so they then have no throughput.
VARIABLE_LENGTH = [name for name, scheme in SCHEMES.items() if scheme.variable_length]
HOW_TO_LIMIT_DELAY = (
    "Give min_rate, or payload_bits with max_channel_uses, or payload_bits and bandwidth_mhz with "
    "max_latency_ms."
)
# Below this rate, the channel uses of the largest payload overflow a float.
_LEAST_COUNTABLE_RATE = 1e-250
# A minimum rate that was given in bits may pass its limit by this factor when converted to nats.
_ROUNDING = 1 + 1e-15


def faults(values: CoreValues, asks_snr: Where) -> Iterator[Fault]:
    """The faults in order of precedence, since a row keeps the first that it has.

    `asks_snr` marks the rows that ask for the required SNR. A comparison with NaN is false, so a
    row that omits a number passes the checks of that number.
    """
    inputs = values.inputs
    min_rate = values.min_rate
    if anywhere(too_weak := ~asks_snr & (values.snr_db < SNR_RANGE_DB[0])):
        yield _snr_too_low(values, too_weak)
    if anywhere(inputs.min_speed_kmh.given):
        yield Fault(
            inputs.min_speed_kmh.values > inputs.max_speed_kmh.values,
            lambda row: invalid(inputs.min_speed_kmh.name, "Is above max_speed_kmh. Swap them."),
        )
    if anywhere(inputs.max_latency_ms.given):
        yield _deadline_before_feedback(values)
    if anywhere(values.has_mcs):
        yield from _of_modem(values)
    yield Fault(
        values.min_rate_nats > MAX_MIN_RATE * _ROUNDING,
        lambda row: _too_tight(values, row, "the most is", MAX_MIN_RATE, "Check the units"),
    )
    has_rate = inputs.gives(INITIAL_RATE.quantity)
    if anywhere(has_rate):
        yield from _of_initial_rate(values)
    if anywhere(for_throughput := inputs.objective.is_(Objective.THROUGHPUT)):
        unlimited = inputs.scheme.is_(*VARIABLE_LENGTH) & (min_rate == 0)
        yield Fault(
            for_throughput & has_goal(inputs, asks_snr) & unlimited,
            lambda row: invalid(
                inputs.objective.name,
                f"{inputs.scheme.choice(row)} has no throughput without a delay limit. "
                + HOW_TO_LIMIT_DELAY,
            ),
        )
    if anywhere(asks_snr):
        yield Fault(
            asks_snr
            & ~inputs.gives(TARGET.quantity)
            & ~has_rate
            & ~values.has_mcs
            & (min_rate == 0),
            lambda row: invalid(
                inputs.max_outage.name,
                "Any SNR meets an outage target alone, since the rate can go to zero. "
                "Add target_rate, initial_rate or a delay limit such as min_rate.",
            ),
        )


def _snr_too_low(values: CoreValues, rows: Where) -> Fault:
    snr_db = values.snr_db
    lowest = SNR_RANGE_DB[0]
    return Fault(
        rows,
        lambda row: invalid(
            str(values.inputs.way_in(row, LINK.quantity)),
            f"Gives an SNR of {snr_db[row]:.2f} dB, and the range starts at {lowest:g} dB. The "
            "link is out of reach, unless a sign, a unit or the bandwidth is wrong.",
        ),
        is_no_service=True,
    )


def _deadline_before_feedback(values: CoreValues) -> Fault:
    """The wait for feedback takes the whole deadline, and the scheme cannot do without it."""
    deadline = values.inputs.max_latency_ms
    waiting_ms = values.waiting_ms()
    return Fault(
        (deadline.values <= waiting_ms) & ~values.may_skip_wait,
        lambda row: invalid(
            deadline.name,
            f"Ends before the feedback arrives, which takes {waiting_ms[row]:g} ms. Raise it, "
            "lower feedback_delay_ms, or use scheme open_loop, which needs no feedback.",
        ),
    )


def _too_tight(values: CoreValues, row: int, what: str, most: float, cure: str) -> ProblemError:
    """The error for a delay limit that needs a rate above `most`, in nats per channel use.

    `what` is the words that lead up to that number in the message.
    """
    return invalid(
        str(values.inputs.way_in(row, DELAY_LIMIT.quantity)),
        f"Gives a minimum rate of {values.min_rate[row]:.6g} {values.unit(row)}, and {what} "
        f"{most / values.nats_per_unit[row]:.5g}. {cure}, or relax the delay limit.",
    )


def _of_modem(values: CoreValues) -> Iterator[Fault]:
    """The faults of rows that ask for an MCS or a rate beyond their 5G modem's MCS table."""
    inputs = values.inputs
    lowest, highest, last = np.full((3, inputs.size), np.nan)
    for rows, table in links.mcs_tables(inputs):
        lowest[rows] = table.rate.min()
        highest[rows] = table.rate.max()
        last[rows] = table.rate.size - 1
    yield Fault(
        inputs.mcs.values > last,
        lambda row: invalid(
            inputs.mcs.name,
            f"The table of {inputs.modem.choice(row)} goes from 0 to {last[row]:.0f}. Lower it.",
        ),
    )
    yield Fault(
        inputs.initial_rate.given & np.isnan(values.initial_rate_nats),
        lambda row: invalid(
            inputs.initial_rate.name,
            f"Is below the lowest MCS of {inputs.modem.choice(row)}, which has "
            f"{values.rate_in_words(lowest[row], row)}. Raise it, or give mcs.",
        ),
    )
    yield Fault(
        values.min_rate_nats > highest,
        lambda row: _too_tight(
            values,
            row,
            f"the highest MCS of {inputs.modem.choice(row)} has",
            highest[row],
            "Use more bandwidth, smaller packets or a faster modem",
        ),
        is_no_service=True,
    )
    yield Fault(
        values.target_rate_nats > highest,
        lambda row: problem(
            "infeasible",
            str(inputs.way_in(row, TARGET.quantity)),
            f"Is more than {inputs.modem.choice(row)} can carry at any SNR. Its ceiling is "
            f"{values.rate_in_words(highest[row], row)}. Lower it, or use more bandwidth.",
            best_rate=float(highest[row] / values.nats_per_unit[row]),
        ),
        is_no_service=True,
    )


def _of_initial_rate(values: CoreValues) -> Iterator[Fault]:
    """The faults of a given initial rate that is too high, or too low for the delay or payload."""
    inputs = values.inputs
    most = MAX_RATE / values.nats_per_unit
    rate = values.initial_rate_of(values.initial_rate_nats)
    name = inputs.initial_rate.name
    yield Fault(
        rate > most,
        lambda row: invalid(name, f"Must be at most {most[row]:.4g} {values.unit(row)}."),
    )

    def below_limit(row: int) -> ProblemError:
        of_mcs = (
            f"Its MCS has a rate of {rate[row]:.6g}. That is"
            if holds(values.has_mcs, row)
            else "Is"
        )
        return invalid(
            str(inputs.way_in(row, INITIAL_RATE.quantity)),
            f"{of_mcs} below the minimum rate of {float(values.min_rate[row])!r} "
            f"{values.unit(row)}, so round 1 alone breaks the delay limit. Raise it, or relax the "
            "limit.",
        )

    yield Fault(rate < values.min_rate, below_limit)
    yield Fault(
        inputs.payload_bits.given & (rate < _LEAST_COUNTABLE_RATE),
        lambda row: invalid(name, "Makes a packet too long to count. Raise it."),
    )
