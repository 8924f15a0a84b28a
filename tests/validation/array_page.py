"""The sections of the validation page on an array, with their comparisons."""

import math

from paharq_core.questions import Simulation
from service.evaluation.evaluator import answer_one
from service.evaluation.operations.simulation import SimulatedScenario
from service.models.problems import ProblemError
from service.models.requests import Scenario, SimulateRequest
from tests.oracles import spread
from tests.oracles.real_link import reference
from tests.validation.comparisons import Comparison

WITHIN_DB = 0.3


def _answer(question, fields):
    return answer_one(question, Scenario.model_validate(fields))


def _place(fields):
    return tuple(float(fields.get(name, 1)) for name in ("tx_antennas", "rx_antennas", "speed_kmh"))


def within_bounds(row):
    fields = {name: value for name, value in row.items() if not name.endswith(("_low", "_high"))}
    result, compared = _answer("optimize", fields), []
    for name in ("throughput", "outage_probability", "beam_gain_db"):
        if f"{name}_low" in row:
            low, high = float(row[f"{name}_low"]), float(row[f"{name}_high"])
            # A bound of zero is met exactly, which rounding must not undo.
            middle, allowed = (low + high) / 2, (high - low) / 2 * (1 + 1e-12)
            compared.append(Comparison(name, _place(row), middle, getattr(result, name), allowed))
    return compared


def with_sionna(row):
    allowed = {"beam_gain_db": 0.2, "required_snr_db": WITHIN_DB + 0.2}
    result = _answer("required_snr", {n: value for n, value in row.items() if n not in allowed})
    return [
        Comparison(f"Sionna's {name}", _place(row), float(row[name]), getattr(result, name), within)
        for name, within in allowed.items()
    ]


def with_simulator(case, trials):
    """At the best initial rate. Allowed are four standard errors, and 0.3 dB or 2 %."""
    try:
        ours = _answer("optimize", case)
    except ProblemError as error:
        assert error.code == "infeasible", error
        return []
    at_rate = case | {"initial_rate": ours.initial_rate}
    simulated = SimulatedScenario(SimulateRequest(**at_rate, trials=trials, seed=1))
    run = simulated.result(Simulation(simulated.run).to_the_end())
    errors = {
        "average_rate": run.average_rate_std_error,
        "outage_probability": math.sqrt(max(ours.outage_probability, 1 / trials) / trials),
    }
    # The best rule would plan anew for another SNR, so its outage moves as a fixed rule's does.
    fixed = at_rate | {"scheme": "fixed_harq"} if case["scheme"] == "pa_harq_optimal" else at_rate
    weaker, same = (_answer("rate", fixed | {"snr_db": case["snr_db"] - x}) for x in (WITHIN_DB, 0))
    compared = []
    for name, error in errors.items():
        value, base = getattr(ours, name), getattr(same, name)
        moved = abs(getattr(weaker, name) / base - 1) if base else 0
        allowed = 4 * error + min(max(moved, 0.02), 1) * value
        subject = f"`{case['scheme']}` {name}"
        compared.append(Comparison(subject, _place(case), getattr(run, name), value, allowed))
    return compared


def references(page, rows=slice(None)):
    page.say("## An array, against plain simulation and Sionna")
    page.say(
        "The first bounds come from 2¹⁶ packets, ray by ray, at 0.3 dB less and more, with a "
        "search by brute\nforce. Expected is their middle."
    )
    cases = "mast's antennas, vehicle's, km/h"
    page.worst(within_bounds, [(row,) for row in reference("array")[rows]], cases)
    page.say(
        "Sionna 2.2's own CDL channels gave the beam's gain, and the SNR at which one round of 2 "
        "npcu loses a\ntenth of 4,000 packets. That SNR has a noise of about 0.2 dB, which is "
        "allowed on top of 0.3 dB."
    )
    page.worst(with_sionna, [(row,) for row in reference("sionna_cdl")[rows]], cases)


def simulations(page, count, trials):
    page.say("## An array, against the simulator")
    page.say(
        f"{count} seeded scenarios range over the profiles, arrays, beams, modems and speeds, with "
        f"limits on the\nloss down to 0.001. Expected is the simulation of {trials:,} packets, ray "
        "by ray. Allowed are four\nstandard errors, and 0.3 dB or 2 %, whichever is wider."
    )
    cases = [(case, trials) for case in spread.arrays(count, seed=3)]
    page.worst(with_simulator, cases, "mast's antennas, vehicle's, km/h")
