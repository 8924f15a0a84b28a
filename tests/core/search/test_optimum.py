"""The best initial rate on the paper's link, over the whole accepted range. Seeded."""

import numpy as np
import pytest

import paharq_core as core
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.search.optimum import global_best_rate
from tests.core.cases import CURVES, EXACT, MIN_RATE, SIGMA, SNR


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
