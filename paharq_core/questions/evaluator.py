"""The interface behind which each way of computing an answer stands.

A *scenario* is one operating point of a HARQ link: its SNR, its quality of prediction, its scheme
of retransmission, its goal and so on. An *evaluator* is a method of computing how scenarios
perform. There are two:

- `closed_form_evaluator` has exact formulas. They hold on *the paper's link*, which is one flat
  Rayleigh path with a code that reaches capacity (arXiv:2004.01423).
- `joint_evaluator` integrates over the joint distribution of what a packet's two rounds carry. It
  serves every other link, and the rules for which there is no formula.

`chooser.evaluator_for` is the one place that picks among them. All that differs between them is a
method of `Evaluator`, so `answers`, `simulation` and the service's estimate of the work never need
to know which one they have.

Rates are in nats per channel use. The *initial rate* is that of a packet's first round, the
*outage* is the chance that a packet is lost, and the *objective* is the average rate or the
throughput, whichever is to be maximised.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paharq_core.montecarlo.simulated_link import SpeedSpread
from paharq_core.numerics.arrays import Floats, Mask
from paharq_core.questions.plans import Plan
from paharq_core.questions.scenarios import Scenarios
from paharq_core.questions.senders import Sender, TrialCounts
from paharq_core.radio.links.performance import PERFORMANCE_NAMES, Performance
from paharq_core.search.required_snr import SnrGuess, SnrHints

AT_THE_TOP = 1 - 1e-9
"""A rate above this share of the highest that a search may try counts as that rate. A search that
ends there comes back with a few digits of rounding."""

SNR_FIGURES = 1 + len(PERFORMANCE_NAMES)
"""The numbers in an answer for a required SNR: that SNR in dB, and each field of `Performance`."""

EVALUATIONS_PER_SEARCH = 12
"""A search over all initial rates takes about as long as so many evaluations at one rate."""

ANSWERS_PER_SNR_SEARCH = 8
"""A search for the required SNR takes about as long as so many answers at one SNR."""


class SnrShortcut(NamedTuple):
    """What an evaluator can tell of each scenario's required SNR without the general search."""

    figures: Floats
    """The finished answers, by figure (`SNR_FIGURES`) and scenario. NaN asks for the search."""
    guess: SnrGuess
    """Where that search should start."""


class Effort(NamedTuple):
    """About how much work an answer is. An *evaluation* is that of a scheme at one initial rate.

    The service cuts a table into parts by these figures, and refuses one that is too large. They
    may be rough, but a change moves those cuts.
    """

    call_seconds: float
    """The time that an evaluation takes however few the scenarios are."""
    row_seconds: float
    """What each scenario adds to that."""
    evaluations: float
    """The work of `performance`, with any search for the best rate, in such evaluations."""
    answers_per_required_snr: float
    """The work of a required SNR, in calls of `performance`."""
    is_costly: bool
    """A search is so slow that repeated scenarios are worth sorting out, and that the service
    limits their number in a request."""
    has_strict_limit: bool = False
    """Of the service's two limits on that number, the lower one holds."""


class TableEffort(NamedTuple):
    """About how long it takes to build the tables of a channel, which later answers then reuse.

    Tables are built at the nodes of a grid over the SNR and the quality of the prediction. So only
    the first scenario in each cell of that grid pays for them.
    """

    first_seconds: float
    """Paid once for the channel."""
    prediction_seconds: float
    """Paid for each new cell of the prediction."""
    snr_seconds: float
    """Paid for each new cell of the SNR within that."""
    factor: float
    """Multiplies all three, for a channel that needs more draws than usual, or dearer ones."""
    cells_of: Callable[[Scenarios], Floats]
    """The cell of any scenarios on this channel, by axis and scenario. The SNR's axis is first."""


class Evaluator(ABC):
    """One way to answer the questions about some scenarios. Arrays have one value for each.

    One is made for every question, also for those that take under a millisecond, so making it must
    compute nothing. `answers` and `simulation` call it with NumPy's warnings off. Before they ask
    for a performance, an outage, a plan or a sender, they settle a deadline that holds two delay
    limits (`deadline`), so only `min_rate` counts there.
    """

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios = scenarios

    # The answers at a given SNR.

    @abstractmethod
    def performance(self) -> Performance:
        """At `initial_rate`, or else at the best one. It is NaN where there is no best one."""

    @abstractmethod
    def least_outage(self) -> tuple[Floats, Floats]:
        """The least outage and its initial rate, which is `initial_rate` if that is given."""

    @abstractmethod
    def is_at_search_limit(self, rate: Floats) -> Mask:
        """Whether each best initial rate is the highest that the search may try."""

    # The required SNR. `answers` searches for it by asking for the first two at several SNRs.

    @abstractmethod
    def snr_hints(self) -> SnrHints:
        """How closely that search can find the SNR, and where it should start."""

    def snr_shortcut(self) -> SnrShortcut:
        """Answers or guesses from a quicker method of the evaluator's own, if it has one."""
        size = self.scenarios.size
        no_guess = SnrGuess(snr_db=np.full(size, np.nan), slope=np.full(size, np.nan))
        return SnrShortcut(np.full((SNR_FIGURES, size), np.nan), no_guess)

    # What is sent after a first round has failed. These need the `initial_rate`.

    @abstractmethod
    def plan(self) -> Plan:
        """The table that a scheduler would hold, for a single scenario."""

    @abstractmethod
    def longest_round(self) -> Floats:
        """The longest retransmission in each scenario's plan, in lengths of the first round."""

    # The simulator, for a single scenario that has its `initial_rate`.

    @abstractmethod
    def trial_counts(self) -> TrialCounts:
        """How many packets are simulated at a time. This must not prepare the `sender`."""

    @abstractmethod
    def sender(self, payload_nats: float | None, speed_spread: SpeedSpread | None) -> Sender:
        """What simulates packets. The arguments are those of `simulation.Run`. It must pickle."""

    # The cost of the answers, known before any is computed.

    @abstractmethod
    def effort(self) -> Effort:
        """The work of an answer, once any tables are there."""

    def table_effort(self) -> TableEffort | None:
        """The work of building the channel's tables, or None if none are needed."""
        return None
