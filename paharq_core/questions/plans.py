"""A scenario's rule for round 2, as a function and as the table that a scheduler would hold."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats, Indices, Mask
from paharq_core.questions.deadline import at_its_rate
from paharq_core.questions.joint_setup import by_blocks, curves_at
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.real_link import redundancy_efficiency
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.bins import BinCounts, edges, rarest_for
from paharq_core.radio.retransmission.nacks import Nack, Rule, SecondRound, follow
from paharq_core.radio.units import NATS_PER_DB
from paharq_core.schemes.joint_curves import JointCurves
from paharq_core.schemes.priced_rule import PricedLengths
from paharq_core.schemes.scheme import JUST_BELOW
from paharq_core.schemes.stepped_rule import SteppedAnswer, SteppedCurves
from paharq_core.schemes.tabulated_rule import LengthTable, TabulatedRule

_FIRST_SCORES, _FIRST_BINS = np.arange(-5.5, 5.6, 0.5), BinCounts(7, 10, 6)
_LEAST_SPAN_DB = 10.0
_HAIR = 1e-6 * NATS_PER_DB  # between the two rows of a step
_JUMP_WIDTH_DB, _NEAR_THE_TOP_DB = 1e-4, 1e-6
# A step is halved while it moves the outage, or the mean length, by more than this share.
_ERROR_OF_A_STEP = 5e-5
_HALVINGS, _MOST_ROWS = 12, 400
# What a failed round 1 brought, as a share of its rate: from nothing to the nearest miss.
_FAILED_SHARES = np.linspace(0, JUST_BELOW, 17)


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do after a NACK, with one element for each row. Interpolate linearly between rows.

    The rows rise in `first_round_snr`: the linear SNR at which a flat channel would have carried
    the information that round 1 did. Interpolate over its logarithm. The end rows hold beyond the
    table. With `feedback_bits`, each run of one word has a row at either end, and its
    `success_probability` is the mean over that run.
    """

    first_round_snr: Floats
    second_round_length: Floats
    """In lengths of round 1; 0 for none."""
    final_rate: Floats
    success_probability: Floats
    feedback_word: Indices | None = None
    """With `feedback_bits`. It is 0 for "stop", and rises with the length."""


def rule_of(scenario: Scenarios) -> Rule:
    """The rule of one scenario at its `initial_rate`. It pickles."""
    scheme, rate, scenario = scenario.scheme, scenario.initial_rate, at_its_rate(scenario)
    assert rate is not None
    if scheme.second_round is not None:
        return scheme.second_round
    if scheme.exact_rule is not None and scenario.closed_forms is not None:
        return scheme.exact_rule(scenario.papers_link(), rate.item())
    curves = curves_at(scenario, rate)
    if isinstance(curves, SteppedCurves):
        log_snr, length, _ = _step_rows(curves.steps(rate))
        return LengthTable(modem.information(curves.joint.order, log_snr), length)
    if curves.payload_bits is not None:
        return LengthTable.under_waterfall(curves, rate)
    return TabulatedRule.of(curves, rate)


def _wide_bins(answer: SteppedAnswer) -> Mask:
    """Those that have room for a row at either end. The lowest reaches down without end."""
    is_wide: Mask = np.diff(answer.bins.log_snr) > 3 * _HAIR
    is_wide[:, 0] = True
    return is_wide


def _step_rows(answer: SteppedAnswer) -> tuple[Floats, Floats, Floats]:
    """The flat log SNR, length and chance of failure at both ends of each run of one length."""
    wide = _wide_bins(answer)[0]
    lower, weight = answer.bins.log_snr[0, :-1][wide], answer.bins.weight[0, wide] + TINY
    length, failure = answer.length[0, wide], answer.failure[0, wide]
    starts = np.flatnonzero(np.diff(length, prepend=-1))
    lower[0] -= 3 * _HAIR
    ends = np.append(lower[starts[1:]], answer.bins.log_snr[0, -1]) - _HAIR
    failure = np.add.reduceat(weight * failure, starts) / np.add.reduceat(weight, starts)
    return (
        np.column_stack([lower[starts], ends]).ravel(),
        length[starts].repeat(2),
        failure.repeat(2),
    )


def _first_places(curves: JointCurves, rate: Floats) -> Floats:
    """By scenario, rising flat log SNRs from the first row of its plan to the last."""
    joint, column = curves.joint, rate[:, None]
    if (waterfall := curves.waterfall(rate)) is not None:
        return edges(joint, column, waterfall, rarest_for(curves.max_outage), _FIRST_BINS)
    top = modem.log_snr_for(joint.order, column) - _NEAR_THE_TOP_DB * NATS_PER_DB
    places = joint.first_log_snr(np.broadcast_to(_FIRST_SCORES, (rate.size, _FIRST_SCORES.size)))
    lowest = np.minimum(places[:, :1], top - _LEAST_SPAN_DB * NATS_PER_DB)
    return np.concatenate([lowest, np.minimum(places, top), top], axis=1)


@np.errstate(all="ignore")
def find_longest_round(scenarios: Scenarios) -> Floats:
    """The longest round 2 in the plan of each scenario at its `initial_rate`.

    It is in lengths of round 1. Only a scheme of variable length needs the channel's tables.
    """
    if not scenarios.scheme.variable_length:
        return _longest_fixed_round(at_its_rate(scenarios))
    longest: Floats = by_blocks(at_its_rate(scenarios), 1, _longest_round)[0]
    return longest


