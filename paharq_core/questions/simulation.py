"""A Monte Carlo run of one scenario, as a sequence of chunks with a random stream each.

A *trial* is one packet, sent through both HARQ rounds. A *chunk* is a fixed number of trials, and
chunk i draws from `SeedSequence(seed, spawn_key=(i,))`. It leaves a `Tally` of counts and sums.
Tallies are added in the order of their chunks, and the rule for stopping is checked after each. So
the result is the same whether one process does all chunks or many share them, and whether or not
the run was interrupted.

`Run` says what is to be simulated, when to stop and what the tally means. It is cheap to make.
`Simulation` also holds the rule for round 2, which can take seconds to plan, and does the chunks.
The scenario's evaluator supplies what sends the packets (`senders`).

A packet's *share* is its final rate over its initial rate R: 1 if round 1 decodes it, less if it
takes a round 2, and 0 if it is lost. Rates are in nats per channel use.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from paharq_core.montecarlo import estimate
from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.montecarlo.tally import Tally
from paharq_core.questions.chooser import evaluator_for
from paharq_core.questions.deadline import at_its_rate
from paharq_core.questions.scenarios import Scenarios

# While no packet has been decoded, the half-width that is wanted is zero. This floor keeps the
# square of a ratio to it finite.
_LEAST_HALF_WIDTH = 1e-100


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """Everything that the result of a simulation depends on. Make one with `Run.of`."""

    scenario: Scenarios
    """A single scenario, with its SNR and its initial rate."""
    trials: int
    """How many packets to send, at most."""
    seed: int
    target_relative_error: float | None = None
    """The run stops once the 95 % half-width of the average rate is this share of it."""
    payload_nats: float | None = None
    """The size of a packet, given only to choose the finite-blocklength decoder."""
    speed_spread: SpeedSpread | None = None
    """Gives each packet a true speed of its own, which the rule for round 2 does not know."""

    @classmethod
    def of(cls, scenario: Scenarios, **options: Any) -> "Run":
        """The run of one scenario that has its initial rate. `options` are the other fields.

        That rate settles which delay limit holds. The scenario's `method` is dropped, since an
        approximate formula changes nothing in how packets are sent.
        """
        return cls(scenario=replace(at_its_rate(scenario), method="exact"), **options)

    @cached_property
    def chunk_trials(self) -> int:
        """The trials in each chunk but the last, which may have fewer."""
        return evaluator_for(self.scenario).trial_counts().chunk

    @property
    def chunks(self) -> int:
        """How many chunks all the trials fill. The two minus signs round the quotient up."""
        return -(-self.trials // self.chunk_trials)

    def is_precise_enough(self, tally: Tally) -> bool:
        if self.target_relative_error is None or not tally.trials:
            return False
        return _half_width(tally) <= self.target_relative_error * estimate.mean_share(tally)

    def expected_trials(self, tally: Tally) -> float:
        """How many trials the whole run will take, judged by those in `tally`."""
        if self.target_relative_error is None or not tally.trials:
            return self.trials
        wanted = max(self.target_relative_error * estimate.mean_share(tally), _LEAST_HALF_WIDTH)
        times_too_wide = max(_half_width(tally) / wanted, 1)
        # The width of the interval falls with the square root of the trials.
        return min(tally.trials * times_too_wide**2, self.trials)

    def is_over(self, tally: Tally) -> bool:
        return tally.trials >= self.trials or self.is_precise_enough(tally)

    def estimate(self, tally: Tally) -> Estimate:
        """The rates and chances that a tally of this run stands for, with their 95 % intervals."""
        scenario = self.scenario
        scheme = scenario.scheme
        assert scenario.initial_rate is not None
        initial_rate = scenario.initial_rate.item()
        # A scheme that sends round 1 on two resources at once delivers only half of R with it.
        first_round_rate = initial_rate / scheme.first_round_length
        relative_length = scheme.first_round_length + tally.extra_length / tally.trials
        if scheme.variable_length and scenario.min_rate.item() == 0:
            # With no delay limit the true mean can be infinite, and a sample's would mislead.
            relative_length = math.nan
        share_low, share_high = estimate.share_interval(tally)
        outage_low, outage_high = estimate.outage_interval(tally)
        decoded = (tally.first_round + tally.second_round) / tally.trials
        return Estimate(
            trials=tally.trials,
            initial_rate=initial_rate,
            average_rate=first_round_rate * estimate.mean_share(tally),
            average_rate_std_error=first_round_rate * estimate.share_std_error(tally),
            average_rate_ci_low=first_round_rate * share_low,
            average_rate_ci_high=first_round_rate * share_high,
            throughput=initial_rate * decoded / relative_length,
            outage_probability=estimate.lost(tally) / tally.trials,
            outage_ci_low=outage_low,
            outage_ci_high=outage_high,
            first_round_success_probability=tally.first_round / tally.trials,
            retransmission_probability=tally.retransmitted / tally.trials,
            relative_length=relative_length,
        )


def _half_width(tally: Tally) -> float:
    """Half of the 95 % interval of the mean share."""
    low, high = estimate.share_interval(tally)
    return (high - low) / 2


class Simulation:
    """A run with its rule for round 2 prepared. It pickles, so any process can do any chunk.

    A run that fits into one chunk is just that chunk:

    >>> scenario = Scenarios(
    ...     scheme_name="pa_harq", snr=np.array([100.0]), sigma=np.array([0.1]),
    ...     initial_rate=np.array([4.0]), min_rate=np.array([2.0]),
    ... )
    >>> simulation = Simulation(Run.of(scenario, trials=100_000, seed=1))
    >>> tally = simulation.to_the_end()
    >>> tally == simulation.chunk(0), round(simulation.run.estimate(tally).average_rate, 1)
    (True, 2.9)
    """

    @np.errstate(all="ignore")
    def __init__(self, run: Run) -> None:
        evaluator = evaluator_for(run.scenario)
        self.run = run
        self._block_trials = evaluator.trial_counts().block
        self._send = evaluator.sender(run.payload_nats, run.speed_spread)

    @np.errstate(all="ignore")
    def chunk(self, index: int) -> Tally:
        """Simulate the chunk of this index, a block of packets at a time."""
        run = self.run
        stream = np.random.SeedSequence(run.seed, spawn_key=(index,))
        rng = np.random.Generator(np.random.SFC64(stream))
        trials = min(run.chunk_trials, run.trials - index * run.chunk_trials)
        tally = Tally()
        for done in range(0, trials, self._block_trials):
            packets = min(self._block_trials, trials - done)
            tally = tally.plus(self._send(rng, packets))
        return tally

    def to_the_end(self) -> Tally:
        """Do one chunk after another in this process, until the run is over."""
        tally = Tally()
        while not self.run.is_over(tally):
            next_index = tally.trials // self.run.chunk_trials
            tally = tally.plus(self.chunk(next_index))
        return tally
