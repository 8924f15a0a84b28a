"""Path loss over distance: free space, and the macro cells of 3GPP TR 38.901, table 7.4.1-1.

A link budget uses these models to turn a distance into a mean SNR, and a required SNR back into a
range. `PROPAGATIONS` has them by name: `free_space`, and the standard's rural (`rma`) and urban
(`uma`) macro cells, each with a line of sight (`los`) and without one (`nlos`). They give the mean
loss in dB. The slow random variation around it is left to `shadowing`.

In the formulas, log is to base 10, f is the carrier in GHz and λ its wavelength, d is the straight
distance between the antennas, and h_B and h_V are the heights of the mast and of the vehicle's
antenna. All lengths are in metres. The coefficients are the standard's, and stand as it has them.

A model with a line of sight has a *breakpoint* b. Beyond that ground distance, the reflection from
the ground increasingly cancels the direct ray, and the loss grows by 40 dB in a decade.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.units import SPEED_OF_LIGHT

DEFAULT_VEHICLE_HEIGHT_M = 1.5
"""The standard's height of a terminal outdoors."""
FARTHEST_M = 1e9
"""Where the search for a range ends. It is far beyond any link on the ground."""

_BUILDING_HEIGHT_M = 5.0
"""h, the mean height of the buildings in the standard's rural surroundings."""
_STREET_WIDTH_M = 20.0
"""W, the mean width of their streets."""
_URBAN_CLUTTER_M = 1.0
"""The standard's effective height of the urban environment, from which antenna heights count."""
_RURAL_MAST_HEIGHT_M = 35
"""The standard's rural mast. Free space takes it too."""
_URBAN_MAST_HEIGHT_M = 25
"""The standard's urban mast, and the only height for which it states that model."""
_NEAREST_M = 1e-3
"""A floor that keeps the logarithm of a distance finite. The search for a range starts here."""
_HALVINGS = 60
"""They narrow the twelve decades from `_NEAREST_M` to `FARTHEST_M` down to rounding error."""


class Path(NamedTuple):
    """From a mast to a vehicle, in SI units, with one value for each scenario."""

    distance_m: Floats
    """Along the ground."""
    carrier_hz: Floats
    mast_height_m: Floats
    vehicle_height_m: Floats

    @property
    def straight_m(self) -> Floats:
        """d, from antenna to antenna: the standard's 3D distance."""
        rise = self.mast_height_m - self.vehicle_height_m
        return np.maximum(np.hypot(self.distance_m, rise), _NEAREST_M)

    @property
    def wavelength_m(self) -> Floats:
        return SPEED_OF_LIGHT / self.carrier_hz

    @property
    def carrier_db(self) -> Floats:
        """The term 20 log f, with f in GHz, that each of the standard's models has."""
        return 20 * np.log10(self.carrier_hz / 1e9)


def _free_space(path: Path) -> Floats:
    """20 log(4πd/λ), the loss between two isotropic antennas."""
    return 20 * np.log10(4 * np.pi * path.straight_m / path.wavelength_m)


def _rural_before_breakpoint(path: Path, distance_m: Floats) -> Floats:
    """A(x), the rural loss with a line of sight at the distance x, for buildings of height h:

    20 log(40πxf/3) + min(0.03·h^1.72, 10)·log x − min(0.044·h^1.72, 14.77) + 0.002·x·log h.
    """
    buildings = _BUILDING_HEIGHT_M**1.72
    extra_db_per_decade = min(0.03 * buildings, 10)
    offset_db = min(0.044 * buildings, 14.77)
    loss_db: Floats = 20 * np.log10(40 * np.pi * distance_m / 3) + path.carrier_db  # free space
    loss_db += extra_db_per_decade * np.log10(distance_m) - offset_db
    return loss_db + 0.002 * distance_m * float(np.log10(_BUILDING_HEIGHT_M))


def _rural_in_sight(path: Path) -> Floats:
    """RMa LOS: A(d) up to the breakpoint b = 2π·h_B·h_V/λ, and then A(b) + 40 log(d/b)."""
    breakpoint_m = 2 * np.pi * path.mast_height_m * path.vehicle_height_m / path.wavelength_m
    near_db = _rural_before_breakpoint(path, path.straight_m)
    at_breakpoint_db = _rural_before_breakpoint(path, breakpoint_m)
    far_db = at_breakpoint_db + 40 * np.log10(path.straight_m / breakpoint_m)
    return np.where(path.distance_m <= breakpoint_m, near_db, far_db)


def _rural_out_of_sight(path: Path) -> Floats:
    """RMa NLOS: the loss with a line of sight, or if it is larger,

    161.04 − 7.1 log W + 7.5 log h + 20 log f − (24.37 − 3.7·(h/h_B)²)·log h_B
    + (43.42 − 3.1 log h_B)·(log d − 3) − (3.2·(log 11.75h_V)² − 4.97).
    """
    log_mast_height = np.log10(path.mast_height_m)
    surroundings_db = 161.04 - 7.1 * np.log10(_STREET_WIDTH_M) + 7.5 * np.log10(_BUILDING_HEIGHT_M)
    mast_gain_db = (24.37 - 3.7 * (_BUILDING_HEIGHT_M / path.mast_height_m) ** 2) * log_mast_height
    db_per_decade = 43.42 - 3.1 * log_mast_height
    decades_past_1_km = np.log10(path.straight_m) - 3
    vehicle_gain_db = 3.2 * np.log10(11.75 * path.vehicle_height_m) ** 2 - 4.97

    loss_db = surroundings_db + path.carrier_db
    loss_db -= mast_gain_db
    loss_db += db_per_decade * decades_past_1_km
    loss_db -= vehicle_gain_db
    larger: Floats = np.maximum(_rural_in_sight(path), loss_db)
    return larger


