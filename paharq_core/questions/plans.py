"""A scenario's rule for round 2, as a function and as the table that a scheduler would hold."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import TINY, Floats
from paharq_core.questions.joint_answers import curves_at
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio import modem
from paharq_core.radio.nacks import Nack, Rule
from paharq_core.radio.units import NATS_PER_DB
from paharq_core.schemes.tabulated_rule import TabulatedRule

_FIRST_SCORES = np.arange(-5.5, 5.6, 0.5)
_LEAST_SPAN_DB = 10.0
_JUMP_WIDTH_DB, _NEAR_THE_TOP_DB = 1e-4, 1e-6
# A step is halved while it moves the outage, or the mean length, by more than this share.
_ERROR_OF_A_STEP = 5e-5
_HALVINGS, _MOST_ROWS = 12, 400


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do after a NACK, with one element for each row. Interpolate linearly between rows.

    The rows rise in `first_round_snr`: the linear SNR at which a flat channel would have carried
    the information that round 1 did. Interpolate over its logarithm. Below the first row that row
    holds, and above the last one round 1 has decoded.
    """

    first_round_snr: Floats
    second_round_length: Floats
    """In lengths of round 1; 0 for none."""
    final_rate: Floats
    success_probability: Floats


def rule_of(scenario: Scenarios) -> Rule:
    """The rule of one scenario at its `initial_rate`. It pickles."""
    scheme, rate = scenario.traits, scenario.initial_rate
    assert rate is not None
    if scheme.second_round is not None:
        return scheme.second_round
    if scheme.exact_rule is not None and scenario.closed_forms is not None:
        return scheme.exact_rule(scenario.papers_link(), rate.item())
    return TabulatedRule.of(curves_at(scenario, rate), rate)


class _Rows(NamedTuple):
    log_snr: Floats
    length: Floats
    failure: Floats
    below: Floats
    """The chance of a lower first round."""


class _Tabulator:
    def __init__(self, scenario: Scenarios, rate: Floats) -> None:
        curves, self._rule = curves_at(scenario, rate), rule_of(scenario)
        self._joint, self._limits = (
            curves.joint,
            Nack.of(rate, rate, scenario.min_rate, curves.worth),
        )

    def first_places(self) -> Floats:
        top = modem.log_snr_for(self._joint.order, self._limits.rate).item()
        top -= _NEAR_THE_TOP_DB * NATS_PER_DB
        places = self._joint.first_log_snr(_FIRST_SCORES[None])[0]
        ends = [min(places[0], top - _LEAST_SPAN_DB * NATS_PER_DB), top]
        return np.unique([*places[places < top], *ends])

    def rows(self, log_snr: Floats, length: Floats | None = None) -> _Rows:
        """The rule's own rows, or with `length` what would come of those lengths."""
        information = modem.information(self._joint.order, log_snr)
        own, needed = self._rule(self._limits._replace(information=information))
        if length is not None:
            needed = needed * (own / np.maximum(length, TINY))
        failure = self._joint.given(log_snr[None]).failure(np.where(own > 0, needed, 0)[None])[0]
        below = self._joint.first_round(information[None]).failure[0]
        return _Rows(log_snr, own, np.where(own > 0, failure, 1), below)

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
            middle, length, failure, _ = ((values[:-1] + values[1:]) / 2 for values in rows)
            true, chance = self.rows(middle), np.diff(rows.below)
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
    rate = scenario.initial_rate
    assert rate is not None
    tabulator = _Tabulator(scenario, rate)
    rows = tabulator.refined(tabulator.with_jumps(tabulator.first_places()))
    snr = np.exp(rows.log_snr) * scenario.link.implementation_loss
    final_rate = np.maximum(
        rate / (1 + rows.length), scenario.min_rate * scenario.traits.variable_length
    )
    return Plan(snr, rows.length, final_rate, 1 - rows.failure)
