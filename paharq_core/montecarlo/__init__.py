"""Simulation of the protocol, packet by packet.

A packet is sent in round 1. If it is not decoded, the vehicle answers with a NACK, and the base
station may send a round 2 over a channel that is correlated with the first. The rest of the core
computes the mean rate and the outage of that from formulas and tables. The modules here draw random
channels and count what happens. They evaluate none of those formulas, and are only handed the rule
that sizes round 2, so they are an independent check. They also cover two effects that have no
formula here: a speed that varies from packet to packet, and the finite-blocklength decoder.

- `simulated_link`: the paper's link, which is one flat Rayleigh path and a code that reaches
  capacity.
- `fading_link`: a real link, with a wide band, several antennas or a 5G modem. Its channel comes
  from one of the next two.
- `taps`: a tapped delay line, or flat fading, from one antenna on the mast.
- `rays`: a clustered delay line, under the beam of an array on the mast.
- `tally`: the counts and sums that a batch of packets leaves behind.
- `estimate`: means, standard errors and confidence intervals from a tally.

`simulation` drives them. It cuts a run into chunks, gives each a seeded generator, and adds up the
tallies. The number and the order of the draws here decide what a seed gives.
"""
