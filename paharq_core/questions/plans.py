"""A scenario's rule for round 2: as a function, as a scheduler's table, and at its longest.

Round 1 of a packet is sent at the initial rate R, and brings the mutual information I₁. Both are in
nats per channel use. If it fails, the vehicle sends a NACK, and a *rule* gives round 2 the length
ℓ, in lengths of round 1. That round brings I₂, and the packet's final rate is R/(1 + ℓ).

A simple scheme states its rule as a formula. The others *plan* it from the distribution of I₂ given
I₁, which `joint_curves` holds: each ℓ weighs the time that it takes against the risk of a loss,
which may carry a *price* (`priced_rule`). With a few bits of feedback there are only a few lengths
(`stepped_rule`). A real code has a *waterfall*, which is a random threshold around R.

The evaluators call the three functions here, with scenarios that have their `initial_rate` and a
single delay limit. `plan_rows` decides where a table's rows lie. A row's *place* is the logarithm
of the SNR at which a channel with no fading would carry its I₁.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.questions.joint_setup import by_blocks, curves_at
from paharq_core.questions.plan_rows import curve_rows, first_places, step_rows, wide_bins
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.real_link import redundancy_efficiency
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.nacks import Nack, Rule, SecondRound
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.priced_rule import PricedLengths
from paharq_core.schemes.scheme import JUST_BELOW
from paharq_core.schemes.stepped_rule import SteppedCurves
from paharq_core.schemes.tabulated_rule import LengthTable, TabulatedRule

# The values of I₁/R at which a rule of fixed length is tried, from nothing to the nearest miss.
# Such a rule sends its one length over a wide range of I₁ or not at all, so a few are enough.
_FAILED_SHARES = np.linspace(0, JUST_BELOW, 17)
# Times the I₁ from which a rule sends a round 2, this stays on that side despite rounding.
_JUST_ABOVE = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do after a NACK, with one element for each row. Interpolate linearly between rows.

    The rows rise in `first_round_snr`: the linear SNR at which a flat channel would have carried
    the information that round 1 did. Interpolate over its logarithm. The end rows hold beyond the
    table. With `feedback_bits`, each run of one word has a row at either end, and its
    `success_probability` is the mean over that run.
    """

    first_round_snr: Floats
    """Linear, at the antenna: the receiver's implementation loss has not been taken off."""
    second_round_length: Floats
    """In lengths of round 1. It is 0 where no round 2 is sent."""
    final_rate: Floats
    """The payload over the channel uses of both rounds, in nats per channel use."""
    success_probability: Floats
    """The chance that round 2 decodes the packet, given this NACK."""
    feedback_word: Indices | None = None
    """With `feedback_bits`, the word that is sent: 0 for "stop", and rising with the length."""


def _rate_of(scenarios: Scenarios) -> Floats:
    assert scenarios.initial_rate is not None
    return scenarios.initial_rate


def rule_of(scenario: Scenarios) -> Rule:
    """The rule of one scenario. A planned one is tabulated, so that it is quick and it pickles."""
    formula = scenario.scheme.second_round
    if formula is not None:
        return formula
    rate = _rate_of(scenario)
    curves = curves_at(scenario, rate)
    if isinstance(curves, SteppedCurves):
        rows = step_rows(curves.steps(rate))
        return LengthTable(modem.information(curves.joint.order, rows.log_snr), rows.length)
    if curves.payload_bits is not None:
        return LengthTable.under_waterfall(curves, rate)
    return TabulatedRule.of(curves, rate)


def plan_of(scenario: Scenarios, rule: Rule | None = None) -> Plan:
    """The table of one scenario. It is that of `rule_of`, unless the caller has an exact `rule`.

    One bit of feedback can only say "stop" or ask for one length:

    >>> scenario = Scenarios(
    ...     scheme_name="pa_harq_optimal", snr=np.array([100.0]), sigma=np.array([0.5]),
    ...     initial_rate=np.array([4.0]), min_rate=np.array([1.0]), feedback_bits=1,
    ... )
    >>> with np.errstate(all="ignore"):  # As in every question, the planning may meet 0/0.
    ...     lengths = plan_of(scenario).second_round_length
    >>> np.unique(lengths[lengths > 0]).size
    1
    """
    rate = _rate_of(scenario)
    curves = curves_at(scenario, rate)
    if isinstance(curves, SteppedCurves):
        rows = step_rows(curves.steps(rate))
        # The word for "stop" exists even if no NACK uses it, since a decoded packet does.
        length_of_word = np.unique(np.append(rows.length, 0))
        word = np.searchsorted(length_of_word, rows.length)
    else:
        rows = curve_rows(curves, rate, rule_of(scenario) if rule is None else rule)
        word = None
    # A round 2 of variable length may run right up to the delay limit. Rounding must not put the
    # final rate below that.
    least_final_rate = scenario.min_rate * scenario.scheme.variable_length
    return Plan(
        first_round_snr=np.exp(rows.log_snr) * scenario.link.implementation_loss,
        second_round_length=rows.length,
        final_rate=np.maximum(rate / (1 + rows.length), least_final_rate),
        success_probability=1 - rows.failure,
        feedback_word=word,
    )


