"""Two ways to use the room that a rule with few lengths leaves below its outage limit.

With a few bits of feedback, round 2 has one of a few lengths or is not sent (`step_table`). They
are picked from a fixed list, for whole bins of round 1's information. So the outage moves in jumps
as the price on a lost packet changes, and the best rule at a price mostly loses fewer packets than
it may. That difference is the *room*, and it can be traded for a higher rate:

- `scaled_to_limit` shortens all lengths alike.
- `stopped_to_limit` sends no round 2 after more of the weakest first rounds. That saves channel
  uses, so it can help the throughput, but never the average rate.

`stepped_rule` tries them and keeps the better. Arrays have one row for each scenario (operating
point), and `max_outage` has one value for each.
"""

import numpy as np

from paharq_core.numerics.arrays import ROUNDING, Floats, Indices, Rows
from paharq_core.numerics.interpolation import mean_normal_chance
from paharq_core.numerics.roots import last_within
from paharq_core.radio.retransmission.bins import Bins
from paharq_core.schemes.joint_curves import SLACK
from paharq_core.schemes.step_table import Steps, StepTable

# The logarithm of the most by which lengths are scaled, either way. It is a factor of 4.5, since
# neighbours among the longest lengths that are tried differ severalfold.
_MOST_SCALING = 1.5
# The logarithm of the outage moves about this many times as fast as that of the lengths. Dividing
# by it gives the slope near one that `last_within` starts from.
_USUAL_STEEPNESS = 5
# Scaling ends once that quotient is this close to zero: with the outage 0.25 % below its limit at
# most. Less would cost more steps.
_SCALING_SLACK = 5e-4
# Where the outage is much steeper, it ends once the logarithm of the factor is known to this.
_SCALING_TOLERANCE = _SCALING_SLACK / 5
# This stands for a tilt of zero, which would give 0/0.
_LEAST_TILT = 1e-9


def scaled_to_limit(
    table: StepTable, steps: Steps, failure: Floats, max_outage: Floats
) -> tuple[Steps, Floats]:
    """`steps` with all lengths shrunk or stretched alike, until the outage is at its limit.

    No length passes the delay limit, and each bin keeps its word. A scenario that no factor brings
    within its outage limit stays as it is. `failure` is each bin's chance that round 2 fails, and
    is returned for the new lengths too.
    """
    found_lengths = steps.lengths.copy()
    found_failure = failure.copy()
    scenarios = np.arange(max_outage.size)

    def excess_of(tried: Steps, tried_failure: Floats, rows: Rows) -> Floats:
        """It is at most zero only if the outage is within its limit, in spite of rounding."""
        lost = tried.outcome(table.bins.weight[rows], tried_failure).lost
        share_of_limit = np.maximum(lost / max_outage[rows], ROUNDING)
        return np.log(share_of_limit) / _USUAL_STEEPNESS + ROUNDING

    def excess(log_shrinking: Floats, rows: Rows) -> Floats:
        lengths = steps.lengths[rows] * np.exp(-log_shrinking)[:, None]
        tried = Steps(np.minimum(lengths, table.nack.longest[rows]), steps.word[rows])
        tried_failure = table.failure_of(tried, rows)
        over = excess_of(tried, tried_failure, rows)
        # The search ends on the last try that held, so keeping that saves working it out again.
        holds = over <= 0
        met = scenarios[rows][holds]
        found_lengths[met] = tried.lengths[holds]
        found_failure[met] = tried_failure[holds]
        return over

    most = np.full(max_outage.size, _MOST_SCALING)
    guess = -excess_of(steps, failure, slice(None))
    last_within(excess, -most, most, guess, _SCALING_TOLERANCE, _SCALING_SLACK)
    return Steps(found_lengths, steps.word), found_failure


def stopped_to_limit(
    table: StepTable, steps: Steps, max_outage: Floats, rows: Indices
) -> tuple[Bins, Floats, Floats]:
    """`steps` with the weakest first rounds stopped too, until the outage is at its limit.

    Stopping a bin loses the packets that its round 2 would have decoded. So bins are stopped from
    the lowest up, while the room lasts. It runs out within some bin, which is *split*: its lower
    edge moves up to that point, and the stopped bin below it takes over what lay between.

    `steps` and `max_outage` hold only the scenarios in `rows` of `table`, and so do the results.

    Returns:
        The bins with that edge moved. Then, by scenario and bin, the length of round 2 and the
        chance that it fails.
    """
    # Indexing copies the arrays, so the table's own bins stay as they are.
    bins = Bins(*(values[rows] for values in table.bins))
    length = steps.of_bins()
    failure = table.failure_of(steps, rows)
    room = max_outage * (1 - SLACK) - (bins.weight * failure).sum(axis=1)
    decoded = bins.weight * (1 - failure)
    decoded_below = np.cumsum(decoded, axis=1) - decoded
    room_at_bin = room[:, None] - decoded_below
    is_stopped = decoded <= room_at_bin
    is_split = ~is_stopped & (room_at_bin > 0)
    is_split[:, 0] = False  # The lowest bin has no width.
    row, split = is_split.nonzero()

    # Let x go from 0 to 1 across the bin. The density of its NACKs grows as exp(tilt·x), so the
    # share (exp(tilt·x) − 1)/(exp(tilt) − 1) of them lies below x. That is solved for x.
    stopped_share = room_at_bin[is_split] / decoded[is_split]
    tilt = np.where(bins.tilt[is_split] == 0, _LEAST_TILT, bins.tilt[is_split])
    x = np.log1p(stopped_share * np.expm1(tilt)) / tilt

    # The score of a failure and the log SNR are linear in x.
    scores = table.edge_scores(length, rows)[is_split]
    scores[:, 0] += x * (scores[:, 1] - scores[:, 0])
    bins.log_snr[row, split] += x * np.diff(bins.log_snr)[is_split]
    bins.weight[row, split - 1] += stopped_share * bins.weight[is_split]
    bins.weight[is_split] *= 1 - stopped_share
    bins.tilt[is_split] *= 1 - x
    failure[is_split] = mean_normal_chance(scores, bins.tilt[is_split][:, None])[:, 0]
    return bins, np.where(is_stopped, 0, length), np.where(is_stopped, 1, failure)
