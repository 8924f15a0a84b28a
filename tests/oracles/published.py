"""Marcum, Table of Q Functions, RAND RM-339 (1950), as quoted by Octave's signal package."""

MARCUM_Q = [
    (0, 1.1, 0.546074),
    (0.05, 2.1, 0.110554),
    (1, 3.1, 0.034727),
    (3, 6.1, 0.001420),
    (5, 5.1, 0.499869),
    (14, 17.1, 0.001078),
    (22, 19.1, 0.998274),
]
