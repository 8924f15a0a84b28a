"""Gauss-Legendre quadrature over a different interval for each scenario."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from paharq_core.numerics.arrays import Floats, Indices, Rows


class GaussRule(NamedTuple):
    """Nodes and weights on [0, 1]. `running` maps samples to their integral up to each node."""

    nodes: Floats
    weights: Floats
    running: Floats

    @classmethod
    def of_order(cls, order: int) -> "GaussRule":
        nodes, weights = legendre.leggauss(order)
        to_series = np.linalg.inv(legendre.legvander(nodes, order - 1))
        running = legendre.legvander(nodes, order) @ legendre.legint(to_series, lbnd=-1)
        return cls((nodes + 1) / 2, weights / 2, running / 2)


class Panels(NamedTuple):
    """Intervals cut into equal panels, one row for each panel."""

    rule: GaussRule
    owner: Rows  # the scenario of each panel
    first: Indices | None  # each scenario's first panel; None if all have just one
    start: Floats
    width: Floats

    @classmethod
    def cover(cls, rule: GaussRule, start: Floats, length: Floats, max_width: float) -> "Panels":
        if not np.count_nonzero(length > max_width):
            return cls(rule, slice(None), None, start, length)
        counts = np.maximum(np.ceil(length / max_width), 1).astype(np.intp)
        owner = np.repeat(np.arange(counts.size), counts)
        first = np.cumsum(counts) - counts
        width = (length / counts)[owner]
        position = np.arange(owner.size) - first[owner]
        return cls(rule, owner, first, start[owner] + position * width, width)

    def points(self) -> Floats:
        return self.start[:, None] + self.width[:, None] * self.rule.nodes

    def spread(self, values: Floats) -> Floats:
        """Each scenario's value as a column that lines up with `points`."""
        return values[self.owner][:, None]

    def running_integral(self, samples: Floats) -> Floats:
        """The integral from the start of each panel to each of its points."""
        integral: Floats = np.matvec(self.rule.running, samples) * self.width[:, None]
        return integral

    def integral(self, samples: Floats) -> Floats:
        """The integral over each scenario's whole interval."""
        by_panel: Floats = np.vecdot(samples, self.rule.weights) * self.width
        return by_panel if self.first is None else np.add.reduceat(by_panel, self.first, axis=-1)
