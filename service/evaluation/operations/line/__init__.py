"""Answers /line: what masts along a track deliver, and how far apart they may stand.

`answer` is the entry point. `directions` makes the downlink and the uplink, `track` gives their
SINR at any position, `survey` picks the positions, and `spacing` finds the largest spacing. `cost`
estimates the work, and `remarks` writes the warnings and the verdict.
"""
