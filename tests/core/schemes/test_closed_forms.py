"""The schemes' closed forms against mpmath and brute force, over the whole accepted range."""

import numpy as np
import pytest

from tests.oracles import brute_force, precise, spread
from tests.validation.comparisons import evaluate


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
