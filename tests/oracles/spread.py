"""Seeded scenarios over the whole accepted range, weighted towards its hard parts."""

import itertools

import numpy as np


def scenarios(count, seed, least_sigma=1e-9):
    """Arrays of snr_db, sigma, min_rate and initial_rate."""
    rng = np.random.default_rng(seed)

    def log_uniform(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    def one_of(*options):
        return np.choose(rng.integers(len(options), size=count), options)

    snr_db = rng.uniform(-30, 80, count)
    p = 10 ** (snr_db / 10)
    sigma = one_of(
        rng.uniform(0.01, 1, count),
        log_uniform(least_sigma, 1),
        log_uniform(0.003, 0.3),
        np.minimum(1.0001 - log_uniform(1e-6, 0.3), 1),
    )
    min_rate = one_of(
        0.0,
        np.log1p(p * log_uniform(1e-3, 20)),
        np.log1p(p * log_uniform(1e-14, 1)),
        np.log1p(p) * rng.uniform(0, 1, count),
    )
    rate = one_of(
        np.log1p(np.expm1(min_rate) + p * log_uniform(1e-2, 50)),
        np.log1p(np.expm1(min_rate) + p * log_uniform(1e-9, 1)),
        min_rate + log_uniform(1e-5, 50),
        np.maximum(min_rate * rng.uniform(1, 4, count), 1e-6),
    )
    return snr_db, sigma, min_rate, np.minimum(rate, 50)


def corners():
    """(snr_db, sigma, min_rate, initial_rate) at the ends of every range."""
    rates = [(0, 1e-6), (0, 50), (1e-9, 50), (2, 4), (49, 50)]
    return [(s, g, *r) for s, g, r in itertools.product((-30, 80), (0, 1e-8, 1), rates)]