def _urban_in_sight(path: Path) -> Floats:
    """UMa LOS: 28 + 22 log d + 20 log f up to the breakpoint b = 4(h_B − 1)(h_V − 1)/λ.

    Beyond it, the loss is 28 + 40 log d + 20 log f − 9 log(b² + (h_B − h_V)²). The last term makes
    the two meet, since its argument is d² at the breakpoint.
    """
    mast_above_clutter_m = path.mast_height_m - _URBAN_CLUTTER_M
    vehicle_above_clutter_m = path.vehicle_height_m - _URBAN_CLUTTER_M
    breakpoint_m = 4 * mast_above_clutter_m * vehicle_above_clutter_m / path.wavelength_m
    rise_m = path.mast_height_m - path.vehicle_height_m
    straight_breakpoint_squared = np.maximum(breakpoint_m**2 + rise_m**2, _NEAREST_M**2)

    log_distance = np.log10(path.straight_m)
    near_db = 22 * log_distance
    far_db = 40 * log_distance - 9 * np.log10(straight_breakpoint_squared)
    by_distance_db = np.where(path.distance_m <= breakpoint_m, near_db, far_db)
    return 28 + by_distance_db + path.carrier_db


def _urban_out_of_sight(path: Path) -> Floats:
    """UMa NLOS: the larger of UMa LOS and 13.54 + 39.08 log d + 20 log f − 0.6(h_V − 1.5)."""
    loss_db = 13.54 + 39.08 * np.log10(path.straight_m) + path.carrier_db
    vehicle_gain_db = 0.6 * (path.vehicle_height_m - 1.5)
    return np.maximum(_urban_in_sight(path), loss_db - vehicle_gain_db)


class StatedRanges(NamedTuple):
    """From where to where the standard vouches for a model. The names are those of `Path`.

    The formulas answer outside these ranges too, and the service then adds a warning.
    """

    distance_m: tuple[float, float] = (0, np.inf)
    carrier_hz: tuple[float, float] = (0, np.inf)
    mast_height_m: tuple[float, float] = (0, np.inf)
    vehicle_height_m: tuple[float, float] = (0, np.inf)


class Propagation(NamedTuple):
    """One model of the path loss, with what the standard says about it.

    The loss over a kilometre of open country at 3.5 GHz, and how far 130 dB would reach:

    >>> rural = PROPAGATIONS["rma_los"]
    >>> path = Path(*np.array([[1000.0], [3.5e9], [35.0], [1.5]]))
    >>> rural.loss_db(path).round(1).tolist()
    [105.5]
    >>> rural.reach_m(path, loss_db=np.array([130.0])).round(-1).tolist()
    [6310.0]
    """

    formula: Callable[[Path], Floats]
    """The loss in dB."""
    default_mast_height_m: float
    stated: StatedRanges
    shadowing_db: float
    """The shadowing's standard deviation. Where the standard has two, this is the larger."""

    def loss_db(self, path: Path) -> Floats:
        """The mean path loss, with no shadowing. Very close by, it is never taken to be a gain."""
        return np.maximum(self.formula(path), 0)

    def reach_m(self, path: Path, loss_db: Floats) -> Floats:
        """The ground distance up to which the loss is within `loss_db`; 0 if it nowhere is.

        The path's own distance is ignored. The loss rises with the distance, so the reach is found
        by bisection of its logarithm. It is at most `FARTHEST_M`, and is NaN where `loss_db` is
        not finite.
        """
        log_near = np.full(loss_db.shape, np.log(_NEAREST_M))
        log_far = np.full(loss_db.shape, np.log(FARTHEST_M))
        for _ in range(_HALVINGS):
            log_middle = (log_near + log_far) / 2
            middle_path = path._replace(distance_m=np.exp(log_middle))
            is_within = self.loss_db(middle_path) <= loss_db
            log_near = np.where(is_within, log_middle, log_near)
            log_far = np.where(is_within, log_far, log_middle)
        is_anywhere_within = log_near > np.log(_NEAREST_M)
        reach_m = np.where(is_anywhere_within, np.exp(log_near), 0)
        return np.where(np.isfinite(loss_db), reach_m, np.nan)


_RURAL_RANGES = StatedRanges(
    distance_m=(10, 10_000),
    carrier_hz=(0.5e9, 30e9),
    mast_height_m=(10, 150),
    vehicle_height_m=(1, 10),
)
_URBAN_RANGES = StatedRanges(
    distance_m=(10, 5000),
    carrier_hz=(0.5e9, 100e9),
    mast_height_m=(_URBAN_MAST_HEIGHT_M, _URBAN_MAST_HEIGHT_M),
    vehicle_height_m=(1.5, 22.5),
)
PROPAGATIONS = {
    "free_space": Propagation(_free_space, _RURAL_MAST_HEIGHT_M, StatedRanges(), shadowing_db=0),
    # The standard has 4 dB of shadowing up to the breakpoint, and 6 dB beyond it.
    "rma_los": Propagation(_rural_in_sight, _RURAL_MAST_HEIGHT_M, _RURAL_RANGES, shadowing_db=6),
    "rma_nlos": Propagation(
        _rural_out_of_sight,
        _RURAL_MAST_HEIGHT_M,
        _RURAL_RANGES._replace(distance_m=(10, 5000)),
        shadowing_db=8,
    ),
    "uma_los": Propagation(_urban_in_sight, _URBAN_MAST_HEIGHT_M, _URBAN_RANGES, shadowing_db=4),
    "uma_nlos": Propagation(
        _urban_out_of_sight, _URBAN_MAST_HEIGHT_M, _URBAN_RANGES, shadowing_db=6
    ),
}
