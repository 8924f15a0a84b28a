"""Path loss over distance: free space, and the macro cells of 3GPP TR 38.901, table 7.4.1-1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.radio.units import SPEED_OF_LIGHT

DEFAULT_VEHICLE_HEIGHT_M = 1.5
FARTHEST_M = 1e9  # where the search for a range ends

# The standard's rural surroundings.
_BUILDING_M, _STREET_M = 5.0, 20.0
_URBAN_CLUTTER_M = 1.0  # the height from which an urban path counts
_NEAREST_M = 1e-3
_HALVINGS = 60


class Path(NamedTuple):
    """From a mast to a vehicle, in SI units."""

    distance_m: Floats
    """Along the ground."""
    carrier_hz: Floats
    mast_height_m: Floats
    vehicle_height_m: Floats

    @property
    def straight_m(self) -> Floats:
        rise = self.mast_height_m - self.vehicle_height_m
        return np.maximum(np.hypot(self.distance_m, rise), _NEAREST_M)

    @property
    def wavelength_m(self) -> Floats:
        return SPEED_OF_LIGHT / self.carrier_hz

    @property
    def carrier_db(self) -> Floats:
        return 20 * np.log10(self.carrier_hz / 1e9)


def _free_space(path: Path) -> Floats:
    return 20 * np.log10(4 * np.pi * path.straight_m / path.wavelength_m)


def _rural_in_sight(path: Path) -> Floats:
    def near(distance: Floats) -> Floats:
        buildings = _BUILDING_M**1.72
        loss: Floats = 20 * np.log10(40 * np.pi * distance / 3) + path.carrier_db
        loss += min(0.03 * buildings, 10) * np.log10(distance) - min(0.044 * buildings, 14.77)
        return loss + 0.002 * distance * float(np.log10(_BUILDING_M))

    breakpoint_m = 2 * np.pi * path.mast_height_m * path.vehicle_height_m / path.wavelength_m
    far = near(breakpoint_m) + 40 * np.log10(path.straight_m / breakpoint_m)
    return np.where(path.distance_m <= breakpoint_m, near(path.straight_m), far)


def _rural_out_of_sight(path: Path) -> Floats:
    mast = np.log10(path.mast_height_m)
    loss = 161.04 - 7.1 * np.log10(_STREET_M) + 7.5 * np.log10(_BUILDING_M) + path.carrier_db
    loss -= (24.37 - 3.7 * (_BUILDING_M / path.mast_height_m) ** 2) * mast
    loss += (43.42 - 3.1 * mast) * (np.log10(path.straight_m) - 3)
    loss -= 3.2 * np.log10(11.75 * path.vehicle_height_m) ** 2 - 4.97
    larger: Floats = np.maximum(_rural_in_sight(path), loss)
    return larger


def _urban_in_sight(path: Path) -> Floats:
    mast, vehicle = path.mast_height_m, path.vehicle_height_m
    breakpoint_m = 4 * (mast - _URBAN_CLUTTER_M) * (vehicle - _URBAN_CLUTTER_M) / path.wavelength_m
    distance = np.log10(path.straight_m)
    bend = np.maximum(breakpoint_m**2 + (mast - vehicle) ** 2, _NEAREST_M**2)
    by_distance = np.where(
        path.distance_m <= breakpoint_m, 22 * distance, 40 * distance - 9 * np.log10(bend)
    )
    return 28 + by_distance + path.carrier_db


def _urban_out_of_sight(path: Path) -> Floats:
    loss = 13.54 + 39.08 * np.log10(path.straight_m) + path.carrier_db
    return np.maximum(_urban_in_sight(path), loss - 0.6 * (path.vehicle_height_m - 1.5))


class StatedRanges(NamedTuple):
    """From where to where the standard vouches for a model. The names are those of `Path`."""

    distance_m: tuple[float, float] = (0, np.inf)
    carrier_hz: tuple[float, float] = (0, np.inf)
    mast_height_m: tuple[float, float] = (0, np.inf)
    vehicle_height_m: tuple[float, float] = (0, np.inf)


class Propagation(NamedTuple):
    formula: Callable[[Path], Floats]
    default_mast_height_m: float
    stated: StatedRanges
    shadowing_db: float
    """Its standard deviation. Where the standard has two, this is the larger."""

    def loss_db(self, path: Path) -> Floats:
        """The mean path loss, with no shadowing. It is never taken to be a gain."""
        return np.maximum(self.formula(path), 0)

    def reach_m(self, path: Path, loss_db: Floats) -> Floats:
        """The ground distance up to which the loss is within `loss_db`; 0 if it nowhere is."""
        near, far = (np.full(loss_db.shape, np.log(end)) for end in (_NEAREST_M, FARTHEST_M))
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            is_within = self.loss_db(path._replace(distance_m=np.exp(middle))) <= loss_db
            near, far = np.where(is_within, middle, near), np.where(is_within, far, middle)
        reach_m = np.where(near > np.log(_NEAREST_M), np.exp(near), 0)
        return np.where(np.isfinite(loss_db), reach_m, np.nan)


_RURAL = StatedRanges((10, 10_000), (0.5e9, 30e9), (10, 150), (1, 10))
_URBAN = StatedRanges((10, 5000), (0.5e9, 100e9), (25, 25), (1.5, 22.5))
PROPAGATIONS = {
    "free_space": Propagation(_free_space, 35, StatedRanges(), 0),
    "rma_los": Propagation(_rural_in_sight, 35, _RURAL, 6),
    "rma_nlos": Propagation(_rural_out_of_sight, 35, _RURAL._replace(distance_m=(10, 5000)), 8),
    "uma_los": Propagation(_urban_in_sight, 25, _URBAN, 4),
    "uma_nlos": Propagation(_urban_out_of_sight, 25, _URBAN, 6),
}
