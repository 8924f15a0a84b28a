"""The quantiles of a real channel, against SciPy and against plain draws. Seeded."""

import numpy as np
import pytest
from scipy import special, stats

import paharq_core as core
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.tables import rician
from tests.oracles import real_link

DB = 10 / np.log(10)


@pytest.mark.parametrize("antennas", [1, 2, 16])
@pytest.mark.parametrize("k_factor", [None, 0.01, 10, 1000])
def test_flat_round_1_is_noncentral_chi_square(k_factor, antennas):
    scores, k = np.arange(-6.0, 6.1), k_factor or 0
    gain = stats.ncx2(2 * antennas, 2 * antennas * k, scale=0.5 / (1 + k))
    found = rician.first_log_gains(Fading("flat", 0, k_factor, antennas), scores)
    assert DB * (found - np.log(gain.ppf(special.ndtr(scores)))) == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(
    ("k_factor", "antennas", "sigma", "phase"),
    [
        (10, 1, 0.9, 2.0),
        (3, 2, 0.3, 0.3),
        (100, 4, 0.6, np.pi),
        (1, 1, 1e-4, 1e-4),
        (5, 1, 0.01, 1.0),  # the turn of the ray is all that counts
        (5, 3, 0.5, 0.0),
    ],
)
def test_flat_round_2_is_that_of_plain_draws(k_factor, antennas, sigma, phase):
    """Each packet's round 2 is placed among the quantiles for its round 1, which must be fair."""
    rng, fading, count = np.random.default_rng(4), Fading("flat", 0, k_factor, antennas), 400_000
    ray, scatter = np.sqrt(k_factor / (1 + k_factor)), np.sqrt(0.5 / (1 + k_factor))
    z, q = scatter * rng.standard_normal((2, count, antennas, 2)).view(complex)[..., 0]
    second = ray * np.exp(1j * phase) + np.sqrt(1 - sigma**2) * z + sigma * q
    first, second = (np.log(np.sum(abs(h) ** 2, axis=1)) for h in (ray + z, second))
    knots = rician.first_log_gains(fading, np.linspace(-5, 5, 201))
    scores = np.array([-3.0, -2, 0, 1.5])
    rises = rician.second_log_gains(fading, knots, scores, sigma, phase) - knots[:, None]
    for rise, chance in zip(rises.T, special.ndtr(scores), strict=True):
        below = np.mean(second - first < np.interp(first, knots, rise))
        assert abs(below - chance) < 4 * np.sqrt(chance / count) + 0.02 * chance


def test_a_fade_at_one_frequency_does_not_lose_a_packet_of_the_highest_mcs():
    """On a narrow band its outage is that of a notch, which a few frequencies would overstate."""
    link = core.RealLink(fading="tdl_c", bandwidth_hz=1e6, modem="nr_256qam")
    given = {"scheme": "open_loop", "sigma": 1, "initial_rate": link.mcs_rates[-1], "link": link}
    snr = core.required_snr(**given, max_outage=0.003)
    _, power, delay = real_link._taps("tdl_c", None)
    band = np.sqrt(power / 2)[:, None] * np.exp(-0.2j * np.pi * np.outer(delay, np.arange(96) / 96))
    rng, gains = np.random.default_rng(5), []
    for _ in range(40):
        taps = rng.standard_normal((25_000, power.size, 2)).view(complex)[..., 0]
        gain = abs(taps @ band) ** 2
        gains.append(gain[snr * gain.min(axis=1) < 1000])  # the others have 30 dB everywhere
    for step_db, sign in ((-0.15, 1), (0.15, -1)):
        nats = real_link.information(snr * 10 ** (step_db / 10) * np.concatenate(gains), 8)
        lost = np.count_nonzero(nats.mean(axis=1) < given["initial_rate"])
        assert sign * (lost - 3000) > -3 * np.sqrt(3000)
