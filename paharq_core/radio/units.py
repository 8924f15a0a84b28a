"""Conversions into the core's units: linear SNR, nats, metres and seconds.

The core measures information in nats, so that a channel at the linear SNR x carries log(1 + x) in
each channel use, with the natural logarithm. Decibels, bits and km/h are converted at its edges.
"""

import math

import numpy as np

from paharq_core.numerics.arrays import Floats

SPEED_OF_LIGHT = 299_792_458.0
"""In metres per second."""
NATS_PER_BIT = math.log(2)
NATS_PER_DB = math.log(10) / 10
"""Turns a power ratio in dB into its natural logarithm, which is how `modem` takes an SNR."""
METRES_PER_SECOND_PER_KMH = 1 / 3.6

_BOLTZMANN_JOULES_PER_KELVIN = 1.380649e-23
_NOISE_TEMPERATURE_KELVIN = 290
"""T₀, the temperature at which a noise figure is defined."""
_MILLIWATTS_PER_WATT = 1000
_NOISE_DBM_IN_ONE_HERTZ = 10 * math.log10(
    _BOLTZMANN_JOULES_PER_KELVIN * _NOISE_TEMPERATURE_KELVIN * _MILLIWATTS_PER_WATT
)
"""The density kT₀ of thermal noise, about −174 dBm/Hz."""


def from_db(decibels: Floats) -> Floats:
    """The ratio of powers, not of amplitudes."""
    return np.power(10.0, decibels / 10)


def to_db(ratio: Floats) -> Floats:
    """The decibels of a ratio of powers."""
    return 10 * np.log10(ratio)


def noise_power_dbm(bandwidth_hz: Floats, noise_figure_db: Floats) -> Floats:
    """A receiver's noise in the bandwidth B: kT₀B at 290 K, raised by the noise figure.

    >>> print(f"{noise_power_dbm(20e6, noise_figure_db=7):.1f} dBm")
    -94.0 dBm
    """
    return _NOISE_DBM_IN_ONE_HERTZ + to_db(bandwidth_hz) + noise_figure_db
