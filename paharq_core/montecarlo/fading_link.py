"""A real link in the simulator. It draws the channel itself, and uses none of the tables."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from paharq_core.montecarlo import rays, taps
from paharq_core.montecarlo.tally import Tally
from paharq_core.numerics.arrays import Floats, Indices
from paharq_core.radio import modem
from paharq_core.radio.nacks import Nack, Rule, follow
from paharq_core.radio.real_link import Fading
from paharq_core.radio.waterfall import Waterfall

_BLOCKS_IN_A_CHUNK = 32


def block_trials(fading: Fading) -> int:
    """How many packets are drawn at a time, so that their arrays stay in the cache."""
    return taps.block_trials(fading) if fading.array is None else rays.block_trials(fading)


def chunk_trials(fading: Fading) -> int:
    return block_trials(fading) * _BLOCKS_IN_A_CHUNK


class DrawnChannel(Protocol):
    """It gives the SNR by packet and frequency."""

    def first_round(self, rng: np.random.Generator, packets: int) -> tuple[Floats, Any]:
        """Also gives what was drawn, from which round 2 goes on."""

    def second_round(self, rng: np.random.Generator, drawn: Any, sent: Indices) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class FadingLink:
    channel: DrawnChannel
    order: Indices
    """The modulation."""
    limits: Nack
    """It holds the rate, the longest round 2 and its efficiency."""
    rule: Rule
    waterfall: Waterfall | None
    combines_rounds: bool

    def send(self, rng: np.random.Generator, packets: int) -> Tally:
        snr, drawn = self.channel.first_round(rng, packets)
        first, waterfall = self._information(snr), self.waterfall
        threshold = self.limits.rate if waterfall is None else waterfall.draw(rng, packets)
        failed = (first <= threshold).nonzero()[0]
        nack = self.limits._replace(information=first[failed])
        if waterfall is not None:
            missing = waterfall.allowances.to_bring((threshold - first)[failed], first[failed])
            nack = nack._replace(threshold=first[failed] + missing)  # `follow` hides it from a rule
        length, needed = follow(self.rule, nack)
        if waterfall is not None and not self.combines_rounds:
            needed = waterfall.draw(rng, failed.size)
        sent = (length > 0).nonzero()[0]
        second = self._information(self.channel.second_round(rng, drawn, failed[sent]))
        share, decoded = 1 / (1 + length[sent]), second >= needed[sent]
        return Tally.with_redundancy(packets, packets - failed.size, share, decoded)

    def _information(self, snr: Floats) -> Floats:
        carried: Floats = modem.information(self.order, np.log(snr)).mean(axis=1)
        return carried
