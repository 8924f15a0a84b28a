"""Scenarios in core units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from paharq_core.numerics.arrays import Floats, Indices, Rows
from paharq_core.radio.channels.geometry import Geometry
from paharq_core.radio.links.performance import Objective
from paharq_core.radio.links.rayleigh_link import RayleighLink
from paharq_core.radio.links.real_link import PAPERS_LINK, RealLink
from paharq_core.radio.modems.modem import IDEAL
from paharq_core.schemes.registry import find_scheme
from paharq_core.schemes.scheme import Scheme
from paharq_core.search.curves import RateCurves


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """Scenarios that share a scheme, a goal and a kind of link, as arrays of one dimension.

    The SNR is linear, and rates are in nats per channel use. None means "not given". The values
    are not checked here: the library and the service each do that, in their caller's words. With
    a 5G modem, `initial_rate` must be that of an MCS.
    """

    scheme_name: str
    method: str = "exact"
    objective: Objective = "average_rate"
    link: RealLink = PAPERS_LINK
    sigma: Floats
    min_rate: Floats
    ray_phase: Floats | None = None
    travel_wavelengths: Floats | None = None
    """From round 1 to round 2. With an array it takes the place of `sigma` and `ray_phase`."""
    snr: Floats | None = None
    initial_rate: Floats | None = None
    max_outage: Floats | None = None
    target_rate: Floats | None = None
    payload_bits: Floats | None = None
    """With a 5G modem, it gives the code its waterfall."""
    feedback_bits: int | None = None
    """For a scheme that follows its goal. Without it, the feedback is exact."""
    two_round_min_rate: Floats | None = None
    """The delay limit once there is a round 2, if that is tighter. It may be infinite."""

    @property
    def size(self) -> int:
        return self.sigma.size

    @property
    def scheme(self) -> Scheme:
        return find_scheme(self.scheme_name, self.method)

    @property
    def has_waterfall(self) -> bool:
        return self.payload_bits is not None and self.link.modem != IDEAL

    @property
    def closed_forms(self) -> RateCurves | None:
        """None if the answer must come from the joint distribution of the two rounds."""
        scheme, is_plain = self.scheme, self.max_outage is None and self.feedback_bits is None
        has_goal = not is_plain or self.objective != "average_rate"
        applies = self.link.is_papers and not (scheme.follows_goal and has_goal)
        return scheme.closed_forms if applies else None

    def take(self, rows: Rows) -> "Scenarios":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        arrays: dict[str, Any] = {
            name: values[rows]
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        return replace(self, **arrays)

    def at_speed(self, geometry: Geometry, speed: Floats) -> "Scenarios":
        if self.travel_wavelengths is not None:
            return replace(self, travel_wavelengths=geometry.travel_wavelengths(speed))
        return replace(self, sigma=geometry.sigma(speed), ray_phase=geometry.ray_phase(speed))

    def distinct(self) -> tuple["Scenarios", Indices]:
        """Each scenario once, and the place of each of ours among those. Logs repeat a lot."""
        arrays = [values for values in vars(self).values() if isinstance(values, np.ndarray)]
        _, first, place = np.unique(
            np.array(arrays).T, axis=0, return_index=True, return_inverse=True
        )
        return self.take(first), place

    def received_snr(self) -> Floats:
        """The SNR less the implementation loss."""
        assert self.snr is not None
        loss = self.link.implementation_loss
        return self.snr if loss == 1 else self.snr / loss

    def phases(self) -> Floats:
        return np.zeros(self.size) if self.ray_phase is None else self.ray_phase

    def outage_limit(self) -> Floats:
        """`max_outage`, or where there is none a limit that no rounding can pass."""
        return np.full(self.size, 2.0) if self.max_outage is None else self.max_outage

    def papers_link(self) -> RayleighLink:
        return RayleighLink.of(self.received_snr(), self.sigma, self.min_rate)
