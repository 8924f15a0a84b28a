"""The distribution of round 2's gain, given that of round 1."""

import pytest
from scipy import integrate

import paharq_core as core


@pytest.mark.parametrize("gain", [1e-6, 0.5, 2])
def test_the_distribution_is_the_integral_of_the_density(gain):
    mass = integrate.quad(core.conditional_pdf, 0, gain, args=(1, 0.4))[0]
    assert core.conditional_cdf(gain, 1, 0.4) == pytest.approx(mass, rel=1e-9, abs=0)
