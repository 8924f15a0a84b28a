"""The protocols told literally: complex channels, and information that adds up to the payload.

Lengths are in units of the first round, so a packet holds R nats.
"""

import numpy as np
from scipy import special

from tests.oracles.brute_force import best_final_rate, gauss_grid


def _complex_normal(rng, count):
    return (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)


def second_length(scheme, gain, snr, sigma, min_rate, initial_rate):
    """The length of round 2 after a NACK at each predicted gain; 0 where there is none."""
    capacity, rate = np.log1p(snr * gain), initial_rate
    if scheme == "pa_harq":
        return np.where((capacity >= min_rate) & (capacity < rate), rate / capacity - 1, 0)
    if scheme == "pa_harq_adaptive" and rate > min_rate:
        # The search is too slow for every packet, and its answer is smooth in this angle.
        angle = np.linspace(0, np.pi / 2, 401)[1:-1]
        top = min(np.expm1(rate) / snr, 25)
        knots = top * np.sin(angle) ** 4
        final, _ = best_final_rate(knots, snr, sigma, min_rate, rate)
        return np.where(capacity < rate, rate / np.interp(gain, knots, final) - 1, 0)
    if scheme == "basic_arq":
        return np.where(capacity >= min_rate, 1.0, 0)
    return np.full(gain.shape, float(scheme == "basic_arq_strict" and rate >= 2 * min_rate))


def send_packets(*, scheme, snr, sigma, min_rate, initial_rate, packets, seed, true_sigma=None):
    """Whether each packet was decoded, and its length. `sigma` plans, `true_sigma` fades."""
    rng = np.random.default_rng(seed)
    fading = sigma if true_sigma is None else true_sigma
    predicted = _complex_normal(rng, packets)
    received = np.sqrt(1 - fading**2) * predicted + fading * _complex_normal(rng, packets)
    first_gain, second_gain = abs(predicted) ** 2, abs(received) ** 2
    if scheme == "diversity":
        return np.log1p(snr * (first_gain + second_gain)) >= initial_rate, np.full(packets, 2.0)

    first = np.log1p(snr * first_gain)
    acked = first >= initial_rate
    extra = ~acked * second_length(scheme, first_gain, snr, sigma, min_rate, initial_rate)
    second = extra * np.log1p(snr * second_gain)
    if scheme == "basic_arq":
        rescued = (extra > 0) & (second_gain >= first_gain)
    elif scheme == "basic_arq_strict":
        rescued = second >= initial_rate
    else:
        rescued = first + second >= initial_rate
    return acked | rescued, 1 + extra


def _both_below(h, k, correlation):
    """The bivariate normal distribution function, by Owen's formula."""
    root = np.sqrt(1 - correlation**2)
    wedges = sum(special.owens_t(u, (v / u - correlation) / root) for u, v in ((h, k), (k, h)))
    return (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - wedges


def finite_block_figures(*, scheme, snr, sigma, min_rate, initial_rate, payload_nats):
    """(average rate, outage) under the normal approximation, integrated over both gains."""
    rate, rho = initial_rate, np.sqrt(1 - sigma**2)
    edges = np.concatenate((np.linspace(0, 5, 126), np.sqrt(np.expm1([min_rate, rate]) / snr)))
    first_amplitude, first_weight = (v[:, None] for v in gauss_grid(np.unique(edges)))
    x = first_amplitude**2
    first_weight = first_weight * 2 * first_amplitude * np.exp(-x)

    centre, (unit, weight) = rho * first_amplitude, gauss_grid(np.linspace(0, 1, 61))
    low, high = np.maximum(centre - 4.5 * sigma, 0), centre + 4.5 * sigma
    amplitude = low + (high - low) * unit
    rice = special.i0e(2 * centre * amplitude / sigma**2) * 2 * amplitude / sigma**2
    weight = first_weight * weight * (high - low) * rice
    weight *= np.exp(-(((amplitude - centre) / sigma) ** 2))
    y = amplitude**2

    def variance(gain):
        return (1 - (1 + snr * gain) ** -2.0) * rate / payload_nats

    def deficit(gain):
        return (rate - np.log1p(snr * gain)) / np.sqrt(variance(gain))

    if scheme == "diversity":
        decoded = np.sum(weight * special.ndtr(-deficit(x + y)))
        return rate / 2 * decoded, 1 - decoded

    nack = special.ndtr(deficit(x))
    extra = second_length(scheme, x, snr, sigma, min_rate, rate)
    if scheme == "basic_arq_strict":
        rescued = nack * special.ndtr(-deficit(y))
    else:
        missing = rate - np.log1p(snr * x) - extra * np.log1p(snr * y)
        total = variance(x) + np.maximum(extra, 1e-9) * variance(y)
        correlation = np.sqrt(variance(x) / total)
        rescued = nack - _both_below(deficit(x), missing / np.sqrt(total), correlation)
    rescued = rescued * (extra > 0)
    average_rate = rate * np.sum(weight * (1 - nack + rescued / (1 + extra)))
    return average_rate, np.sum(weight * (nack - rescued))
