"""The least SNR that meets a target on the paper's link, over the whole accepted range. Seeded."""

import numpy as np
import pytest

import paharq_core as core
from tests.core.cases import CURVES, EXACT, MIN_RATE, SIGMA, SNR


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
