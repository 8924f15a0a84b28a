"""Shows the rule for round 2 in a report: as a small table, or as a plot if it has many steps.

A packet that fails in round 1 may get a second round. The *plan* says how long that is, in rows of
rising *flat SNR*, which is the SNR at which a flat channel would have carried what round 1 did. If
the feedback has only a few bits, each row also has the *feedback word* that the vehicle sends.
`single` calls `plan_parts`.
"""

from itertools import groupby, pairwise

import numpy as np

from service.formats.output import Chart, Section
from service.models.results import PlanRow
from service.reports.sections import shown, with_unit

# A redundancy version says where in a 5G codeword a round starts. The command prints this too.
REDUNDANCY_VERSION = "Round 2 starts at redundancy version 2, or where round 1 stopped."
_HEADING = "Plan for round 2"
_MOST_STEPS_LISTED = 9
# The plot reaches at most this far below the SNR of the plan's last row.
_PLOTTED_DB = 25


def plan_parts(plan: list[PlanRow], has_5g_modem: bool) -> tuple[list[Section], list[Chart]]:
    """The sections and the plots that show a plan. There are none if round 2 is never sent.

    Neighbouring rows with the same length become one step, which is one line of the table.
    """
    if not any(row.second_round_length for row in plan):
        return [], []
    note = REDUNDANCY_VERSION if has_5g_modem else ""
    runs = [[*rows] for _, rows in groupby(plan, lambda row: row.second_round_length)]
    if len(runs) > _MOST_STEPS_LISTED:
        shortest, longest = (end(row.second_round_length for row in plan) for end in (min, max))
        lengths = [[f"{shortest:.2f} to {longest:.2f}, as the last plot shows"]]
        return [Section(_HEADING, ["Length, in lengths of round 1"], lengths, note=note)], [
            _plot(plan)
        ]
    starts = [f"{run[0].first_round_snr_db:.2f} dB" for run in runs[1:]]
    places = [f"From {low} to {high}" for low, high in pairwise(starts)]
    places = [f"Below {starts[0]}", *places, f"From {starts[-1]}"] if starts else ["Any"]
    firsts = [run[0] for run in runs]
    columns = {"Flat SNR of a failed round 1": places}
    if is_stepped := plan[0].feedback_word is not None:
        columns["Feedback word"] = [shown(row.feedback_word) for row in firsts]
    columns["Length, in lengths of round 1"] = [
        f"{row.second_round_length:.3g}" if row.second_round_length else "None" for row in firsts
    ]
    if plan[0].second_round_channel_uses is not None:
        uses = (np.ceil(row.second_round_channel_uses or 0) for row in firsts)
        columns["Channel uses"] = [f"{count:,.0f}" for count in uses]
    if is_stepped:
        chances = (row.success_probability for row in firsts)
        columns["Round 2 fails"] = [with_unit("probability", 1 - chance, "") for chance in chances]
    rows = [[*row] for row in zip(*columns.values(), strict=True)]
    return [Section(_HEADING, [*columns], rows, note=note)], []


def _plot(plan: list[PlanRow]) -> Chart:
    """The length of round 2 over the flat SNR of round 1."""
    snr_db, length = np.array([(r.first_round_snr_db, r.second_round_length) for r in plan]).T
    lowest = max(snr_db[-1] - _PLOTTED_DB, snr_db[0])
    x = np.append(lowest, snr_db[snr_db > lowest])
    curve = ("Round 2, after a NACK", np.interp(x, snr_db, length))
    return Chart(_HEADING, "Flat SNR of round 1 (dB)", "Length, in lengths of round 1", x, [curve])
