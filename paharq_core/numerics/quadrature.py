"""Gauss-Legendre quadrature over a different interval for each scenario.

A scenario is one of the independent cases in a call. `pa_harq`, `fixed_harq` and `adaptive_average`
each need an integral over the channel's gain for every one of them. An adaptive integrator would
take them one at a time. Here each interval is cut into equal *panels*, as many as its length needs,
and every panel has the same nodes. The panels of all scenarios are the rows of one array, so the
integrand is evaluated in a single call.

A rule with n nodes is exact for polynomials up to the degree 2n − 1. It converges fast only where
the integrand is smooth, so a caller must cut its interval at any kink.

Here is the integral of exp(−k·x), from 0 to 1 for k = 1 and from 0 to 5 for k = 2:

>>> rule = GaussRule.of_order(8)
>>> panels = Panels.cover(rule, start=np.zeros(2), length=np.array([1.0, 5.0]), max_width=2.0)
>>> x = panels.points()
>>> x.shape  # The first interval has one panel, and the second has three.
(4, 8)
>>> k = panels.spread(np.array([1.0, 2.0]))
>>> panels.integral(np.exp(-k * x)).round(6).tolist()
[0.632121, 0.499977]
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from paharq_core.numerics.arrays import Floats, Indices, Rows


class GaussRule(NamedTuple):
    """A Gauss-Legendre rule on [0, 1]."""

    nodes: Floats
    weights: Floats
    """They sum to one."""
    running: Floats
    """A square matrix that maps the samples at the nodes to their integral from 0 to each node.

    It integrates the polynomial through the samples, so with n nodes it is exact only up to the
    degree n − 1.
    """

    @classmethod
    def of_order(cls, order: int) -> "GaussRule":
        """The rule with `order` nodes."""
        nodes, weights = legendre.leggauss(order)
        # Three linear maps in turn: from the samples to their Legendre series, from that to the
        # series of its integral, and from that to its values at the nodes.
        samples_to_series = np.linalg.inv(legendre.legvander(nodes, order - 1))
        samples_to_integral_series = legendre.legint(samples_to_series, lbnd=-1)
        running = legendre.legvander(nodes, order) @ samples_to_integral_series
        # NumPy's rule is on [−1, 1], which is twice as long.
        return cls(nodes=(nodes + 1) / 2, weights=weights / 2, running=running / 2)


class Panels(NamedTuple):
    """Intervals cut into equal panels. A scenario's panels follow one another, in rising order.

    The methods take *samples*, which are the integrand at `points`, by panel and node.
    """

    rule: GaussRule
    owner: Rows
    """The scenario of each panel. It is `slice(None)` if every scenario has just one."""
    first: Indices | None
    """The first panel of each scenario. It is None if every scenario has just one."""
    start: Floats
    """Where each panel begins."""
    width: Floats
    """Of each panel."""

    @classmethod
    def cover(cls, rule: GaussRule, start: Floats, length: Floats, max_width: float) -> "Panels":
        """Cut each [start, start + length] into the fewest panels no wider than `max_width`."""
        if not np.count_nonzero(length > max_width):
            return cls(rule, slice(None), None, start, length)
        counts = np.maximum(np.ceil(length / max_width), 1).astype(np.intp)
        owner = np.repeat(np.arange(counts.size), counts)
        first = np.cumsum(counts) - counts
        width = (length / counts)[owner]
        place_in_interval = np.arange(owner.size) - first[owner]
        panel_start = start[owner] + place_in_interval * width
        return cls(rule, owner, first, panel_start, width)

    def points(self) -> Floats:
        """Where the integrand is to be sampled, by panel and node."""
        return self.start[:, None] + self.width[:, None] * self.rule.nodes

    def spread(self, values: Floats) -> Floats:
        """Each scenario's value, repeated for its panels, as a column that fits `points`."""
        return values[self.owner][:, None]

    def running_integral(self, samples: Floats) -> Floats:
        """The integral from the start of each panel, not of its interval, to each of its points.

        It gives a costly function at every node from its value at the panel's start and a cheap
        derivative.
        """
        integral: Floats = np.matvec(self.rule.running, samples) * self.width[:, None]
        return integral

    def integral(self, samples: Floats) -> Floats:
        """The integral over each scenario's whole interval.

        `samples` may have more axes in front, for several integrands, and the result keeps them.
        """
        by_panel: Floats = np.vecdot(samples, self.rule.weights) * self.width
        if self.first is None:
            return by_panel
        return np.add.reduceat(by_panel, self.first, axis=-1)
