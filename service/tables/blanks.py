"""Finds the rows of a log that lack the link or the channel which its other rows have.

`Table.evaluation` calls this. The *link* is the signal's strength, given as an SNR, an RSRP, a
received power, or a transmit power with a path loss. The *channel* is the error of the channel
prediction, which a log gives as a speed. A *goal* is a target rate or a limit on the outage.

`inputs` are the rows with the request's defaults filled in, and `own` are the rows alone. A `Where`
selects rows, a `Fault` is an error of some rows, and an `Advice` is a warning for some. No message
here suggests setting a default, since a default link or channel would keep the log's own column
from being read.
"""

from collections.abc import Iterator

from paharq_core.questions import SNR_RANGE_DB
from service.evaluation.checks import rules
from service.evaluation.conversion.budget import Budget
from service.evaluation.rows.inputs import NOWHERE, Inputs, Where, anywhere
from service.evaluation.rows.remarks import Advice, Fault
from service.models.budget_fields import PATH_LOSS
from service.models.channel_fields import CHANNEL
from service.models.link_fields import LINK
from service.models.problems import invalid
from service.models.protocol_fields import TARGET


def unmeasured(inputs: Inputs, own: Inputs, is_file: bool, is_template: bool) -> Where:
    """The rows that lack their link because of a gap in the log.

    A row with a goal and no link normally asks for the required SNR, so the two cases must be told
    apart. `is_template` says that the table has a link column under our own name, such as `snr_db`,
    and yet no row has a link. `is_file` is false for JSON.
    """
    has_link = rules.has_snr(inputs)
    if not (own.ways(LINK.quantity) or own.ways(PATH_LOSS.quantity)) or has_link.all():
        return NOWHERE
    goals = (own.gives(TARGET.quantity), own.max_outage.given)
    if is_template:  # In JSON it is no gap, since a client may send null for every unset field.
        return ~(inputs.gives(TARGET.quantity) | own.max_outage.given) & is_file
    rows = ~has_link
    for goal in goals:
        if anywhere(has_link & ~goal):  # Only some rows have this goal, so those do mean to ask.
            rows = rows & ~goal
    return rows


def no_link(own: Inputs, rows: Where) -> Fault:
    """The error for `rows`, which lack their link. It names the table's own field for the link."""
    field = (own.ways(PATH_LOSS.quantity) or own.ways(LINK.quantity))[0].name
    message = "The link is missing in this row, so there is no SNR. Fill it in, if it is known."
    return Fault(rows, lambda row: invalid(field, message))


def answered_without_link(rows: Where) -> Advice:
    """The warning for rows that lack their link, and are answered at the required SNR instead."""
    return Advice(
        rows,
        "no_data",
        "The link is missing in this row, so its figures are those at the required SNR, and not "
        "what the link delivered. The summary, the plots and the report leave it out.",
    )


def no_channel(inputs: Inputs, own: Inputs) -> Iterator[Fault]:
    """The errors for the rows that lack a channel, if any other row gives its own.

    A tunnel takes the GPS speed away with the signal. So a row whose SNR is too low for any speed
    counts as having no service, and not as missing data.
    """
    lacking = ~inputs.gives(CHANNEL.quantity)
    if not (anywhere(own.gives(CHANNEL.quantity)) and anywhere(lacking)):
        return
    field = own.ways(CHANNEL.quantity)[0].name
    message = "The channel is missing in this row. Fill it in, if it is known."
    lowest_db = SNR_RANGE_DB[0]
    if_dead = f"{message} The SNR is below {lowest_db:g} dB, so there is no service in any case."
    is_dead = lacking & (Budget(inputs).snr_db < lowest_db)
    yield Fault(is_dead, lambda row: invalid(field, if_dead), is_no_service=True)
    yield Fault(lacking, lambda row: invalid(field, message))
