"""A simulation's run: when it stops, its seed, its chunks and its arguments."""

import math
import pickle

import numpy as np
import pytest

import paharq_core as core
from paharq_core import simulate
from paharq_core.montecarlo.tally import Tally
from paharq_core.questions import Run, Scenarios, Simulation
from paharq_core.questions.senders import CHUNK_TRIALS
from tests.core.cases import SCHEMES, USUAL, scenario


def run_of(*, scheme, trials, seed, link=None, **numbers):
    arrays = {name: np.array([value], dtype=float) for name, value in numbers.items()}
    one = Scenarios(scheme_name=scheme, link=link or core.RealLink(), **arrays)
    return Run.of(one, trials=trials, seed=seed)


def relative_half_width(run):
    return (run.average_rate_ci_high - run.average_rate_ci_low) / 2 / run.average_rate


def test_a_run_stops_at_the_first_chunk_that_meets_its_target():
    run = simulate(**USUAL, trials=10**8, target_relative_error=1.5e-3, seed=6)
    shorter = simulate(**USUAL, trials=run.trials - CHUNK_TRIALS, seed=6)
    assert relative_half_width(run) <= 1.5e-3 < relative_half_width(shorter)
    assert run == simulate(**USUAL, trials=run.trials, seed=6)


def test_a_target_out_of_reach_stops_at_the_trial_limit():
    assert simulate(**USUAL, trials=300_001, target_relative_error=1e-6, seed=6).trials == 300_001


def test_a_run_that_decodes_nothing_is_not_taken_for_precise():
    run = simulate(**scenario(0, 0.1, 5, 6), trials=600_000, target_relative_error=0.5, seed=6)
    assert (run.average_rate, run.trials) == (0, 600_000)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_seed_decides_the_result(scheme):
    first, again, other = (
        simulate(scheme=scheme, **USUAL, trials=50_000, seed=s) for s in (7, 7, 8)
    )
    assert first == again != other


def test_chunks_differ_and_can_be_done_anywhere_in_any_order():
    given = {"scheme": "pa_harq_adaptive", **USUAL, "trials": 2 * CHUNK_TRIALS + 5, "seed": 9}
    run = run_of(**given)
    copy = pickle.loads(pickle.dumps(Simulation(run)))
    last, middle, first = (copy.chunk(index) for index in (2, 1, 0))
    assert first != middle
    assert run.estimate(Tally().plus(first).plus(middle).plus(last)) == simulate(**given)


def test_a_simulation_pickles_with_its_plan():
    link = core.RealLink(k_factor=3, rx_antennas=2)
    run = run_of(
        scheme="pa_harq_adaptive",
        snr=30,
        sigma=0.5,
        min_rate=1,
        initial_rate=4,
        trials=9999,
        seed=1,
        link=link,
    )
    simulation = Simulation(run)
    assert pickle.loads(pickle.dumps(simulation)).chunk(0) == simulation.chunk(0)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"sigma": 1.1}, "sigma"),
        ({"snr": math.nan}, "snr"),
        ({"initial_rate": 1}, "min_rate"),
        ({"target_relative_error": 0}, "target_relative_error"),
        ({"payload_nats": 0}, "payload_nats"),
        ({"scheme": "basic_arq", "payload_nats": 100}, "basic_arq_strict"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        simulate(**{**USUAL, "seed": 1, **change})