def _longest_fixed_round(scenarios: Scenarios) -> Floats:
    """The most that the scheme's own rule asks for, after any first round that fails."""
    rule = scenarios.scheme.second_round
    assert rule is not None and scenarios.initial_rate is not None
    rate = scenarios.initial_rate[:, None]
    information = rate * _FAILED_SHARES
    efficiency = redundancy_efficiency(scenarios.link)
    nack = Nack.of(information, rate, scenarios.min_rate[:, None], efficiency)
    longest: Floats = np.broadcast_to(rule(nack).length, information.shape).max(axis=1)
    return longest


def _longest_round(scenarios: Scenarios) -> Any:
    scheme, rate = scenarios.scheme, scenarios.initial_rate
    assert rate is not None
    curves = curves_at(scenarios, rate)
    if isinstance(curves, SteppedCurves):
        answer = curves.steps(rate)
        return (answer.length * _wide_bins(answer)).max(axis=1)
    joint, limits, places = curves.joint, curves.limits(rate), _first_places(curves, rate)
    information = modem.information(joint.order[:, None], places)
    if scheme.second_round is not None:
        least = scheme.least_retried(limits) * (1 + 1e-12) if scheme.least_retried else 0
        lowest = limits._replace(information=np.clip(least, information, information[:, -1:]))
        return scheme.second_round(lowest).length.max(axis=1)
    price, least = np.zeros(rate.size), np.zeros_like(limits.rate)
    if scenarios.closed_forms is None and scheme.follows_goal:
        price, least = (solved := curves.solve(rate)).price, curves.retried_from(rate, solved)
    places = np.clip(modem.log_snr_for(joint.order, least), places, places[:, -1:])
    # Below its tables, round 1 says nothing more of round 2.
    known = np.maximum(places, joint.first_log_snr(np.full_like(limits.rate, joint.score_range[0])))
    nack, second = curves.after_nack(limits, places if curves.payload_bits is not None else known)
    needed = PricedLengths(nack, second, curves.planned_for).choose(price, slice(None)).needed
    nack = nack._replace(information=modem.information(joint.order[:, None], places))
    return (SecondRound.counting_on(needed, nack).length * np.isfinite(least)).max(axis=1)


class _Rows(NamedTuple):
    log_snr: Floats
    length: Floats
    failure: Floats
    below: Floats
    """The chance of a lower first round."""
    is_nack: Floats
    """The chance that such a first round fails."""


class _Tabulator:
    def __init__(self, curves: JointCurves, rate: Floats, rule: Rule) -> None:
        self._curves, self._limits, self._rule = curves, curves.limits(rate), rule
        self._waterfall = curves.waterfall(rate)

    def rows(self, log_snr: Floats, length: Floats | None = None) -> _Rows:
        """The rule's own rows, or with `length` what would come of those lengths."""
        nack, second = self._curves.after_nack(self._limits, log_snr[None])
        own, needed = follow(self._rule, nack)
        if length is not None:
            needed = needed * (own / np.maximum(length, TINY))
        failure = np.where(own > 0, second.failure(np.where(own > 0, needed, 0)), 1)
        below = self._curves.joint.first_round(nack.information).failure
        is_nack = (
            self._waterfall.failure(nack.information) if self._waterfall else np.ones_like(below)
        )
        return _Rows(log_snr, own[0], failure[0], below[0], is_nack[0])

    def with_jumps(self, places: Floats) -> Floats:
        """Two more places, close on either side, wherever round 2 starts or stops being sent."""
        is_sent = self.rows(places).length > 0
        for cell in np.diff(is_sent).nonzero()[0]:
            low, high = places[cell : cell + 2]
            while high - low > _JUMP_WIDTH_DB * NATS_PER_DB:
                finer = np.linspace(low, high, 33)
                step = max(int(((self.rows(finer).length > 0) != is_sent[cell]).argmax()), 1)
                low, high = finer[step - 1 : step + 1]
            places = np.append(places, [low, high])
        return np.unique(places)

    def refined(self, places: Floats) -> _Rows:
        for _ in range(_HALVINGS):
            rows = self.rows(places)
            middle, length, failure, _, is_nack = (
                (values[:-1] + values[1:]) / 2 for values in rows
            )
            true, chance = self.rows(middle), np.diff(rows.below) * is_nack
            risk = np.maximum(
                abs(self.rows(middle, length).failure - true.failure), abs(failure - true.failure)
            )
            error = chance * np.maximum(
                risk / (chance @ true.failure + rows.below[0] + TINY),
                abs(length - true.length) / (1 + true.length),
            )
            error[np.diff(places) <= _JUMP_WIDTH_DB * NATS_PER_DB] = 0
            worst = np.argsort(-error)[: _MOST_ROWS - places.size]
            if not (worst := worst[error[worst] > _ERROR_OF_A_STEP]).size:
                return rows
            places = np.unique(np.append(places, middle[worst]))
        return self.rows(places)


@np.errstate(all="ignore")
def find_plan(scenario: Scenarios) -> Plan:
    """The table for one scenario at its `initial_rate`, fine enough for plain interpolation."""
    scenario, rate, word = at_its_rate(scenario), scenario.initial_rate, None
    assert rate is not None
    curves = curves_at(scenario, rate)
    if isinstance(curves, SteppedCurves):
        log_snr, length, failure = _step_rows(curves.steps(rate))
        word = np.searchsorted(np.unique(np.append(length, 0)), length)
    else:
        tabulator = _Tabulator(curves, rate, rule_of(scenario))
        places = tabulator.with_jumps(np.unique(_first_places(curves, rate)))
        log_snr, length, failure, *_ = tabulator.refined(places)
    snr = np.exp(log_snr) * scenario.link.implementation_loss
    final_rate = np.maximum(
        rate / (1 + length), scenario.min_rate * scenario.scheme.variable_length
    )
    return Plan(snr, length, final_rate, 1 - failure, word)
