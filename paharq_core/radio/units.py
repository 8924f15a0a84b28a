"""Conversions into the core's units: linear SNR, nats, metres and seconds."""

import math

import numpy as np

from paharq_core.numerics.arrays import Floats

SPEED_OF_LIGHT = 299_792_458.0
NATS_PER_BIT = math.log(2)
NATS_PER_DB = math.log(10) / 10
METRES_PER_SECOND_PER_KMH = 1 / 3.6
_NOISE_DBM_IN_ONE_HERTZ = 10 * math.log10(1.380649e-23 * 290 * 1000)


def from_db(decibels: Floats) -> Floats:
    return np.power(10.0, decibels / 10)


def to_db(ratio: Floats) -> Floats:
    return 10 * np.log10(ratio)


def noise_power_dbm(bandwidth_hz: Floats, noise_figure_db: Floats) -> Floats:
    """kT₀B at 290 K, raised by the noise figure."""
    return _NOISE_DBM_IN_ONE_HERTZ + to_db(bandwidth_hz) + noise_figure_db
