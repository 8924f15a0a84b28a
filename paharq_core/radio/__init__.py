"""The physics of a link, which knows of no scheme and of no search.

Each folder builds on those above it here:

- `budget`, `modems` and `channels` are the parts: the mean SNR, the information that an SNR
  carries, and the fading.
- `links` puts a channel and a modem together.
- `tables` draws a real link's fading, and keeps its quantiles.
- `two_rounds` gives the schemes one view of the two rounds, on the paper's link and a real one.
- `retransmission` has the packets that fail round 1, and what they need of round 2.
"""
