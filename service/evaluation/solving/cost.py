"""Estimates how long rows take to solve, and refuses a table that is too much work.

The estimates decide where work runs, how a table is cut into parts, and whether it is within the
limits, so they can be rough. A *group* is rows that the core computes in one call. Its work is the
*searches* for its answers, and any lookup *tables* of its channel, which are built once for the
rows that share them. The core's evaluator for the group says what each costs and which limit
counts. This module adds that up over rows and speeds.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from paharq_core.questions import Floats, Indices, evaluator_for, real_link, speeds_tried
from service.evaluation.conversion.groups import Group
from service.evaluation.conversion.links import too_many_channels
from service.models import limits
from service.models.problems import problem

# A search over speeds answers many speeds in each call to the core, and makes about so many calls.
_CALLS_OVER_SPEEDS = 8
# Up to so many bits of feedback, a search counts twice towards its limit, and beyond them far more.
_FEW_BITS = 3
# This much time counts as one search, so that work known only in seconds shares the same limit.
_SEARCH_SECONDS = 1.5e-3
MOST_SECONDS = limits.MAX_SEARCHES * _SEARCH_SECONDS
"""The work that a direct request may have, which is one that is not sent as a job."""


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
    building = [g for g in groups if evaluator_for(g.scenarios).table_effort() is not None]
    return sum(float(_table_seconds(alike)[1].sum()) for alike in _by_channel(building))


def _by_channel(groups: list[Group]) -> Iterator[list[Group]]:
    """The groups in one list for each channel. They must come in order of their channel."""
    return (
        list(some) for _, some in groupby(groups, lambda g: real_link.fading_of(g.scenarios.link))
    )


def _speeds(group: Group) -> int:
    """How many speeds are tried for each row: one, unless the rows give a range of speeds."""
    return speeds_tried(group.scenarios) if group.over_speeds else 1


def _search_seconds(group: Group) -> float:
    effort = evaluator_for(group.scenarios).effort()
    evaluations = effort.evaluations
    if group.question == "required_snr":
        evaluations *= effort.answers_per_required_snr
    calls = _CALLS_OVER_SPEEDS if group.over_speeds else 1
    for_rows = effort.row_seconds * group.rows.size * _speeds(group)
    return evaluations * (effort.call_seconds * calls + for_rows)


def _table_seconds(alike: list[Group]) -> tuple[Indices, Floats]:
    """For groups of one channel: an order of their rows, and each one's seconds for new tables.

    The seconds are in that order. Tables lie on a grid over the SNR and the prediction's quality,
    and only the first row in each cell pays. The first group's evaluator speaks for them all.
    """
    sizes = [group.rows.size for group in alike]
    tables = evaluator_for(alike[0].scenarios).table_effort()
    if tables is None:
        return np.arange(sum(sizes)), np.zeros(sum(sizes))
    speeds = np.repeat([_speeds(g) for g in alike], sizes)
    cells = np.hstack([tables.cells_of(group.scenarios) for group in alike])
    cells[1:, speeds > 1] = -1  # a search over speeds visits the same cells, whatever the row
    order = np.lexsort(cells)
    is_new = np.diff(cells[:, order], prepend=np.inf) != 0
    for_prediction = tables.prediction_seconds * is_new[1:].any(axis=0)
    for_snr = tables.snr_seconds * is_new.any(axis=0)
    seconds = (for_prediction + for_snr) * speeds[order]
    seconds[0] += tables.first_seconds
    return order, tables.factor * seconds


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
    """The work of these groups, where 1 is the most that a direct request may have."""
    # Without an array, a direct request is held to its searches alone.
    building = [group for group in groups if is_job or group.scenarios.link.tx_antennas]
    return _all_table_seconds(building) / MOST_SECONDS + sum(map(_share_of_searches, groups))


def _share_of_searches(group: Group) -> float:
    """The share of a direct request's limit that the searches take. Cheap ones do not count."""
    scenarios = group.scenarios
    effort = evaluator_for(scenarios).effort()
    if not (effort.is_costly or group.over_speeds):
        return 0.0
    most = limits.MAX_ADAPTIVE_SEARCHES if effort.has_strict_limit else limits.MAX_SEARCHES
    if (bits := scenarios.feedback_bits) is not None:
        most //= limits.SEARCHES_PER_MANY_BITS if bits > _FEW_BITS else 2
    searches = {"rate": 0, "optimize": 1, "required_snr": limits.SEARCHES_PER_TARGET}
    return searches[group.question] * group.rows.size * _speeds(group) / most
