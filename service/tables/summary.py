"""A table in a few numbers."""

import numpy as np

from service.evaluation.answers import Answers
from service.models.kinds import RATE_UNIT
from service.models.results import RESULT_FIELDS
from service.models.table_results import Spread, Summary

_SUMMARISED = [name for name in Summary.model_fields if name in RESULT_FIELDS]


def rate_units(answers: Answers) -> list[str]:
    """The units of the answered rows, or of all if there are none."""
    choices, sound = answers.inputs.rate_unit.choices, answers.remarks.sound
    return [unit for unit, rows in choices.items() if (rows & sound).any()] or list(choices)


def summarise(answers: Answers) -> Summary:
    summary = Summary(rows=answers.inputs.size, answered=int(answers.remarks.sound.sum()))
    has_one_unit = len(rate_units(answers)) == 1
    for name in _SUMMARISED:
        values = answers.numbers(name)
        values = values[~np.isnan(values)]
        if values.size and (has_one_unit or RESULT_FIELDS[name].unit != RATE_UNIT):
            spread = Spread(least=values.min(), median=float(np.median(values)), mean=values.mean())
            setattr(summary, name, spread)
            if name == "margin_db":
                summary.share_with_margin = float(np.mean(values >= 0))
    return summary
