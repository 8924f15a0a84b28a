"""About how long rows take. It sizes a table's parts and sets the limits, so it can be rough."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from paharq_core.questions import Floats, Indices, grid_cells, real_link, speeds_tried
from service.evaluation.conversion.groups import Group
from service.evaluation.conversion.links import too_many_channels
from service.models import limits
from service.models.problems import problem

# One evaluation of a scheme at a rate: the fixed cost of the call, and that of each row.
_PLAIN_SECONDS = (1.5e-4, 1.5e-6)
_COSTLY_SECONDS = (1.5e-3, 1.5e-4)
_JOINT_SECONDS = (8e-4, 1e-4)
# How many such evaluations a search takes.
_DIRECT_OPTIMUM = 3
_GLOBAL_OPTIMUM = 12
_SNR_STEPS = 8
_NEWTON_TIMES = 1.5
_WATERFALL_TIMES = 3
_FEW_BITS_TIMES = 5
_MANY_BITS_TIMES = 50
_FEW_BITS = 3
# The building of a channel's tables: at first, for each new prediction, and for each new SNR there.
_FLAT_SECONDS = (0.01, 0.004, 0)
_WIDEBAND_SECONDS = (0.1, 0.02, 0.006)
_ARRAY_SECONDS = (0.3, 0.3, 0.02)
_USUAL_SELECTIVITIES = (1.0, 20.0)  # a narrower band takes more draws, and a wider one dearer ones
_MOST_TIMES_IF_NARROW = 8
_SEARCH_SECONDS = 1.5e-3  # what counts as one search towards a limit
MOST_SECONDS = limits.MAX_SEARCHES * _SEARCH_SECONDS
"""The work that a direct request may have."""


def in_order(groups: list[Group]) -> tuple[Indices, Floats]:
    """The rows, with those that share tables side by side, and the seconds that each adds."""
    rows = [np.empty(0, dtype=np.intp)]
    seconds = [np.empty(0)]
    for alike in _by_channel(groups):
        order, tables = _table_seconds(alike)
        searches = [np.full(g.rows.size, _search_seconds(g) / g.rows.size) for g in alike]
        rows.append(np.concatenate([group.rows for group in alike])[order])
        seconds.append(np.concatenate(searches)[order] + tables)
    return np.concatenate(rows), np.concatenate(seconds)


def seconds_for(groups: list[Group]) -> float:
    return sum(map(_search_seconds, groups)) + _all_table_seconds(groups)


def _all_table_seconds(groups: list[Group]) -> float:
    real = [group for group in groups if not group.scenarios.link.is_papers]
    return sum(float(_table_seconds(alike)[1].sum()) for alike in _by_channel(real))


def _by_channel(groups: list[Group]) -> Iterator[list[Group]]:
    """The groups come in order of their channel."""
    return (
        list(some) for _, some in groupby(groups, lambda g: real_link.fading_of(g.scenarios.link))
    )


def _speeds(group: Group) -> int:
    return speeds_tried(group.scenarios) if group.over_speeds else 1


def _search_seconds(group: Group) -> float:
    scenarios = group.scenarios
    curves = group.scenarios.closed_forms
    call, row = (
        _JOINT_SECONDS if curves is None else _COSTLY_SECONDS if curves.costly else _PLAIN_SECONDS
    )
    evaluations: float = _WATERFALL_TIMES if scenarios.has_waterfall else 1
    if (bits := scenarios.feedback_bits) is not None:
        evaluations = _MANY_BITS_TIMES if bits > _FEW_BITS else _FEW_BITS_TIMES
    if scenarios.initial_rate is None:
        is_plain = scenarios.max_outage is None and scenarios.objective == "average_rate"
        is_direct = is_plain and curves and curves.best_rate
        evaluations *= _DIRECT_OPTIMUM if is_direct else _GLOBAL_OPTIMUM
    if group.question == "required_snr":
        by_newton = curves is None and scenarios.link.is_papers and bits is None
        evaluations *= _NEWTON_TIMES if by_newton else _SNR_STEPS
    calls = _SNR_STEPS if group.over_speeds else 1
    return evaluations * (call * calls + row * group.rows.size * _speeds(group))


def _table_seconds(alike: list[Group]) -> tuple[Indices, Floats]:
    """For groups of one channel: the order of their rows, and what each then has to build."""
    sizes = [group.rows.size for group in alike]
    link = alike[0].scenarios.link
    if link.is_papers:
        return np.arange(sum(sizes)), np.zeros(sum(sizes))
    fading = real_link.fading_of(link)
    speeds = np.repeat([_speeds(g) for g in alike], sizes)
    cells = np.hstack([grid_cells(group.scenarios) for group in alike])
    cells[1:, speeds > 1] = -1  # a search over speeds visits the same cells, whatever the row
    order = np.lexsort(cells)
    is_new = np.diff(cells[:, order], prepend=np.inf) != 0
    if fading.array is not None:
        times = (1 + fading.antennas) / 2
        costs = _ARRAY_SECONDS
    elif fading.selectivity:
        narrow, wide = np.divide(fading.selectivity, _USUAL_SELECTIVITIES)
        times = min(max(1 / narrow / fading.antennas**2, 1), _MOST_TIMES_IF_NARROW)
        times = max(times, min(wide, 4) * fading.antennas, fading.antennas / 2)
        costs = _WIDEBAND_SECONDS
    else:
        times = 1
        costs = _FLAT_SECONDS
    seconds = (costs[1] * is_new[1:].any(axis=0) + costs[2] * is_new.any(axis=0)) * speeds[order]
    seconds[0] += costs[0]
    return order, times * seconds


def check_limits(groups: list[Group], *, is_job: bool = False) -> None:
    """Refuse a table that would hold its connection for many minutes, or as a job for hours."""
    times = limits.TIMES_FOR_A_JOB if is_job else 1
    if (channels := len(list(_by_channel(groups)))) > times * limits.MAX_CHANNELS:
        raise too_many_channels(channels)
    if share_of_limit(groups, is_job=is_job) > times + 1e-9:
        cure = "Send it to /jobs/batch or /jobs/sweep, which take ten times as much, or split it."
        raise problem(
            "too_large",
            "rows",
            f"The limit is {times * limits.MAX_SEARCHES:,} optima for pa_harq_optimal, a real link "
            f"or a range of speeds, and {times * limits.MAX_ADAPTIVE_SEARCHES:,} for "
            f"pa_harq_adaptive. A row with a target counts as {limits.SEARCHES_PER_TARGET}, and "
            "one with a range of speeds 35 to 60 times. feedback_bits counts twice, and from 4 "
            f"bits on {limits.SEARCHES_PER_MANY_BITS} times. Tables count for the time that "
            f"they take to build. {'Split the table.' if is_job else cure}",
        )


def share_of_limit(groups: list[Group], *, is_job: bool = False) -> float:
    """Their work, where 1 is the most that a direct request may have."""
    # Without an array, a direct request is held to its searches alone.
    building = [group for group in groups if is_job or group.scenarios.link.tx_antennas]
    return _all_table_seconds(building) / MOST_SECONDS + sum(map(_share_of_searches, groups))


def _share_of_searches(group: Group) -> float:
    scenarios = group.scenarios
    curves = group.scenarios.closed_forms
    if not (curves is None or curves.costly or group.over_speeds):
        return 0.0
    is_adaptive = curves and curves.costly and not scenarios.scheme.follows_goal
    most = limits.MAX_ADAPTIVE_SEARCHES if is_adaptive else limits.MAX_SEARCHES
    if (bits := scenarios.feedback_bits) is not None:
        most //= limits.SEARCHES_PER_MANY_BITS if bits > _FEW_BITS else 2
    searches = {"rate": 0, "optimize": 1, "required_snr": limits.SEARCHES_PER_TARGET}
    return searches[group.question] * group.rows.size * _speeds(group) / most
