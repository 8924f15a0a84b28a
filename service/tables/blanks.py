"""The rows of a log that lack the link or the channel which its other rows have.

`inputs` are the rows with their defaults, and `own` the rows alone. No cure here is to set a
default, since a default link or channel would keep the log's own column from being read.
"""

from collections.abc import Iterator

from service.evaluation.checks import rules
from service.evaluation.rows.inputs import NOWHERE, Inputs, Where, anywhere
from service.evaluation.rows.remarks import Advice, Fault
from service.models.budget_fields import PATH_LOSS
from service.models.channel_fields import CHANNEL
from service.models.link_fields import LINK
from service.models.problems import invalid
from service.models.protocol_fields import TARGET


def unmeasured(inputs: Inputs, own: Inputs, is_file: bool, is_template: bool) -> Where:
    """Such a row looks like a question for the required SNR, but is a gap in the log."""
    has_link = rules.has_snr(inputs)
    if not (own.ways(LINK.quantity) or own.ways(PATH_LOSS.quantity)) or has_link.all():
        return NOWHERE
    goals = (own.gives(TARGET.quantity), own.max_outage.given)
    if is_template:  # or from a client that sends every null
        return ~(inputs.gives(TARGET.quantity) | own.max_outage.given) & is_file
    rows = ~has_link
    for goal in goals:
        if anywhere(has_link & ~goal):  # a goal that not every row has is the row's own question
            rows = rows & ~goal
    return rows


def no_link(own: Inputs, rows: Where) -> Fault:
    field = (own.ways(PATH_LOSS.quantity) or own.ways(LINK.quantity))[0].name
    message = "The link is missing in this row, so there is no SNR. Fill it in, if it is known."
    return Fault(rows, lambda row: invalid(field, message))


def answered_without_link(rows: Where) -> Advice:
    return Advice(
        rows,
        "no_data",
        "The link is missing in this row, so its figures are those at the required SNR, and not "
        "what the link delivered. The summary, the plots and the report leave it out.",
    )


def no_channel(inputs: Inputs, own: Inputs) -> Iterator[Fault]:
    if anywhere(own.gives(CHANNEL.quantity)):
        field = own.ways(CHANNEL.quantity)[0].name
        message = "The channel is missing in this row. Fill it in, if it is known."
        yield Fault(~inputs.gives(CHANNEL.quantity), lambda row: invalid(field, message))
