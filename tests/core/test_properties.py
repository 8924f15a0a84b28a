"""What must hold over the whole accepted range. Seeded."""

import numpy as np
import pytest

import paharq_core as core
from paharq_core.numerics.special import scaled_exp1
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.schemes.registry import SCHEMES
from paharq_core.search.optimum import global_best_rate
from tests.oracles import spread

SNR_DB, SIGMA, MIN_RATE, RATE = np.hstack(
    [spread.scenarios(600, 3), np.transpose(spread.corners())]
)
SNR = 10 ** (SNR_DB / 10)
# pa_harq_optimal is held to 0.2 % of the best, and test_optimal.py has its searches.
EXACT = [name for name, scheme in SCHEMES.items() if not scheme.follows_goal]
CURVES = {name: scheme.closed_forms for name, scheme in SCHEMES.items()}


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


@pytest.mark.parametrize("scheme", EXACT)
@pytest.mark.parametrize("objective", ["average_rate", "throughput"])
@pytest.mark.parametrize("limited", [False, True])
def test_no_rate_on_a_dense_grid_beats_the_optimum(scheme, objective, limited):
    rows = (MIN_RATE > 0).nonzero()[0][: 10 if CURVES[scheme].costly else 100, None]
    link = {"snr": SNR[rows], "sigma": SIGMA[rows], "min_rate": MIN_RATE[rows], "scheme": scheme}
    room = np.maximum(np.log1p(40 * SNR[rows]) - MIN_RATE[rows], 1)
    grid = MIN_RATE[rows] + room * np.sort(np.r_[np.geomspace(1e-6, 1, 60), np.linspace(0, 1, 90)])
    tried = core.evaluate(**link, initial_rate=grid)
    values, limit = getattr(tried, objective), None
    if limited:
        limit = np.clip(tried.outage_probability[:, 70:71] * 1.001, 1e-15, 0.999)
        values = np.where(tried.outage_probability <= limit, values, -1)
    best = core.optimize(**link, objective=objective, max_outage=limit)
    if scheme == "basic_arq" and objective == "average_rate" and not limited:
        values = np.where(grid <= best.initial_rate + 1e-3 * room, values, -1)  # its first peak
    assert not (best.outage_probability > (limit if limited else 1)).any()
    found = np.nan_to_num(getattr(best, objective)[:, 0], nan=-1)
    assert (found >= values.max(axis=1) - 1e-6 * np.abs(found) - 1e-12).all()


@pytest.mark.parametrize("scheme", ["pa_harq", "pa_harq_adaptive", "basic_arq_strict", "diversity"])
def test_each_shortcut_to_the_best_rate_agrees_with_the_global_search(scheme):
    rows = slice(120 if CURVES[scheme].costly else None)
    link = RayleighLink.of(SNR[rows], SIGMA[rows], MIN_RATE[rows])
    with np.errstate(all="ignore"):
        rates = (
            CURVES[scheme].best_rate(link),
            global_best_rate(CURVES[scheme], link, "average_rate"),
        )
        quick, searched = (CURVES[scheme].performance(link, rate) for rate in rates)
    assert quick.average_rate == pytest.approx(searched.average_rate, rel=1e-9, abs=1e-12)
    has_a_peak = searched.first_round_success_probability > 1e-4
    assert has_a_peak.mean() > 0.5
    assert rates[0][has_a_peak] == pytest.approx(rates[1][has_a_peak], rel=0, abs=2e-5)


def test_the_matched_speed_is_worst_for_the_paper_and_best_for_the_adaptive_scheme():
    roof = core.Geometry(carrier_hz=2.68e9, feedback_delay_s=5e-3, separation_m=1.5 * 0.11186285746)
    speeds = np.r_[roof.matched_speed_mps * 3.6, 120.8, 120.9, np.arange(60, 181, 5)]
    link = {"snr": 100, "sigma": roof.sigma(speeds / 3.6), "min_rate": 2}
    paper = core.optimize(**link).average_rate
    assert paper.argmin() == 0 and paper[1] - paper[0] < 1e-3
    assert core.optimize(**link, scheme="pa_harq_adaptive").average_rate.argmax() == 0


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("limit", [None, 0.1])
def test_no_scenarios_give_no_answers(scheme, limit):
    """The searches come to this whenever every scenario has dropped out."""
    given = {"sigma": [], "min_rate": 2, "scheme": scheme, "max_outage": limit}
    assert core.required_snr(**given, target_rate=3).shape == (0,)
    for objective in ("average_rate", "throughput"):
        assert core.optimize(**given, snr=10, objective=objective).average_rate.shape == (0,)


@pytest.mark.parametrize("scheme", EXACT)
@pytest.mark.parametrize("limited", [False, True])
def test_the_required_snr_of_an_optimum_is_its_own(scheme, limited):
    rows = slice(15 if CURVES[scheme].costly else 300)
    link = {"sigma": SIGMA[rows], "min_rate": MIN_RATE[rows], "scheme": scheme}
    if limited:
        link["max_outage"] = np.geomspace(1e-4, 0.5, SNR[rows].size)
    reached = core.optimize(snr=SNR[rows], **link).average_rate
    needed = core.required_snr(target_rate=np.where(reached > 0, reached, 1), **link)
    known = reached > 1e-12
    assert known.mean() > 0.3
    assert needed[known] == pytest.approx(SNR[rows][known], rel=1e-5)
