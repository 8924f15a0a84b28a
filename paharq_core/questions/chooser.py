"""The one place that decides which method answers a scenario. `evaluator` has their interface.

To add a method, derive a class from `Evaluator` in a module of its own, and give it a branch here.
"""

from paharq_core.questions.closed_form_evaluator import ClosedFormEvaluator, formulas_for
from paharq_core.questions.evaluator import Evaluator
from paharq_core.questions.joint_evaluator import RayleighJointEvaluator, TabulatedJointEvaluator
from paharq_core.questions.scenarios import Scenarios


def evaluator_for(scenarios: Scenarios) -> Evaluator:
    """The quickest evaluator that can answer these scenarios.

    Formulas exist only for the paper's link, which is one flat Rayleigh path with a code that
    reaches capacity, and there not for every goal. The choice must not depend on the values in the
    scenarios' arrays, since searches vary those and take any subset of the scenarios.

    >>> import numpy as np
    >>> from dataclasses import replace
    >>> plain = Scenarios(scheme_name="pa_harq_optimal", sigma=np.ones(1), min_rate=np.ones(1))
    >>> type(evaluator_for(plain)).__name__
    'ClosedFormEvaluator'
    >>> type(evaluator_for(replace(plain, objective="throughput"))).__name__
    'RayleighJointEvaluator'
    """
    if not scenarios.link.is_papers:
        return TabulatedJointEvaluator(scenarios)
    curves = formulas_for(scenarios)
    if curves is None:
        return RayleighJointEvaluator(scenarios)
    return ClosedFormEvaluator(scenarios, curves)
