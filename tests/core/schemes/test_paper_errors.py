"""One test for each row of the table of the paper's errors in docs/model.md."""

import numpy as np
import pytest
from scipy import integrate, linalg, special

import paharq_core as core

C_AT_110_KMH = 0.8298986315713853
PAPER = {"snr": 100, "sigma": 0.1, "min_rate": 2}


def test_equation_5_is_negative_and_we_take_its_magnitude():
    phi1, phi2 = linalg.sqrtm([[1, 0.6], [0.6, 1]])[0]
    printed = (phi2**2 - phi1**2) / np.hypot(phi2, phi2**2 - phi1**2)
    assert printed < 0
    assert core.sigma_from_correlation(0.6) == pytest.approx(-printed)


def test_equation_5_is_not_what_equation_6_implies():
    assert core.sigma_from_correlation(C_AT_110_KMH) == pytest.approx(0.765, abs=5e-4)
    implied = core.sigma_from_correlation(C_AT_110_KMH, sigma_model="conditional")
    assert implied == pytest.approx(0.558, abs=5e-4)


def test_with_c_on_the_diagonal_no_mismatch_would_matter():
    c = core.correlation_from_mismatch(0.2, scattering="gaussian")
    assert np.linalg.matrix_rank(np.full((2, 2), c)) == 1
    found = core.sigma_from_mismatch(0.2, scattering="gaussian", sigma_model="conditional")
    assert found**2 == pytest.approx(np.linalg.det([[1, c], [c, 1]]))


def test_the_two_terms_of_equation_16_add():
    t_min, t = np.expm1([2, 4]) / 100
    second = integrate.quad(
        lambda x: np.log1p(100 * x) * np.exp(-x) * (1 - core.conditional_cdf(x, x, 0.1)), t_min, t
    )[0]
    found = core.evaluate(**PAPER, initial_rate=4).average_rate
    assert found == pytest.approx(4 * np.exp(-t) + second, rel=1e-9)


def test_step_b_has_the_wrong_first_order_term_and_the_result_is_unbounded():
    assert 0.5 + 0.1 / (4 * np.sqrt(np.pi)) == pytest.approx(0.514, abs=5e-4)
    assert 1 - core.conditional_cdf(1, 1, 0.1) == pytest.approx(0.486, abs=5e-4)
    assert np.isnan(core.optimize(snr=1, sigma=1, method="theorem1").initial_rate)


def test_equation_20_is_not_zero_at_the_optimum_of_equation_16():
    p, rate = 100, core.optimize(**PAPER, method="theorem1").initial_rate
    theta, total = np.expm1(rate), np.expm1(rate) + np.expm1(2)
    k = 2 * p / (total + 2)
    b = -total / (2 * p) * k + np.log1p(total / 2)
    first, z = (rate * np.exp(rate) - p) * np.exp(-theta / p) / p, rate + 1 / p
    middle = np.exp(rate - theta / p) * (
        k - k * (2 * np.exp(rate) - p - 2) / (2 * p * theta) + 2 * b
    )
    assert abs(-first + 0.1 / (4 * np.sqrt(np.pi)) * middle + first / (4 * z)) > 1
    near = core.evaluate(**PAPER, method="theorem1", initial_rate=rate + np.array([-1e-3, 0, 1e-3]))
    assert near.average_rate.argmax() == 1


def test_equation_22_exceeds_the_ergodic_capacity():
    ergodic = np.exp(0.01) * special.exp1(0.01)
    printed, strict = (
        core.evaluate(**PAPER, initial_rate=30, scheme=scheme).average_rate
        for scheme in ("basic_arq", "basic_arq_strict")
    )
    assert printed == pytest.approx(6.9, abs=0.05) and strict < ergodic < printed


@pytest.mark.parametrize("scheme", ["open_loop", "diversity"])
def test_a_delay_limit_binds_the_benchmarks_too(scheme):
    free, bound = core.optimize(snr=2, sigma=0.1, min_rate=[0, 2], scheme=scheme).initial_rate
    assert free < bound == 2


def test_at_sigma_zero_half_of_the_second_rounds_fail():
    found = core.evaluate(snr=100, sigma=0, initial_rate=4)
    assert found.outage_probability == pytest.approx(found.retransmission_probability / 2)
