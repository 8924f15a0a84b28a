"""The core against mpmath and brute force, over the whole accepted range."""

import numpy as np
import pytest
from scipy import integrate

import paharq_core as core
from tests.oracles import brute_force, precise, published, spread
from tests.validation.comparisons import evaluate


@pytest.mark.parametrize(("a", "b", "q"), published.MARCUM_Q)
def test_marcum_q_against_marcums_table(a, b, q):
    assert core.marcum_q(a, b) == pytest.approx(q, abs=1e-6)


@pytest.mark.parametrize(
    ("a", "b"), [(0, 3), (4.4, 4.5), (4.5, 4.5), (2, 30), (1e8, 1e8 + 9), (9, 2)]
)
def test_marcum_q_keeps_its_digits(a, b):
    expected = float(precise.marcum_tails(a, b)[0])
    assert core.marcum_q(a, b) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("gain", [1e-6, 0.5, 2])
def test_the_distribution_is_the_integral_of_the_density(gain):
    mass = integrate.quad(core.conditional_pdf, 0, gain, args=(1, 0.4))[0]
    assert core.conditional_cdf(gain, 1, 0.4) == pytest.approx(mass, rel=1e-9, abs=0)


@pytest.mark.parametrize("scattering", ["jakes", "gaussian", "rectangular"])
@pytest.mark.parametrize("model", ["paper", "conditional"])
def test_sigma(scattering, model):
    for mismatch in (1e-12, 0.0079, 0.008, 0.38, 700.1):
        found = core.sigma_from_mismatch(mismatch, scattering=scattering, sigma_model=model)
        assert found == pytest.approx(
            precise.sigma(mismatch, scattering, model)[1], rel=1e-11, abs=0
        )


@pytest.mark.parametrize(
    "scenario", [*spread.corners()[::7], *zip(*spread.scenarios(6, seed=1), strict=True)]
)
def test_figures_against_mpmath(scenario):
    oracle = precise.Scenario(*scenario)
    for name in ("pa_harq", "theorem1", "open_loop", "basic_arq", "basic_arq_strict", "diversity"):
        found = evaluate(name, scenario)
        for figure, expected in oracle.figures(name).items():
            floor = 1e-25 if figure == "outage_probability" else 1e-12
            assert getattr(found, figure) == pytest.approx(expected, rel=1e-9, abs=floor), name


@pytest.mark.parametrize(
    "scenario",
    [(52, 1, 10.9, 24.8), (-23, 1, 0.0035, 0.0064), *np.transpose(spread.scenarios(12, 2, 1e-6))],
)
def test_adaptive_against_brute_force(scenario):
    found = evaluate("pa_harq_adaptive", scenario)
    for figure, expected in brute_force.adaptive_figures(*scenario).items():
        relative = 1e-3 if figure == "outage_probability" else 1e-5
        assert getattr(found, figure) == pytest.approx(expected, rel=relative, abs=1e-12)


@pytest.mark.parametrize("scenario", [*spread.corners(), *np.transpose(spread.scenarios(40, 6))])
def test_fixed_harq_against_its_defining_integral(scenario):
    found = evaluate("fixed_harq", scenario)
    for figure, expected in brute_force.fixed_harq_figures(*scenario).items():
        floor = 1e-9 if figure == "outage_probability" else 1e-12
        assert getattr(found, figure) == pytest.approx(expected, rel=1e-8, abs=floor)
