"""A simulation as a sequence of chunks, each with a random stream of its own."""

import math
from dataclasses import dataclass

import numpy as np

from paharq_core.montecarlo import estimate
from paharq_core.montecarlo.estimate import Estimate
from paharq_core.montecarlo.simulated_link import SimulatedLink, SpeedSpread
from paharq_core.montecarlo.tally import Tally
from paharq_core.radio.link import Link
from paharq_core.schemes.registry import find_scheme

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

    @property
    def chunks(self) -> int:
        return -(-self.trials // CHUNK_TRIALS)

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


class Simulation:
    """A run with its per-packet rule prepared. It pickles, so any process can do any chunk."""

    def __init__(self, run: Run) -> None:
        self.run = run
        link = Link.of(np.array([run.snr]), np.array([run.sigma]), np.array([run.min_rate]))
        with np.errstate(all="ignore"):
            self._send = find_scheme(run.scheme).packet_rule(link, run.initial_rate)

    def chunk(self, index: int) -> Tally:
        run = self.run
        stream = np.random.SeedSequence(run.seed, spawn_key=(index,))
        link = SimulatedLink(
            np.random.Generator(np.random.SFC64(stream)),
            snr=run.snr,
            sigma=run.sigma,
            rate=run.initial_rate,
            min_rate=run.min_rate,
            payload_nats=run.payload_nats,
            speed_spread=run.speed_spread,
        )
        trials = min(CHUNK_TRIALS, run.trials - index * CHUNK_TRIALS)
        tally = Tally()
        with np.errstate(all="ignore"):
            for done in range(0, trials, BLOCK_TRIALS):
                tally = tally.plus(self._send(link, min(BLOCK_TRIALS, trials - done)))
        return tally

    def to_the_end(self) -> Tally:
        """Every chunk in order, in this process."""
        tally = Tally()
        while not self.run.is_over(tally):
            tally = tally.plus(self.chunk(tally.trials // CHUNK_TRIALS))
        return tally
