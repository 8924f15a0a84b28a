"""A simulation as a sequence of chunks, each with a random stream of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from paharq_core.montecarlo import estimate, fading_link
from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.rays import Rays
from paharq_core.montecarlo.simulated_link import SimulatedLink, SpeedSpread
from paharq_core.montecarlo.tally import Tally
from paharq_core.montecarlo.taps import Taps
from paharq_core.numerics.arrays import Floats
from paharq_core.questions.deadline import at_its_rate
from paharq_core.questions.plans import rule_of
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import Objective
from paharq_core.radio.links.real_link import (
    PAPERS_LINK,
    RealLink,
    fading_of,
    modulation_of,
    redundancy_efficiency,
    unevenness,
)
from paharq_core.radio.retransmission.nacks import Nack, Rule
from paharq_core.radio.retransmission.waterfall import Waterfall
from paharq_core.schemes.registry import find_scheme
from paharq_core.schemes.scheme import PacketRule

# Both sizes decide which random numbers a seed gives, so changing either changes every result.
CHUNK_TRIALS = 2**18
BLOCK_TRIALS = 2**17  # drawn at a time, so that the arrays stay in the cache
_LEAST_HALF_WIDTH = 1e-100  # keeps a square finite while no packet has been decoded


@dataclass(frozen=True, kw_only=True)
class Run:
    """Everything that the result of a simulation depends on."""

    scheme: str
    snr: float
    sigma: float
    min_rate: float
    initial_rate: float
    trials: int
    seed: int
    target_relative_error: float | None = None
    payload_nats: float | None = None  # given for the finite-blocklength decoder only
    speed_spread: SpeedSpread | None = None
    link: RealLink = PAPERS_LINK
    ray_phase: float = 0.0
    travel_wavelengths: float | None = None
    objective: Objective = "average_rate"
    max_outage: float | None = None
    payload_bits: float | None = None
    feedback_bits: int | None = None

    @classmethod
    def of(cls, scenario: Scenarios, **options: Any) -> "Run":
        """The run of one scenario that has its initial rate. `options` are the other members."""
        members = vars(at_its_rate(scenario)).items()
        numbers = {name: value.item() for name, value in members if isinstance(value, np.ndarray)}
        return cls(
            scheme=scenario.scheme_name,
            objective=scenario.objective,
            link=scenario.link,
            feedback_bits=scenario.feedback_bits,
            **numbers,
            **options,
        )

    @cached_property
    def chunk_trials(self) -> int:
        """A real link's packets cost more, so its chunks are shorter."""
        return (
            CHUNK_TRIALS if self.link.is_papers else fading_link.chunk_trials(fading_of(self.link))
        )

    @property
    def chunks(self) -> int:
        return -(-self.trials // self.chunk_trials)

    def scenario(self) -> Scenarios:
        return Scenarios(
            scheme_name=self.scheme,
            objective=self.objective,
            link=self.link,
            snr=np.array([self.snr]),
            sigma=np.array([self.sigma]),
            ray_phase=np.array([self.ray_phase]),
            min_rate=np.array([self.min_rate]),
            initial_rate=np.array([self.initial_rate]),
            travel_wavelengths=_if_given(self.travel_wavelengths),
            max_outage=_if_given(self.max_outage),
            payload_bits=_if_given(self.payload_bits),
            feedback_bits=self.feedback_bits,
        )

    def is_precise_enough(self, tally: Tally) -> bool:
        if self.target_relative_error is None or not tally.trials:
            return False
        low, high = estimate.share_interval(tally)
        return (high - low) / 2 <= self.target_relative_error * estimate.mean_share(tally)

    def expected_trials(self, tally: Tally) -> float:
        """How many trials the whole run will take, judged by those in `tally`."""
        if self.target_relative_error is None or not tally.trials:
            return self.trials
        low, high = estimate.share_interval(tally)
        wanted = max(self.target_relative_error * estimate.mean_share(tally), _LEAST_HALF_WIDTH)
        # The width of the interval falls with the square root of the trials.
        return min(tally.trials * max((high - low) / 2 / wanted, 1) ** 2, self.trials)

    def is_over(self, tally: Tally) -> bool:
        return tally.trials >= self.trials or self.is_precise_enough(tally)

    def estimate(self, tally: Tally) -> Estimate:
        scheme = find_scheme(self.scheme)
        best = self.initial_rate / scheme.first_round_length
        length = scheme.first_round_length + tally.extra_length / tally.trials
        if scheme.variable_length and self.min_rate == 0:
            length = math.nan
        low, high = estimate.share_interval(tally)
        outage_low, outage_high = estimate.outage_interval(tally)
        decoded = (tally.first_round + tally.second_round) / tally.trials
        return Estimate(
            trials=tally.trials,
            initial_rate=self.initial_rate,
            average_rate=best * estimate.mean_share(tally),
            average_rate_std_error=best * estimate.share_std_error(tally),
            average_rate_ci_low=best * low,
            average_rate_ci_high=best * high,
            throughput=self.initial_rate * decoded / length,
            outage_probability=estimate.lost(tally) / tally.trials,
            outage_ci_low=outage_low,
            outage_ci_high=outage_high,
            first_round_success_probability=tally.first_round / tally.trials,
            retransmission_probability=tally.retransmitted / tally.trials,
            relative_length=length,
        )


def _if_given(value: float | None) -> Floats | None:
    return None if value is None else np.array([value])


class Simulation:
    """A run with its per-packet rule prepared. It pickles, so any process can do any chunk."""

    @np.errstate(all="ignore")
    def __init__(self, run: Run) -> None:
        self.run, scenario = run, run.scenario()
        self._send: Callable[[np.random.Generator, int], Tally]
        if run.link.is_papers:
            self._block, quick = BLOCK_TRIALS, scenario.scheme.packet_rule
            if quick is not None and scenario.closed_forms is not None:
                send = quick(scenario.papers_link(), run.initial_rate)
            else:
                send = partial(_send_by, rule_of(scenario))
            self._send = partial(_on_papers_link, run, send)
        else:
            self._block = fading_link.block_trials(fading_of(run.link))
            self._send = _real_link(run, scenario).send

    @np.errstate(all="ignore")
    def chunk(self, index: int) -> Tally:
        run, tally = self.run, Tally()
        stream = np.random.SeedSequence(run.seed, spawn_key=(index,))
        rng = np.random.Generator(np.random.SFC64(stream))
        trials = min(run.chunk_trials, run.trials - index * run.chunk_trials)
        for done in range(0, trials, self._block):
            tally = tally.plus(self._send(rng, min(self._block, trials - done)))
        return tally

    def to_the_end(self) -> Tally:
        """Every chunk in order, in this process."""
        tally = Tally()
        while not self.run.is_over(tally):
            tally = tally.plus(self.chunk(tally.trials // self.run.chunk_trials))
        return tally


def _send_by(rule: Rule, link: SimulatedLink, packets: int) -> Tally:
    return link.send_by(rule, packets)


def _on_papers_link(run: Run, send: PacketRule, rng: np.random.Generator, packets: int) -> Tally:
    link = SimulatedLink(
        rng,
        snr=run.snr / run.link.implementation_loss,
        sigma=run.sigma,
        rate=run.initial_rate,
        min_rate=run.min_rate,
        payload_nats=run.payload_nats,
        speed_spread=run.speed_spread,
    )
    return send(link, packets)


def _drawn_channel(run: Run, snr: float) -> fading_link.DrawnChannel:
    if run.travel_wavelengths is not None:
        return Rays(fading_of(run.link), snr, run.travel_wavelengths, run.speed_spread)
    return Taps(fading_of(run.link), snr, run.sigma, run.ray_phase, run.speed_spread)


def _real_link(run: Run, scenario: Scenarios) -> fading_link.FadingLink:
    rate, payload_bits = np.array([run.initial_rate]), scenario.payload_bits
    order, waterfall = modulation_of(run.link, rate), None
    if scenario.has_waterfall and payload_bits is not None:
        waterfall = Waterfall.of(rate, order, payload_bits, unevenness(fading_of(run.link)))
    return fading_link.FadingLink(
        channel=_drawn_channel(run, scenario.received_snr().item()),
        order=order,
        limits=Nack.of(rate, rate, scenario.min_rate, redundancy_efficiency(run.link)),
        rule=rule_of(scenario),
        waterfall=waterfall,
        combines_rounds=scenario.scheme.combines_rounds,
    )
