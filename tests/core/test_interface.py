"""The public names of the library, which every release keeps, and their argument checks."""

import math

import pytest

import paharq_core as core

KEPT = {
    *("evaluate", "optimize", "required_snr", "Performance"),
    *("simulate", "Estimate", "SpeedSpread"),
    *("Geometry", "correlation_from_mismatch", "sigma_from_correlation", "sigma_from_mismatch"),
    *("sigma_with_nmse_floor", "marcum_q", "conditional_cdf", "conditional_pdf"),
    *("RealLink", "plan", "Plan"),
}
MODEM = core.RealLink(modem="nr_64qam")
ROOF = {"carrier_hz": 2.99792458e9, "feedback_delay_s": 0.004, "separation_m": 0.2}


def test_the_exports_are_the_names_that_are_kept():
    assert set(core.__all__) == KEPT
    assert all(getattr(core, name).__doc__ for name in KEPT)


def test_a_geometry_worked_by_hand():
    roof = core.Geometry(**ROOF, scattering="gaussian", sigma_model="conditional", nmse_floor=0.1)
    assert (roof.wavelength_m, roof.matched_speed_mps) == pytest.approx((0.1, 50))
    assert roof.matched_delay_s([-40, 0]).tolist() == pytest.approx([0.005, math.inf])
    assert roof.matched_separation_m(-45) == pytest.approx(0.18)
    assert roof.mismatch_wavelengths(-45) == pytest.approx(0.2)
    # The floor takes a tenth of the predictable power c².
    predictable = [1, math.exp(-2 * (0.2 * math.pi) ** 2)]
    assert roof.sigma([50, 45]) ** 2 == pytest.approx([1 - 0.9 * c2 for c2 in predictable])


@pytest.mark.parametrize("name", [*ROOF, "nmse_floor"])
def test_every_number_of_a_geometry_may_be_a_list(name):
    given = ROOF | {"nmse_floor": 0.1}
    values = [given[name], 0.9 * given[name]]
    each = [core.Geometry(**given | {name: value}).sigma(45) for value in values]
    assert core.Geometry(**given | {name: values}).sigma(45).tolist() == pytest.approx(each)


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
