"""Turns a request's fields into the scenarios that the core (`paharq_core`) computes.

The evaluator calls `core_values` to convert the units, and then `groups` to gather the scenarios
that the core can compute in one call. Those two use `budget` for the SNR, `channel` for the
prediction error, and `links` for the fading, the antennas and the modem.
"""
