"""About how long a group takes. It only decides where the work runs, so it can be rough."""

from collections.abc import Iterator

from paharq_core.questions import Scenarios, real_link, speeds_tried
from service.evaluation.groups import Group
from service.models import limits
from service.models.problems import problem

# One evaluation of a scheme at a rate: the fixed cost of the call, and that of each row.
_PLAIN_SECONDS, _COSTLY_SECONDS, _JOINT_SECONDS = (1.5e-4, 1.5e-6), (1.5e-3, 1.5e-4), (8e-4, 8e-5)
# How many such evaluations a search takes.
_DIRECT_OPTIMUM, _GLOBAL_OPTIMUM, _SNR_STEPS = 3, 12, 8
# A real channel's tables may not be there yet: for the channel, for each row, and at most.
_FIRST_TABLES_S, _MORE_TABLES_S, _ALL_TABLES_S = 0.15, 0.03, 8.0
_NODE_S, _MOST_NODES = 0.14, 40  # for an array: the draws at one speed, for each antenna
_USUAL_SELECTIVITY = 6.0  # beyond it, the tables take longer in proportion
_WATERFALL_TIMES, _FEW_BITS_TIMES, _MANY_BITS_TIMES, _FEW_BITS = 3, 5, 50, 3
_STEP_SECONDS = 3.0


def _points(group: Group) -> int:
    return group.rows.size * (speeds_tried(group.scenarios) if group.over_speeds else 1)


def _dearness(scenarios: Scenarios) -> float:
    """Against exact feedback and a sharp threshold."""
    if scenarios.feedback_bits is None:
        return _WATERFALL_TIMES if scenarios.has_waterfall else 1
    return _MANY_BITS_TIMES if scenarios.feedback_bits > _FEW_BITS else _FEW_BITS_TIMES


def seconds_for(group: Group) -> float:
    scenarios, curves = group.scenarios, group.scenarios.closed_forms
    call, row = (
        _JOINT_SECONDS if curves is None else _COSTLY_SECONDS if curves.costly else _PLAIN_SECONDS
    )
    call, row = (seconds * _dearness(scenarios) for seconds in (call, row))
    evaluations = 1
    if scenarios.initial_rate is None:
        is_plain = scenarios.max_outage is None and scenarios.objective == "average_rate"
        evaluations = (
            _DIRECT_OPTIMUM if is_plain and curves and curves.best_rate else _GLOBAL_OPTIMUM
        )
    if group.question == "required_snr":
        evaluations *= _SNR_STEPS
    calls = _SNR_STEPS if group.over_speeds else 1
    seconds = evaluations * (call * calls + row * _points(group))
    return seconds if scenarios.link.is_papers else seconds + _for_tables(scenarios, _points(group))


def _for_tables(scenarios: Scenarios, points: int) -> float:
    if (link := scenarios.link).tx_antennas is not None:
        return _NODE_S * (1 + link.rx_antennas) * min(2 * points, _MOST_NODES)
    scale = max(real_link.fading_of(scenarios.link).selectivity / _USUAL_SELECTIVITY, 1)
    return min(scale, 20) * min(_FIRST_TABLES_S + _MORE_TABLES_S * points, _ALL_TABLES_S)


def in_steps(group: Group) -> Iterator[Group]:
    """A group in parts that are short enough for a progress bar to move."""
    step = max(int(group.rows.size * _STEP_SECONDS / seconds_for(group)), 1)
    for start in range(0, group.rows.size, step):
        rows = slice(start, start + step)
        yield group._replace(rows=group.rows[rows], scenarios=group.scenarios.take(rows))


def check_searches(groups: list[Group], field: str = "rows") -> None:
    """Refuse a table whose slow searches would take more than a few minutes."""
    searches = {"rate": 0, "optimize": 1, "required_snr": limits.SEARCHES_PER_TARGET}
    share = 0.0
    for group in groups:
        curves = group.scenarios.closed_forms
        is_adaptive = curves and curves.costly and not group.scenarios.traits.follows_goal
        most = limits.MAX_ADAPTIVE_SEARCHES if is_adaptive else limits.MAX_SEARCHES
        if curves is None or curves.costly or group.over_speeds:
            if (bits := group.scenarios.feedback_bits) is not None:
                most //= limits.SEARCHES_PER_MANY_BITS if bits > _FEW_BITS else 2
            share += searches[group.question] * _points(group) / most
    if share > 1 + 1e-9:
        raise problem(
            "too_large",
            field,
            f"The limit is {limits.MAX_SEARCHES:,} optima for pa_harq_optimal, a real link or a "
            f"range of speeds, and {limits.MAX_ADAPTIVE_SEARCHES:,} for pa_harq_adaptive. A row "
            f"with a target counts as {limits.SEARCHES_PER_TARGET}, and one with a range of speeds "
            "35 to 60 times. feedback_bits counts twice, and from 4 bits on "
            f"{limits.SEARCHES_PER_MANY_BITS} times. Split the table.",
        )
