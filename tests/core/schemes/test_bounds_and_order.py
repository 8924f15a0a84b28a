"""The bounds of each scheme's figures, and how the schemes and speeds rank. Seeded."""

import numpy as np
import pytest

import paharq_core as core
from paharq_core.numerics.special import scaled_exp1
from paharq_core.schemes.registry import SCHEMES
from tests.core.cases import MIN_RATE, RATE, SIGMA, SNR


def figures(scheme, sigma=SIGMA):
    return core.evaluate(snr=SNR, sigma=sigma, min_rate=MIN_RATE, initial_rate=RATE, scheme=scheme)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_figures_are_finite_add_up_and_are_continuous_at_zero(scheme):
    found = figures(scheme)
    assert np.isfinite(found.throughput[MIN_RATE > 0]).all()
    assert ((found.average_rate >= 0) & (found.average_rate <= RATE * (1 + 1e-12))).all()
    assert (found.outage_probability >= 0).all()
    second_round = 1 - found.first_round_success_probability - found.outage_probability
    assert (
        (second_round > -1e-12) & (second_round < found.retransmission_probability + 1e-6)
    ).all()
    at_zero, beside = figures(scheme, 0), figures(scheme, 1e-12)
    assert beside.average_rate == pytest.approx(at_zero.average_rate, rel=1e-6, abs=1e-12)


def test_the_schemes_are_in_order():
    plain, paper, ours = (
        figures(s).average_rate for s in ("open_loop", "pa_harq", "pa_harq_adaptive")
    )
    assert (plain <= paper * (1 + 1e-12)).all()
    assert (paper <= scaled_exp1(1 / SNR)).all()  # the ergodic capacity
    assert (paper <= ours * (1 + 1e-5) + 1e-12).all()


def test_the_matched_speed_is_worst_for_the_paper_and_best_for_the_adaptive_scheme():
    roof = core.Geometry(carrier_hz=2.68e9, feedback_delay_s=5e-3, separation_m=1.5 * 0.11186285746)
    speeds = np.r_[roof.matched_speed_mps * 3.6, 120.8, 120.9, np.arange(60, 181, 5)]
    link = {"snr": 100, "sigma": roof.sigma(speeds / 3.6), "min_rate": 2}
    paper = core.optimize(**link).average_rate
    assert paper.argmin() == 0 and paper[1] - paper[0] < 1e-3
    assert core.optimize(**link, scheme="pa_harq_adaptive").average_rate.argmax() == 0