def longest_round(scenarios: Scenarios, prices_loss: bool) -> Floats:
    """The largest ℓ in the plan of each scenario, without building the plans.

    `prices_loss` says whether a planned rule must first find the price that meets its goal. If not,
    the price is zero. Only a scheme of variable length needs the channel's distribution at all.
    """
    if not scenarios.scheme.variable_length:
        return _longest_fixed_round(scenarios)
    of_block = partial(_longest_variable_round, prices_loss=prices_loss)
    longest: Floats = by_blocks(scenarios, 1, of_block)[0]
    return longest


def _longest_fixed_round(scenarios: Scenarios) -> Floats:
    """The most that the scheme's formula asks for, after any first round that fails."""
    rule = scenarios.scheme.second_round
    assert rule is not None
    rate = _rate_of(scenarios)[:, None]
    information = rate * _FAILED_SHARES
    efficiency = redundancy_efficiency(scenarios.link)
    nack = Nack.of(information, rate, scenarios.min_rate[:, None], efficiency)
    longest: Floats = np.broadcast_to(rule(nack).length, information.shape).max(axis=1)
    return longest


def _longest_variable_round(scenarios: Scenarios, prices_loss: bool) -> Floats:
    rate = _rate_of(scenarios)
    curves = curves_at(scenarios, rate)
    if isinstance(curves, SteppedCurves):
        answer = curves.steps(rate)
        lengths = answer.length * wide_bins(answer)
    elif scenarios.scheme.second_round is not None:
        lengths = _lengths_by_formula(curves, rate)
    else:
        lengths = _planned_lengths(curves, rate, prices_loss)
    longest: Floats = lengths.max(axis=1)
    return longest


def _lengths_by_formula(curves: JointCurves, rate: Floats) -> Floats:
    """By scenario, ℓ at the first places of its plan.

    Round 2 is longest after the weakest round 1 that gets one. So the places below that are moved
    up to it.
    """
    scheme = curves.scheme
    assert scheme.second_round is not None
    limits = curves.limits(rate)
    information = modem.information(curves.joint.order[:, None], first_places(curves, rate))
    least_retried = scheme.least_retried(limits) * _JUST_ABOVE if scheme.least_retried else 0
    information = np.minimum(np.maximum(least_retried, information), information[:, -1:])
    return scheme.second_round(limits._replace(information=information)).length


def _planned_lengths(curves: JointCurves, rate: Floats, prices_loss: bool) -> Floats:
    """As `_lengths_by_formula`, for a rule that is planned from the distribution of I₂."""
    joint = curves.joint
    limits = curves.limits(rate)
    if prices_loss:
        solved = curves.solve(rate)
        price = solved.price
        least_retried = curves.retried_from(rate, solved)
    else:
        price = np.zeros(rate.size)
        least_retried = np.zeros_like(limits.rate)
    places = first_places(curves, rate)
    places = np.clip(modem.log_snr_for(joint.order, least_retried), places, places[:, -1:])

    planned_at = places
    if curves.payload_bits is None:
        # Below its tables, round 1 says nothing more of round 2. As in `TabulatedRule`, the rule
        # there counts on the same I₂ as at their lowest score.
        lowest_score = np.full_like(limits.rate, joint.score_range[0])
        planned_at = np.maximum(places, joint.first_log_snr(lowest_score))
    nack, second_round = curves.after_nack(limits, planned_at)
    choice = PricedLengths(nack, second_round, curves.planned_for).choose(price, slice(None))

    nack = nack._replace(information=modem.information(joint.order[:, None], places))
    ever_retries = np.isfinite(least_retried)
    return SecondRound.counting_on(choice.needed, nack).length * ever_retries
