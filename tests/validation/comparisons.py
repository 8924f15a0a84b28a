"""Each function takes one case, and gives what the core computes beside what is expected."""

import math
from typing import NamedTuple

import paharq_core as core
from paharq_core.schemes.registry import SCHEMES
from tests.oracles import brute_force, precise

ADAPTIVE = "pa_harq_adaptive"
NAMES = [*(name for name, scheme in SCHEMES.items() if not scheme.follows_goal), "theorem1"]


class Comparison(NamedTuple):
    subject: str
    case: tuple
    expected: float
    computed: float
    allowed: float

    @property
    def error(self):
        return abs(self.computed - self.expected)

    @property
    def share_of_allowed(self):
        return math.inf if math.isnan(self.error) else self.error / self.allowed


def arguments(name, snr_db, sigma, min_rate):
    choice = {"method" if name == "theorem1" else "scheme": name}
    return {"snr": 10 ** (snr_db / 10), "sigma": sigma, "min_rate": min_rate, **choice}


def evaluate(name, scenario):
    return core.evaluate(**arguments(name, *scenario[:3]), initial_rate=scenario[3])


def _expected(name, scenario):
    if name == ADAPTIVE:
        return brute_force.adaptive_figures(*scenario)
    if name == "fixed_harq":
        return brute_force.fixed_harq_figures(*scenario)
    return precise.Scenario(*scenario).figures(name)


def _allowed(name, figure, expected):
    if figure == "outage_probability":
        return 1e-3 * expected + 1e-6 if name == ADAPTIVE else 1e-9
    return (1e-5 if name == ADAPTIVE else 1e-8) * abs(expected) + 1e-12


def published_q(a, b, q):
    return [Comparison(f"Q₁({a}, {b})", (a, b), q, core.marcum_q(a, b), 1e-6)]


def marcum_q(a, b):
    q = float(precise.marcum_tails(a, b)[0])
    return [Comparison("Q₁(a, b)", (a, b), q, core.marcum_q(a, b), 1e-11 * q)]


def sigma(mismatch, scattering, model):
    expected = precise.sigma(mismatch, scattering, model)[1]
    found = core.sigma_from_mismatch(mismatch, scattering=scattering, sigma_model=model)
    return [Comparison(f"σ, `{scattering}`, `{model}`", (mismatch,), expected, found, 1e-9)]


def figures(name, scenario):
    found = evaluate(name, scenario)
    return [
        Comparison(f"`{name}` {f}", scenario, value, getattr(found, f), _allowed(name, f, value))
        for f, value in _expected(name, scenario).items()
    ]


def best_rate(name, link):
    """Against the top of the parabola through the oracle's values around our optimum."""
    best = core.optimize(**arguments(name, *link))
    rate, step = best.initial_rate, 1e-3 * min(best.initial_rate, 1)
    at_jump = name in ("basic_arq_strict", "fixed_harq") and abs(rate - 2 * link[2]) < step
    if not rate - step > link[2] or best.first_round_success_probability < 1e-3 or at_jump:
        return []  # there is no optimum, it is at an end, or the curve is flat
    before, at, after = (
        _expected(name, (*link, rate + offset))["average_rate"] for offset in (-step, 0, step)
    )
    top = rate + step / 2 * (after - before) / (2 * at - before - after)
    return [Comparison(f"`{name}`", link, top, rate, 1e-4)]


def simulated(name, link, trials, seed):
    """Four standard errors are allowed."""
    exact = core.optimize(**arguments(name, *link))
    run = core.simulate(
        **arguments(name, *link), initial_rate=exact.initial_rate, trials=trials, seed=seed
    )
    outage = exact.outage_probability
    errors = {
        "average_rate": run.average_rate_std_error,
        "outage_probability": math.sqrt(outage * (1 - outage) / trials),
    }
    return [
        Comparison(f"`{name}`", link, getattr(exact, figure), getattr(run, figure), 4 * error)
        for figure, error in errors.items()
    ]
