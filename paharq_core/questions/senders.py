"""Puts one scenario's channel, decoder and rule together into something that simulates packets.

A packet is sent in round 1. If it fails, the vehicle answers with a NACK, and a *rule* decides how
long round 2 is. The package `montecarlo` draws the channels and counts the outcomes, and has two
simulated links:

- `simulated_link` is *the paper's link*: one flat Rayleigh path and a code that reaches capacity.
- `fading_link` is a *real link*, with a wide band, a direct ray, several antennas or a 5G modem.

This module sets either up from `Scenarios`. An evaluator picks the link and the rule, and
`simulation` calls the resulting `Sender`. Other processes run it, so it is built from `partial` and
from classes, which pickle, and never from a closure.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paharq_core.montecarlo import fading_link
from paharq_core.montecarlo.rays import Rays
from paharq_core.montecarlo.simulated_link import SimulatedLink, SpeedSpread
from paharq_core.montecarlo.tally import Tally
from paharq_core.montecarlo.taps import Taps
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.real_link import (
    RealLink,
    fading_of,
    modulation_of,
    redundancy_efficiency,
    unevenness,
)
from paharq_core.radio.retransmission.nacks import Nack, Rule
from paharq_core.radio.retransmission.waterfall import Waterfall
from paharq_core.schemes.scheme import PacketRule

Sender = Callable[[np.random.Generator, int], Tally]
"""Simulates so many packets with the draws of this generator, and counts what became of them."""


class TrialCounts(NamedTuple):
    """How a run is cut up. A change of either count alters what every seed gives."""

    block: int
    """The packets in one call of a `Sender`, few enough that their arrays stay in the cache."""
    chunk: int
    """The packets that share a random stream. With more, seeding and the hand-over to a process
    count for less. With fewer, a run can stop sooner once it is precise enough."""


BLOCK_TRIALS = 2**17
"""`TrialCounts.block` on the paper's link, where an array of one float a packet is then 1 MiB."""
CHUNK_TRIALS = 2**18
"""`TrialCounts.chunk` on the paper's link."""
PAPERS_TRIAL_COUNTS = TrialCounts(BLOCK_TRIALS, CHUNK_TRIALS)


def real_trial_counts(link: RealLink) -> TrialCounts:
    """A real link's packets cost more, so its blocks and chunks are shorter."""
    fading = fading_of(link)
    return TrialCounts(fading_link.block_trials(fading), fading_link.chunk_trials(fading))


def following(rule: Rule) -> PacketRule:
    """The simulation of any rule on the paper's link, where a scheme has none of its own."""
    return partial(_send_by, rule)


def _send_by(rule: Rule, link: SimulatedLink, packets: int) -> Tally:
    return link.send_by(rule, packets)


def on_papers_link(
    scenario: Scenarios,
    packet_rule: PacketRule,
    payload_nats: float | None,
    speed_spread: SpeedSpread | None,
) -> Sender:
    """For one scenario at its `initial_rate`. The last two arguments go to `SimulatedLink`."""
    assert scenario.initial_rate is not None
    link_for = partial(
        SimulatedLink,
        snr=scenario.received_snr().item(),
        sigma=scenario.sigma.item(),
        rate=scenario.initial_rate.item(),
        min_rate=scenario.min_rate.item(),
        payload_nats=payload_nats,
        speed_spread=speed_spread,
    )
    return partial(_send_on_new_link, link_for, packet_rule)


def _send_on_new_link(
    link_for: Callable[[np.random.Generator], SimulatedLink],
    packet_rule: PacketRule,
    rng: np.random.Generator,
    packets: int,
) -> Tally:
    """A `SimulatedLink` holds its generator, so each call makes one of its own."""
    return packet_rule(link_for(rng), packets)


def on_real_link(scenario: Scenarios, rule: Rule, speed_spread: SpeedSpread | None) -> Sender:
    """For one scenario at its `initial_rate`. With a spread, each packet has a speed of its own."""
    link = scenario.link
    rate = scenario.initial_rate
    assert rate is not None
    order = modulation_of(link, rate)
    waterfall = None
    if scenario.has_waterfall and scenario.payload_bits is not None:
        waterfall = Waterfall.of(rate, order, scenario.payload_bits, unevenness(fading_of(link)))
    # The first argument stands in for the information of round 1, which each packet fills in.
    limits = Nack.of(rate, rate, scenario.min_rate, redundancy_efficiency(link))
    return fading_link.FadingLink(
        channel=_drawn_channel(scenario, speed_spread),
        order=order,
        limits=limits,
        rule=rule,
        waterfall=waterfall,
        combines_rounds=scenario.scheme.combines_rounds,
    ).send


def _drawn_channel(
    scenario: Scenarios, speed_spread: SpeedSpread | None
) -> fading_link.DrawnChannel:
    """Under an array's beam every ray is drawn, and otherwise the taps of a delay line."""
    fading = fading_of(scenario.link)
    snr = scenario.received_snr().item()
    if scenario.travel_wavelengths is not None:
        return Rays(fading, snr, scenario.travel_wavelengths.item(), speed_spread)
    return Taps(fading, snr, scenario.sigma.item(), scenario.phases().item(), speed_spread)
