"""The speeds at which the channel under a beam is drawn, and how any speed lies between them.

A mast with an antenna array aims a beam at a moving vehicle. Drawing that channel (`beam_draws`) is
costly, so it is done only at the *nodes* of a fixed grid. This module gives the one or two nodes
around a speed, with the weights of linear interpolation, and `tabulated_joint` mixes their tables.
It also gives two figures for a reply: the beam's mean gain, and the error of its channel estimate.

The speed enters through two distances, both in wavelengths:

- The *travel* is how far the vehicle moves between the two HARQ rounds of a packet: its speed times
  the feedback delay.
- The *age* of a beam is how far the receiving antenna is from the spot for which it was aimed.

The age depends on how the beam is aimed (`panel.Array.age`):

- A `measured` beam follows the channel of one feedback delay ago, so its age is the travel.
- A `predicted` beam follows what a predictor antenna has sounded, some *separation* ahead of the
  receiver. Its age is 0 until the travel exceeds the separation, and is then the excess.
- A `long_term` beam is fixed, so it does not age.

A beam that ages has its nodes at `_AGES`, and one that does not has them at `_TRAVELS`.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.numerics.interpolation import nodes_around
from paharq_core.radio.channels.panel import LEAST_TRAVEL, LONG_TERM, MEASURED, Array, clusters_of
from paharq_core.radio.links.real_link import Fading
from paharq_core.radio.tables.beam_draws import BeamNode, beam_draws

# A beam goes stale between the ages of 0.1 and 0.4 wavelengths, where its deep fades worsen by many
# dB. So the steps are 0.03 at first, and then widen. Past the last node the channel has no memory
# left, so that node serves for any greater age.
_AGES = np.r_[
    np.arange(11) * 0.03, 0.34, 0.38, 0.44, 0.52, 0.65, 0.8, 1, 1.3, 1.7, 2.3, 3.2, 4.5, 7, 12, 30
]
# For a beam that does not age, the travel only sets how alike the two rounds are, so it has fewer
# nodes. They are closest at short travels, where that likeness is lost.
_TRAVELS = np.array([0, 0.05, 0.1, 0.16, 0.24, 0.34, 0.5, 0.7, 1, 1.5, 2.5, 4.5, 10, 30])
# Within this share of a step, a distance is taken to be on a node. Rounding then does not cost the
# draws at the next one.
_ON_NODE = 1e-7
# The vehicle's headings over which a correlation is averaged, in radians. Half a circle is enough,
# since the opposite heading only conjugates the correlation.
_HEADINGS = np.arange(32) * (np.pi / 32)
# A cached number takes little room, so there is enough for every node of about a hundred channels.
_CACHED_NODES = 4096

WeightedNodes = list[tuple[BeamNode, float]]
"""One or two nodes, with weights that sum to one."""


def first_nodes(fading: Fading, travel: float) -> WeightedNodes:
    """The nodes between which round 1 is interpolated. It depends only on the age of its beam.

    A node's travel is thus free. It is the one that `second_nodes` has at that age, so that both
    rounds use the same draws. All fresh beams share the node at rest.

    >>> fading = Fading("cdl_b", 2.0, None, 1, Array(elements=64, beam="measured"))
    >>> [(round(node.age, 2), round(weight, 2)) for node, weight in first_nodes(fading, 0.1)]
    [(0.09, 0.67), (0.12, 0.33)]
    """
    array = _array(fading)
    age = float(array.age(np.array(travel)))
    nodes = []
    for node_age, weight in _around(age, _AGES):
        node_travel = array.separation + node_age if node_age else 0.0
        nodes.append((_node(fading, node_travel, node_age), weight))
    return nodes


def second_nodes(fading: Fading, travel: float) -> WeightedNodes:
    """The nodes between which round 2, given round 1, is interpolated.

    With its predictor 1.5 wavelengths ahead, a beam is still fresh at a travel of 0.6:

    >>> fading = Fading("cdl_b", 2.0, None, 1, Array(64, "predicted", separation=1.5))
    >>> [(node.travel, node.age) for node, _ in second_nodes(fading, 0.6)]
    [(0.5, 0.0), (0.7, 0.0)]
    """
    array = _array(fading)
    age = float(array.age(np.array(travel)))
    if age:
        return [
            (_node(fading, array.separation + node_age, node_age), weight)
            for node_age, weight in _around(age, _AGES)
        ]
    return [
        (_node(fading, node_travel, 0.0), weight)
        for node_travel, weight in _around(travel, _TRAVELS)
    ]


def travels_at_nodes(fading: Fading) -> Floats:
    """The travels between which every table changes in a straight line, in rising order.

    A range of speeds is searched on these.
    """
    array = _array(fading)
    if array.beam == LONG_TERM:
        return _TRAVELS
    while_fresh = _TRAVELS[array.separation > _TRAVELS]
    return np.append(while_fresh, array.separation + _AGES)


def mean_gain(fading: Fading, travel: Floats) -> Floats:
    """The beam's mean power gain at one receive antenna, for each travel.

    It is linear, and relative to one element of the array that sends all the power.
    """
    return _between_nodes(_mean_gain, fading, travel)


def estimate_error(fading: Fading, travel: Floats) -> Floats:
    """The error σ of the channel estimate by which the beam is aimed, for each travel.

    It is 0 if the estimate is exact, and 1 if there is none, as for a long-term beam. The beam's
    age alone gives the error s. An estimator whose normalised mean square error has a floor ε makes
    that σ² = s² + ε·(1 − s²).

    >>> array = Array(8, "predicted", separation=1.5, nmse_floor=0.01)
    >>> estimate_error(Fading("cdl_b", 2.0, None, 1, array), np.array([1.0, 1.6])).round(1).tolist()
    [0.1, 0.3]
    """
    array = _array(fading)
    if array.beam == LONG_TERM:
        return np.ones(travel.size)
    from_age = _between_nodes(_error_from_age, fading, travel)
    error: Floats = np.sqrt(from_age**2 + array.nmse_floor * (1 - from_age**2))
    return error


def _array(fading: Fading) -> Array:
    assert fading.array is not None
    return fading.array


def _around(distance: float, nodes: Floats) -> list[tuple[float, float]]:
    """The nodes on either side of a distance, with their weights. Past the last, only that one."""
    place = float(np.interp(distance, nodes, np.arange(nodes.size)))
    return [(nodes[index].item(), weight) for index, weight in nodes_around(place, _ON_NODE)]


def _node(fading: Fading, travel: float, age: float) -> BeamNode:
    """A node in a standard form, so that links which differ only in name share cached draws.

    Once the age is given, the separation plays no part, and a predicted beam is a measured one.
    """
    array = _array(fading)._replace(separation=0.0)
    if array.beam != LONG_TERM:
        array = array._replace(beam=MEASURED)
    return BeamNode(fading._replace(array=array), max(travel, LEAST_TRAVEL), age)


def _between_nodes(value: Callable[[BeamNode], float], fading: Fading, travel: Floats) -> Floats:
    """A figure of round 1 at each travel, interpolated between its `value` at the nodes."""
    distinct_travels, index = np.unique(travel, return_inverse=True)
    values = [
        sum(weight * value(node) for node, weight in first_nodes(fading, distance))
        for distance in distinct_travels.tolist()
    ]
    return np.array(values)[index]


@lru_cache(maxsize=_CACHED_NODES)
def _mean_gain(node: BeamNode) -> float:
    """This has a cache of its own, since the draws are large and soon dropped from theirs."""
    return beam_draws(node).mean_gain


@lru_cache(maxsize=_CACHED_NODES)
def _error_from_age(node: BeamNode) -> float:
    """√(1 − |c|²), where c is the correlation of one element's channel across the beam's age.

    Over x wavelengths on the heading γ, a ray turns by 2πx·sin(zenith)·cos(azimuth − γ), with its
    angles of arrival. The correlation is the mean of those phasors, weighted by the rays' powers.
    Its phase does a beam no harm, so it is |c|² that is averaged over the headings.
    """
    clusters = clusters_of(node.fading.profile, _array(node.fading).elements)
    along_heading = np.cos(clusters.azimuths - _HEADINGS[:, None, None])
    # The turns in a wavelength, by heading, cluster, offset in zenith and offset in azimuth.
    doppler = np.sin(clusters.zeniths)[..., None] * along_heading[:, :, None]
    direct_doppler = clusters.direct_doppler(_HEADINGS)
    cluster_powers = clusters.covariances()[:, 0, 0].real * (1 + clusters.horizontal**2)
    direct_power = abs(clusters.direct_ray[0]) ** 2

    covariance = np.exp(2j * np.pi * node.age * doppler).mean(axis=(2, 3)) @ cluster_powers
    covariance += direct_power * np.exp(2j * np.pi * node.age * direct_doppler)
    correlation = covariance / (cluster_powers.sum() + direct_power)
    predicted_share = float(np.mean(abs(correlation) ** 2))
    # A fresh beam has no error at all, where rounding would leave a little.
    return float(np.sqrt(max(1 - predicted_share, 0))) if node.age else 0.0
