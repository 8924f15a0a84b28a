"""What a researcher would write from the paper. It shares nothing with the product."""

import numpy as np
from scipy import integrate, optimize, stats

BLOCK = 2**18


def average_rate(snr: float, sigma: float, min_rate: float, rate: float) -> float:
    def second_round(x: float) -> float:
        better = stats.ncx2.sf(2 * x / sigma**2, 2, 2 * (1 - sigma**2) * x / sigma**2)
        return float(np.log1p(snr * x) * better * np.exp(-x))

    t_min = np.expm1(min_rate) / snr
    t = np.expm1(rate) / snr
    return float(rate * np.exp(-t) + integrate.quad(second_round, t_min, t)[0])


def optimum(snr: float, sigma: float, min_rate: float) -> tuple[float, float]:
    """The best initial rate of `pa_harq`, and its average rate."""
    found = optimize.minimize_scalar(
        lambda rate: -average_rate(snr, sigma, min_rate, rate),
        bounds=(min_rate, max(np.log1p(40 * snr), min_rate + 1)),
        method="bounded",
    )
    return float(found.x), float(-found.fun)


def simulate(
    snr: float, sigma: float, min_rate: float, rate: float, blocks: int, seed: int
) -> float:
    """The average rate of `pa_harq` over `blocks` blocks of complex channels."""
    rng = np.random.default_rng(seed)
    total = 0.0
    for _ in range(blocks):
        predicted = (rng.standard_normal(BLOCK) + 1j * rng.standard_normal(BLOCK)) / np.sqrt(2)
        error = (rng.standard_normal(BLOCK) + 1j * rng.standard_normal(BLOCK)) / np.sqrt(2)
        received = np.sqrt(1 - sigma**2) * predicted + sigma * error
        first_gain = np.abs(predicted) ** 2
        second_gain = np.abs(received) ** 2
        capacity = np.log1p(snr * first_gain)
        rescued = (capacity >= min_rate) & (second_gain >= first_gain)
        total += np.where(capacity > rate, rate, np.where(rescued, capacity, 0)).sum()
    return total / (blocks * BLOCK)
