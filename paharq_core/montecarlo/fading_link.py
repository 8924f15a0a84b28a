"""A real link in the simulator: a wide band, a direct ray, several antennas or a 5G modem.

The channel is drawn by `taps` or `rays`, as an SNR at each of many frequencies. This module runs
the protocol over it. The core's exact answers for such a link come from tables of quantiles. The
simulator takes only the rule for round 2 from those, so it checks them. `simulation` builds a
`FadingLink`, and calls `send` for one block of packets after another.

- I₁ and I₂ are the *information* of the two rounds, in nats per channel use. Each is the mean over
  the band of what the modem carries at the SNR of each frequency.
- Round 1 is decoded if I₁ exceeds the packet's *threshold*. For a long code, that is the initial
  rate R. Under a *waterfall*, which is the gradual failure of a real code, it is random around R.
- Otherwise the vehicle sends a NACK, and the base station learns I₁. A *rule* then gives round 2
  the length ℓ, in lengths of round 1, or sends none.
- Redundancy is decoded if w·ℓ·I₂ makes up for what is missing. The efficiency w is the part of its
  information that the decoder can use.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from paharq_core.montecarlo import rays, taps
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.nacks import Nack, Rule, follow
from paharq_core.radio.retransmission.waterfall import Waterfall

_BLOCKS_IN_A_CHUNK = 32
"""With more, the cost of seeding a chunk and handing it to a process counts for less. With fewer, a
run can stop sooner once it is precise enough. A change alters what every seed gives."""


def block_trials(fading: Fading) -> int:
    """How many packets are drawn at a time, so that their arrays stay in the processor's cache."""
    return taps.block_trials(fading) if fading.array is None else rays.block_trials(fading)


def chunk_trials(fading: Fading) -> int:
    """The packets in a chunk, which is the unit of work that has a random stream of its own."""
    return block_trials(fading) * _BLOCKS_IN_A_CHUNK


class DrawnChannel(Protocol):
    """A source of random channels. An SNR is linear, with all receive antennas combined."""

    def first_round(self, rng: np.random.Generator, packets: int) -> tuple[Floats, Any]:
        """The SNR of round 1 by packet and frequency, and what `second_round` needs as `drawn`."""

    def second_round(self, rng: np.random.Generator, drawn: Any, sent: Indices) -> Floats:
        """The SNR of round 2 by packet and frequency, for those of round 1 with these indices."""


@dataclass(frozen=True, kw_only=True)
class FadingLink:
    """The channel, the modem and the rule of one scenario. Its arrays hold that one alone."""

    channel: DrawnChannel
    order: Indices
    """The bits in a QAM symbol, or `modem.GAUSSIAN` for the ideal modem. Both rounds use it."""
    limits: Nack
    """What all NACKs have in common: R, the longest ℓ, and w. `send` fills in each packet's I₁."""
    rule: Rule
    waterfall: Waterfall | None
    """It draws the packets' thresholds. With None, every threshold is R."""
    combines_rounds: bool
    """False if round 2 is a repeat that must be decoded on its own."""

    def send(self, rng: np.random.Generator, packets: int) -> Tally:
        """Send packets through both rounds, and count what becomes of them."""
        waterfall = self.waterfall
        first_snr, drawn = self.channel.first_round(rng, packets)
        first_information = self._information(first_snr)
        threshold = self.limits.rate if waterfall is None else waterfall.draw(rng, packets)
        failed = (first_information <= threshold).nonzero()[0]

        # For each failure, ℓ and the least I₂ that decodes it.
        nack = self._nack(first_information, threshold, failed)
        length, needed = follow(self.rule, nack)
        if waterfall is not None and not self.combines_rounds:
            # A repeat is decoded afresh, so it has a threshold of its own.
            needed = waterfall.draw(rng, failed.size)

        sent = (length > 0).nonzero()[0]  # These count among the failures, not among all packets.
        second_snr = self.channel.second_round(rng, drawn, failed[sent])
        decoded = self._information(second_snr) >= needed[sent]
        share = 1 / (1 + length[sent])  # It is the final rate over R.
        return Tally.with_redundancy(packets, packets - failed.size, share, decoded)

    def _nack(self, first_information: Floats, threshold: Floats, failed: Indices) -> Nack:
        """The NACKs of the packets that `failed`, given I₁ and the thresholds of all packets.

        A real code needs more from round 2 than round 1 missed its threshold by, for instance
        because some bits are sent twice. `allowances` adds that. No base station knows the
        threshold that results, so `follow` hides it from the rule and uses it only to decode.
        """
        information = first_information[failed]
        nack = self.limits._replace(information=information)
        if self.waterfall is None:
            return nack
        missing = (threshold - first_information)[failed]
        to_bring = self.waterfall.allowances.to_bring(missing, information)
        return nack._replace(threshold=information + to_bring)

    def _information(self, snr: Floats) -> Floats:
        """Each packet's nats per channel use, from its SNR at each frequency."""
        carried: Floats = modem.information(self.order, np.log(snr)).mean(axis=1)
        return carried
