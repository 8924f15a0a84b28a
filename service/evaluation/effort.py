"""About how long a group takes. It only decides where the work runs, so it can be rough."""

from collections.abc import Iterator

from service.evaluation.groups import Group

# One evaluation of a scheme's formulas: the fixed cost of the call, and that of each row.
_PLAIN_SECONDS = (1.5e-4, 1.5e-6)
_COSTLY_SECONDS = (1.5e-3, 1.5e-4)
# How many such evaluations a search takes.
_DIRECT_OPTIMUM, _GLOBAL_OPTIMUM, _SNR_STEPS = 3, 12, 8
_STEP_SECONDS = 1.0


def seconds_for(group: Group) -> float:
    scenarios, scheme = group.scenarios, group.scenarios.traits
    call, row = _COSTLY_SECONDS if scheme.costly else _PLAIN_SECONDS
    evaluations = 1
    if scenarios.initial_rate is None:
        is_plain = scenarios.max_outage is None and scenarios.objective == "average_rate"
        evaluations = _DIRECT_OPTIMUM if is_plain and scheme.best_rate else _GLOBAL_OPTIMUM
    if group.question == "required_snr":
        evaluations *= _SNR_STEPS
    return evaluations * (call + row * scenarios.size)


def in_steps(group: Group) -> Iterator[Group]:
    """A group in parts that are short enough for a progress bar to move."""
    step = max(int(group.rows.size * _STEP_SECONDS / seconds_for(group)), 1)
    for start in range(0, group.rows.size, step):
        rows = slice(start, start + step)
        yield Group(group.question, group.rows[rows], group.scenarios.take(rows))
