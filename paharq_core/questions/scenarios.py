"""The input of every question: an array of operating points, in the core's units.

A vehicle has a predictor antenna in front and a receive antenna behind it. Round 1 of a packet goes
to the first, at the *initial rate* R. If it fails, round 2 goes to the second, which by then stands
near the same spot and so has much the same channel. A *scheme* decides how long round 2 is. If that
is ℓ times as long as round 1, the packet's *final rate* is R/(1 + ℓ).

A *scenario* is one set of all that this depends on. `arguments` makes scenarios from a library
call, the service makes them from a request or a table, and `answers` takes them.
"""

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

# This stands for no limit on the outage. A sum of chances can pass 1 by rounding, but never this.
_NO_OUTAGE_LIMIT = 2.0


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """Scenarios that share a scheme, a kind of goal and a link, as arrays of one dimension.

    Each array has one value for each scenario, and None means "not given" for all of them. Rates
    are in nats per channel use. The values are not checked here: the library and the service each
    do that, in their caller's words.

    >>> logged = Scenarios(
    ...     scheme_name="pa_harq", sigma=np.array([0.5, 0.1, 0.5]), min_rate=np.zeros(3)
    ... )
    >>> each_once, place = logged.distinct()
    >>> each_once.sigma.tolist(), place.tolist()
    ([0.1, 0.5], [1, 0, 1])
    """

    scheme_name: str
    """A key of `registry.SCHEMES`."""
    method: str = "exact"
    """`exact`, or `theorem1` for the paper's approximation of the average rate of `pa_harq`."""
    objective: Objective = "average_rate"
    """What the best initial rate maximises, and what `target_rate` is a target for."""
    link: RealLink = PAPERS_LINK
    """The channel and the modem. The paper's is one flat Rayleigh path with an ideal code."""
    sigma: Floats
    """The prediction error σ, from 0 (both rounds have one channel) to 1 (they are independent)."""
    min_rate: Floats
    """The delay limit as the least final rate R_min: the payload over the most channel uses that a
    packet may take. It is 0 where there is no limit."""
    ray_phase: Floats | None = None
    """How far a direct ray turns against the scattered paths between the rounds, in radians."""
    travel_wavelengths: Floats | None = None
    """How far the vehicle moves from round 1 to round 2. It is given just if the mast has an array,
    and then takes the place of `sigma` and `ray_phase`."""
    snr: Floats | None = None
    """The mean SNR at one antenna, linear. It is None when the required SNR is sought."""
    initial_rate: Floats | None = None
    """R, or None if the best one is sought. With a 5G modem, it must be the rate of an MCS."""
    max_outage: Floats | None = None
    """The highest share of the packets that may be lost."""
    target_rate: Floats | None = None
    """The objective that a required SNR must reach."""
    payload_bits: Floats | None = None
    """The size of a packet. With a 5G modem, it gives the code its waterfall."""
    feedback_bits: int | None = None
    """The bits with which the vehicle answers round 1, for a scheme that follows its goal. Without
    it, the base station learns exactly how much round 1 brought."""
    two_round_min_rate: Floats | None = None
    """The tighter delay limit of a packet that must wait for feedback, while `min_rate` is then
    that of one round alone (`deadline`). It is infinite if the wait takes the whole deadline."""

    @property
    def size(self) -> int:
        return self.sigma.size

    @property
    def scheme(self) -> Scheme:
        return find_scheme(self.scheme_name, self.method)

    @property
    def has_waterfall(self) -> bool:
        """Whether the code fails gradually, as a real one does, and not at a sharp threshold."""
        return self.payload_bits is not None and self.link.modem != IDEAL

    def _arrays(self) -> dict[str, Any]:
        """The fields that have a value for each scenario, by name."""
        fields = vars(self).items()
        return {name: values for name, values in fields if isinstance(values, np.ndarray)}

    def take(self, rows: Rows) -> "Scenarios":
        """The scenarios of these rows, in this order. A row may come more than once."""
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    def distinct(self) -> tuple["Scenarios", Indices]:
        """Each scenario once, and the place of each of ours among those.

        A drive test's log repeats the same values a lot, so this can save most of the work.
        """
        by_scenario = np.array(list(self._arrays().values())).T
        _, first, place = np.unique(by_scenario, axis=0, return_index=True, return_inverse=True)
        return self.take(first), place

    def at_speed(self, geometry: Geometry, speed: Floats) -> "Scenarios":
        """The same scenarios, with the prediction that these antennas give at `speed`, in m/s."""
        if self.travel_wavelengths is not None:
            return replace(self, travel_wavelengths=geometry.travel_wavelengths(speed))
        return replace(self, sigma=geometry.sigma(speed), ray_phase=geometry.ray_phase(speed))

    def received_snr(self) -> Floats:
        """The linear SNR that the decoder sees, after the receiver's implementation loss."""
        assert self.snr is not None
        loss = self.link.implementation_loss
        return self.snr if loss == 1 else self.snr / loss

    def phases(self) -> Floats:
        """`ray_phase`, or zeros if it is not given."""
        return np.zeros(self.size) if self.ray_phase is None else self.ray_phase

    def outage_limit(self) -> Floats:
        """`max_outage`, or if it is not given a limit that every outage meets."""
        if self.max_outage is None:
            return np.full(self.size, _NO_OUTAGE_LIMIT)
        return self.max_outage

    def papers_link(self) -> RayleighLink:
        """Scenarios on the paper's link, in the form that the schemes' formulas take."""
        return RayleighLink.of(self.received_snr(), self.sigma, self.min_rate)
