"""`pa_harq_optimal` on the paper's link: against brute force, and what any best rule must obey."""

from dataclasses import replace

import numpy as np
import pytest

import paharq_core as core
from paharq_core.questions import SCHEMES, Scenarios, find_least_outage
from tests.oracles import spread
from tests.oracles.best_rule import BestRule

BEST = {"scheme": "pa_harq_optimal"}
OBJECTIVES = ["average_rate", "throughput"]
WITHIN = 2e-3  # of the best objective


def goals(count, seed):
    snr_db, sigma, min_rate, max_outage = spread.goals(count, seed)
    return {
        "snr": 10 ** (snr_db / 10),
        "sigma": sigma,
        "min_rate": min_rate,
        "max_outage": max_outage,
    }


def best_value(objective, given):
    return getattr(core.optimize(**BEST | given, objective=objective), objective)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "case",
    [
        *np.transpose(spread.goals(8, seed=1)).tolist(),
        (-4.75, 0.0175, 3.55e-5, 1.08e-4),  # a few deep fades take most of the air time
        (-0.238, 1.0, 0.0342, 0.5),  # the limit is near, but does not bind
    ],
)
def test_the_objective_is_that_of_brute_force(case, objective):
    snr_db, sigma, min_rate, limit = case
    given = {"snr": 10 ** (snr_db / 10), "sigma": sigma, "min_rate": min_rate, "max_outage": limit}
    expected = BestRule(snr_db, sigma, min_rate, objective, limit).best()
    assert np.nan_to_num(best_value(objective, given), nan=-np.inf) == pytest.approx(
        expected, rel=WITHIN
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("limited", [False, True])
def test_no_other_scheme_does_better(objective, limited):
    given = goals(60, seed=2) | ({} if limited else {"max_outage": None})
    best = core.optimize(**BEST, **given, objective=objective)
    assert not (best.outage_probability > (given["max_outage"] if limited else 1)).any()
    # basic_arq breaks the delay limit, and diversity has a second resource within it.
    for scheme in SCHEMES.keys() - {"basic_arq", "diversity", "pa_harq_optimal"}:
        other = best_value(objective, given | {"scheme": scheme})
        assert not (other > np.nan_to_num(getattr(best, objective)) * (1 + WITHIN)).any(), scheme


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_more_snr_or_a_looser_limit_never_lowers_the_objective(objective):
    given = goals(60, seed=3)
    before = np.nan_to_num(best_value(objective, given))
    assert (before > 0).mean() > 0.8
    for name, factor in (("snr", 1.1), ("max_outage", 1.1), ("min_rate", 0.9)):
        after = np.nan_to_num(best_value(objective, given | {name: given[name] * factor}))
        assert (after >= before * (1 - WITHIN)).all(), name


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_required_snr_of_an_optimum_is_its_own(objective):
    given = goals(30, seed=4)
    reached, snr = best_value(objective, given), given.pop("snr")
    known = np.isfinite(reached)
    needed = core.required_snr(
        **BEST, **given, objective=objective, target_rate=np.where(known, reached, 1)
    )
    assert known.mean() > 0.8
    assert 10 * np.log10(needed / snr)[known] == pytest.approx(0, abs=0.02)


def test_the_least_outage_is_the_least_at_any_rate():
    given = goals(40, seed=5)
    scenarios = Scenarios(scheme_name=BEST["scheme"], **given)
    least = find_least_outage(scenarios)[0]
    for times in np.geomspace(1, 8, 40):
        rate = np.minimum(times * given["min_rate"], 50)
        assert (least <= find_least_outage(replace(scenarios, initial_rate=rate))[0] * 1.001).all()
    # Two full rounds of equal length are fixed_harq, which has a formula.
    del given["max_outage"]
    equal = core.evaluate(**given, scheme="fixed_harq", initial_rate=2 * given["min_rate"])
    rare = equal.outage_probability < 0.2
    assert least[rare] == pytest.approx(equal.outage_probability[rare], rel=1e-3)


def test_with_no_goal_it_is_the_adaptive_scheme():
    given = goals(20, seed=6) | {"max_outage": None}
    ours, adaptive = (
        core.optimize(**given, scheme=s) for s in (BEST["scheme"], "pa_harq_adaptive")
    )
    assert ours.average_rate.tolist() == adaptive.average_rate.tolist()
    never_binding = best_value("average_rate", given | {"max_outage": 1 - 1e-9})
    assert never_binding == pytest.approx(adaptive.average_rate, rel=WITHIN)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("limit", [1e-18, 1e-3, 0.999])
def test_the_ends_of_every_range_give_sound_numbers(objective, limit):
    snr_db, sigma, min_rate, rate = np.hstack(
        [spread.scenarios(60, 7), np.transpose(spread.corners())]
    )
    given = {"snr": 10 ** (snr_db / 10), "sigma": sigma, "min_rate": np.maximum(min_rate, 1e-12)}
    given |= BEST | {"objective": objective, "max_outage": limit}
    for found in (core.evaluate(**given, initial_rate=rate), core.optimize(**given)):
        numbers = np.array(list(vars(found).values()))
        known = np.isfinite(found.initial_rate)
        assert known.any() and np.isnan(numbers[:, ~known]).all() and (numbers[:, known] >= 0).all()
        assert (found.outage_probability[known] <= limit).all()
        assert (found.throughput[known] <= found.initial_rate[known] * (1 + 1e-9)).all()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("case", np.transpose(spread.goals(6, seed=8)).tolist())
def test_the_simulated_rule_gives_the_reported_numbers(case, objective):
    given = dict(zip(("snr", "sigma", "min_rate", "max_outage"), case, strict=True))
    given |= BEST | {"snr": 10 ** (case[0] / 10), "objective": objective}
    best = core.optimize(**given)
    run = core.simulate(**given, initial_rate=best.initial_rate, seed=1)
    assert (
        abs(run.average_rate - best.average_rate)
        < 4 * run.average_rate_std_error + 1e-3 * best.average_rate
    )
    lost = best.outage_probability
    assert abs(run.outage_probability - lost) < 4 * np.sqrt(lost / run.trials) + 0.01 * lost + 1e-6


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_with_a_tiny_sigma_no_rate_beats_the_optimum_near_the_least_snr(objective):
    """The outage then hardly depends on the rate, so a small error in it moves the edge far."""
    given = BEST | {"sigma": 0.052, "min_rate": 1, "max_outage": 1e-3, "objective": objective}
    snr = 10 ** np.linspace(3.14, 3.19, 11)
    tried = core.evaluate(**given, snr=snr[:, None], initial_rate=np.linspace(3, 10, 57))
    best = np.nanmax(getattr(tried, objective), axis=1)
    assert (getattr(core.optimize(**given, snr=snr), objective) >= 0.998 * best).all()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_both_targets_are_met_at_the_required_snr_and_not_just_below(objective):
    rng = np.random.default_rng(7)
    target, sigma, least, log_limit = rng.uniform((2, 0.05, 0.5, -4), (5, 1, 2, -1), (40, 4)).T
    given = BEST | {"sigma": sigma, "min_rate": least, "max_outage": 10**log_limit}
    snr = core.required_snr(**given, objective=objective, target_rate=target)
    there, below = (
        getattr(core.optimize(**given, objective=objective, snr=snr * share), objective)
        for share in (1, 10**-0.002)
    )
    assert (there >= target).all() and not (below >= target).any()
