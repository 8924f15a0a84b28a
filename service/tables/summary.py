"""Sums up the answers of a table, and finds where the link fails or the log has no data.

The reply, the charts, the reports and the command all use this, so they count alike. A row's *link*
is its signal strength, such as an SNR, and its *goal* is a target rate or an outage limit. A row
has *no service* if its link cannot meet the goal, or the log says that there was none. It has *no
data* if it lacks an answer for any other reason, such as a bad cell. Both are *gaps*, and a
*stretch* is a run of rows with the same gap.

A row with a rate target is answered at the SNR that the target requires (`asks_snr`). What its own
link delivers is then in the results named `link_...`, and `margin_db` is its SNR less the required
one.
"""

import numpy as np

from paharq_core.questions import Floats, Mask, runs_of
from service.evaluation.answers import Answers
from service.evaluation.checks import rules
from service.evaluation.checks.ranges import VARIABLE_LENGTH
from service.evaluation.rows.inputs import anywhere
from service.models.protocol_fields import TARGET
from service.models.results import RATES, RESULT_FIELDS
from service.models.table_results import Gap, SharedRemark, Spread, Stretch, Summary
from service.models.value_types import RATE_UNIT

_SUMMARISED = [name for name in Summary.model_fields if name in RESULT_FIELDS]


def rate_units(answers: Answers) -> list[str]:
    """The rate units of the answered rows, or those of all rows if none was answered."""
    choices = answers.inputs.rate_unit.choices
    answered = answers.answered
    return [unit for unit, rows in choices.items() if (rows & answered).any()] or list(choices)


def with_link(answers: Answers) -> Mask:
    """The rows that give their link, or say that there was no signal."""
    rows = rules.has_snr(answers.inputs) | answers.inputs.has_no_signal
    return np.broadcast_to(rows, answers.inputs.size)


def name_of_gap(answers: Answers, kind: Gap) -> str:
    """A gap's label. If no row has a link, the table can only have asked for required SNRs."""
    if kind == Gap.NO_DATA:
        return "No data"
    return "No service" if with_link(answers).any() else "No SNR that meets the goal"


def gaps(answers: Answers) -> dict[Gap, Mask]:
    """The rows with each kind of gap. One with a negative margin has an answer but no service."""
    dead = answers.remarks.no_service()
    return {
        Gap.NO_SERVICE: dead | (answers.numbers("margin_db") < 0),
        Gap.NO_DATA: ~answers.answered & ~dead,
    }


def gap_words(answers: Answers) -> list[str]:
    """For each row, the label of its gap, or an empty string."""
    found = gaps(answers)
    names = [name_of_gap(answers, kind) for kind in found]
    return [*np.select(list(found.values()), names, "").tolist()]


def of_the_link(answers: Answers, name: str) -> str:
    """`link_<name>` if any row has that result because of a rate target, or else `name`."""
    has_own = name in ("snr_db", *RATES) and np.isfinite(answers.numbers(f"link_{name}")).any()
    return f"link_{name}" if has_own else name


def along_route(answers: Answers, name: str) -> Floats:
    """The result `name` in every row, as plots and statistics count it, with NaN for none.

    A row that was refused for lack of service keeps its SNR and has a rate of zero. It gets no zero
    for a rate that it could not have had anyway: Mbit/s need a bandwidth, and the throughput of a
    scheme whose round 2 varies in length needs a delay limit.
    """
    inputs = answers.inputs
    numbers = answers.numbers(name)
    dead = answers.remarks.no_service()
    if name == "snr_db":
        return np.where(dead & ~answers.asks_snr, answers.values.snr_db, numbers)
    if name.startswith("link_"):
        return _along_the_links(answers, name.removeprefix("link_"))
    if name not in RATES:
        return numbers
    if name.endswith("_mbps"):
        dead &= inputs.bandwidth_mhz.given
    if name.startswith("throughput"):
        dead &= ~(inputs.scheme.is_(*VARIABLE_LENGTH) & (answers.values.min_rate == 0))
    return np.where(dead, 0.0, numbers)


def _along_the_links(answers: Answers, name: str) -> Floats:
    """The SNR or a rate of each row's own link, whether or not the row has a target.

    It is all NaN if no row has the result `link_<name>`.
    """
    own = answers.numbers(f"link_{name}")
    if not np.isfinite(own).any():
        return own
    if name == "snr_db":
        own = np.where(answers.remarks.no_service(), answers.values.budget.snr_db, own)
        return np.where(answers.asks_snr, own, along_route(answers, name))
    is_at_target = answers.asks_snr & (answers.answered | ~with_link(answers))
    return np.where(is_at_target, own, along_route(answers, name))


def stretches(answers: Answers) -> list[Stretch]:
    """The runs of rows with a gap, in order. Rows count from 1, and both ends are included."""
    found = []
    for kind, rows in gaps(answers).items():
        edges = runs_of(rows)
        found += [Stretch(kind=kind, first_row=a + 1, last_row=b) for a, b in edges.tolist()]
    return sorted(found, key=lambda stretch: stretch.first_row)


def share_in_words(rows: int, size: int) -> str:
    return f"{rows:,} of {size:,} rows" + (f" ({100 * rows / size:.3g} %)" if rows else "")


def rows_in_words(remark: SharedRemark) -> str:
    """Where an error or a warning occurs, as in "12 rows, the first in line 5"."""
    place = f"line {remark.line:,}" if remark.line else f"row {remark.first_row:,}"
    return f"{remark.rows:,} rows, the first in {place}" if remark.rows > 1 else place


def summarise(answers: Answers) -> Summary:
    """Counts the gaps, and gives the least, median and mean of the main results.

    A result in `rate_unit` is left out if the rows differ in that unit.
    """
    counts = {kind: int(rows.sum()) for kind, rows in gaps(answers).items()}
    summary = Summary(
        rows=answers.inputs.size,
        answered=int(answers.answered.sum()),
        no_service=counts[Gap.NO_SERVICE],
        no_data=counts[Gap.NO_DATA],
    )
    has_one_unit = len(rate_units(answers)) == 1
    for name in _SUMMARISED:
        values = along_route(answers, name)
        values = values[~np.isnan(values)]
        if values.size and (has_one_unit or RESULT_FIELDS[name].unit != RATE_UNIT):
            spread = Spread(least=values.min(), median=float(np.median(values)), mean=values.mean())
            setattr(summary, name, spread)
    margins = answers.numbers("margin_db")
    # A row whose target no SNR can meet has no margin, but still counts as missing its target.
    has_target = answers.inputs.gives(TARGET.quantity) | rules.has_snr(answers.inputs)
    beyond_reach = answers.remarks.no_service() & answers.asks_snr & with_link(answers) & has_target
    if anywhere(asked := ~np.isnan(margins) | beyond_reach):
        summary.share_with_margin = float(np.mean(margins[asked] >= 0))
    return summary
