"""`pa_harq_adaptive` from its definition: a golden-section search at thousands of gains."""

import numpy as np
from scipy import special, stats


def gauss_grid(edges, order=3):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def chance_above(y, x, sigma):
    """Pr(g ≥ y | ĝ = x): from SciPy, or for large arguments over the imaginary part of q."""
    a, b = np.broadcast_arrays(np.sqrt(2 * (1 - sigma**2) * x) / sigma, np.sqrt(2 * y) / sigma)
    chance, small = np.empty(a.shape), b <= 9
    offset = np.minimum(a, b + 9)[small]  # further out the answer is 1, and SciPy overflows
    chance[small] = stats.ncx2.sf(b[small] ** 2, 2, offset**2)
    z, weights = np.polynomial.hermite_e.hermegauss(16)
    terms = special.ndtr(a[~small, None] - np.sqrt(b[~small, None] ** 2 - z**2))
    chance[~small] = terms @ weights / weights.sum()
    return chance


def best_final_rate(x, p, sigma, min_rate, rate):
    """(r, S) for each predicted gain, searching over the log of the gain y that is planned for."""
    shortfall = np.maximum(rate - np.log1p(p * x), 1e-300)

    def plan(log_y):
        c = np.log1p(p * np.exp(log_y))
        return np.maximum(rate * c / (shortfall + c), min_rate), chance_above(
            np.exp(log_y), x, sigma
        )

    least = np.expm1(np.minimum(min_rate * shortfall / (rate - min_rate), 200)) / p
    low = np.log(np.maximum(least, 1e-16 * np.minimum(x, 1 / p)))
    high = np.maximum(2 * np.log(np.sqrt(x) + 4 * sigma), low)
    for _ in range(62):
        step = 0.382 * (high - low)
        left_wins = np.prod(plan(low + step), axis=0) >= np.prod(plan(high - step), axis=0)
        low, high = np.where(left_wins, low, low + step), np.where(left_wins, high - step, high)
    return plan(low)


def adaptive_figures(snr_db, sigma, min_rate, initial_rate, cells=150):
    p, rate = 10 ** (snr_db / 10), initial_rate
    t, t_min = np.expm1(rate) / p, np.expm1(min_rate) / p
    top = min(t, t_min + 45, 200)
    fine = np.geomspace(1e-11, 1, cells)
    edges = [[0], top * fine, top * (1 - fine), np.linspace(0, top, cells)]
    if min_rate:
        fine = np.geomspace(min(sigma, 1e-4) * 1e-3, 100, 3 * cells)
        edges += [t_min * (1 - fine), t_min * (1 + fine)]
    x, weight = gauss_grid(np.unique(np.clip(np.concatenate(edges), 0, top)))
    weight = weight * np.exp(-x)
    final, success = best_final_rate(x, p, sigma, min_rate, rate)
    outage = weight @ (1 - success) + np.exp(-top) - np.exp(-t)
    figures = {
        "average_rate": rate * np.exp(-t) + weight @ (final * success),
        "outage_probability": outage,
    }
    if min_rate:
        decoded = np.exp(-t) + weight @ success
        figures["throughput"] = decoded / (np.exp(-t) / rate + weight @ (1 / final))
    return figures


def fixed_harq_figures(snr_db, sigma, min_rate, initial_rate):
    """The defining integral over every gain that fails round 1, with no use of symmetry."""
    p, rate = 10 ** (snr_db / 10), initial_rate
    t, half = np.expm1(rate) / p, np.expm1(rate / 2) / p
    first, rescued, repeats = np.exp(-t), 0.0, rate >= 2 * min_rate
    if repeats and sigma:
        top, fine = min(t, 200), np.geomspace(1e-13, 1, 200)
        edges = np.r_[0, top * fine, top * (1 - fine), np.linspace(0, top, 400)]
        edges = np.r_[edges, half * (1 - fine), half * (1 + fine)]
        x, weight = gauss_grid(np.unique(np.clip(edges, 0, top)), order=8)
        rescued = (weight * np.exp(-x)) @ chance_above((t - x) / (1 + p * x), x, sigma)
    elif repeats:
        rescued = np.exp(-half) - first
    return {
        "average_rate": rate * (first + rescued / 2),
        "throughput": rate * (first + rescued) / (1 - repeats * np.expm1(-t)),
        "outage_probability": -np.expm1(-t) - rescued,
    }
