"""The library refuses a bad argument, and names it."""

import math

import pytest

import paharq_core as core
from tests.core.cases import ROOF

MODEM = core.RealLink(modem="nr_64qam")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: core.Geometry(**ROOF | {"carrier_hz": 3.5}), "carrier_hz"),
        (lambda: core.Geometry(**ROOF | {"separation_m": -1}), "separation_m"),
        (lambda: core.Geometry(**ROOF, scattering="x"), "scattering"),
        (lambda: core.Geometry(**ROOF, sigma_model="x"), "sigma_model"),
        (lambda: core.Geometry(**ROOF, nmse_floor=-10), "nmse_floor"),
        (lambda: core.Geometry(**ROOF).sigma(math.nan), "speed_mps"),
        (lambda: core.evaluate(snr=math.nan, sigma=0.1, initial_rate=4), "snr"),
        (lambda: core.evaluate(snr=100, sigma=2, initial_rate=4), "sigma"),
        (lambda: core.evaluate(snr=100, sigma=0.1, initial_rate=4, min_rate=5), "min_rate"),
        (lambda: core.evaluate(snr=100, sigma=0.1, initial_rate=4, scheme="x"), "scheme"),
        (lambda: core.optimize(snr=100, sigma=0.1, feedback_bits=2), "pa_harq_optimal"),
        (lambda: core.plan(snr=9, sigma=1, scheme="pa_harq_optimal", feedback_bits=7), "feedback"),
        (lambda: core.optimize(snr=100, sigma=0.1, payload_bits=0), "payload_bits"),
        (lambda: core.evaluate(snr=-5, sigma=0.1, initial_rate=4), "not in dB"),
        (lambda: core.evaluate(snr=100, sigma=0.1, initial_rate=None), "initial_rate.* above 0"),
        (lambda: core.optimize(snr=100, sigma=0.1, min_rate=None), "min_rate"),
        (lambda: core.marcum_q(-1, 1), "a must"),
        (lambda: core.optimize(snr=1, sigma=0.1, objective="x"), "objective"),
        (lambda: core.optimize(snr=1, sigma=0.1, objective="throughput"), "min_rate"),
        (lambda: core.optimize(snr=1, sigma=0.1, scheme="diversity", method="theorem1"), "method"),
        (lambda: core.required_snr(sigma=0.1), "target_rate"),
        (lambda: core.RealLink(fading="tdl_a"), "bandwidth_hz"),
        (lambda: core.RealLink(fading="tdl_a", bandwidth_hz=1e7, k_factor=5), "k_factor"),
        (lambda: core.RealLink(k_factor=-3), "not in dB"),
        (lambda: core.RealLink(rx_antennas=1.5), "rx_antennas"),
        (lambda: core.RealLink(modem="lte"), "modem"),
        (lambda: core.optimize(snr=9, sigma=1, scheme="diversity", link=MODEM), "paper's link"),
        (lambda: core.optimize(snr=9, sigma=1, min_rate=4, link=MODEM), "highest MCS"),
        (lambda: core.evaluate(snr=9, sigma=1, initial_rate=0.1, link=MODEM), "lowest MCS"),
        (lambda: core.plan(snr=[9, 10], sigma=1), "one scenario"),
        (lambda: core.plan(snr=9, sigma=1, min_rate=2, max_outage=1e-6), "max_outage"),
    ],
)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
