"""The speeds at which a beam's channel is drawn, and how a speed lies between them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from paharq_core.numerics.arrays import Floats
from paharq_core.numerics.interpolation import nodes_around
from paharq_core.radio.beam_draws import BeamNode, beam_draws
from paharq_core.radio.panel import LEAST_TRAVEL, LONG_TERM, MEASURED, Array, clusters_of
from paharq_core.radio.real_link import Fading

# In wavelengths. A beam goes stale between 0.1 and 0.4, where its deep fades worsen by many dB.
# Past the last node, the clusters have no memory left.
_AGES = np.r_[
    np.arange(11) * 0.03, 0.34, 0.38, 0.44, 0.52, 0.65, 0.8, 1, 1.3, 1.7, 2.3, 3.2, 4.5, 7, 12, 30
]
_TRAVELS = np.array([0, 0.05, 0.1, 0.16, 0.24, 0.34, 0.5, 0.7, 1, 1.5, 2.5, 4.5, 10, 30])
"""Of the rounds, for a beam that does not age."""
_ON_NODE = 1e-7  # a place this close to a node needs no draws at the next one
_HEADINGS = np.arange(32) * (np.pi / 32)

Weighted = list[tuple[BeamNode, float]]


def _around(distance: float, nodes: Floats) -> list[tuple[float, float]]:
    """The nodes on either side, with their weights."""
    place = float(np.interp(distance, nodes, np.arange(nodes.size)))
    return [(nodes[node].item(), weight) for node, weight in nodes_around(place, _ON_NODE)]


def _array(fading: Fading) -> Array:
    assert fading.array is not None
    return fading.array


def _node(fading: Fading, travel: float, age: float) -> BeamNode:
    """A predicted beam is a measured one of another age, so the two can share their draws."""
    array = _array(fading)._replace(separation=0.0)
    array = array if array.beam == LONG_TERM else array._replace(beam=MEASURED)
    return BeamNode(fading._replace(array=array), max(travel, LEAST_TRAVEL), age)


def first_nodes(fading: Fading, travel: float) -> Weighted:
    """Round 1 depends only on the age of its beam."""
    array = _array(fading)
    ages = _around(float(array.age(np.array(travel))), _AGES)
    return [(_node(fading, age and array.separation + age, age), weight) for age, weight in ages]


def second_nodes(fading: Fading, travel: float) -> Weighted:
    array = _array(fading)
    if age := float(array.age(np.array(travel))):
        return [(_node(fading, array.separation + at, at), w) for at, w in _around(age, _AGES)]
    return [(_node(fading, at, 0.0), weight) for at, weight in _around(travel, _TRAVELS)]


def travels_at_nodes(fading: Fading) -> Floats:
    """Between these, every table changes in a straight line."""
    array = _array(fading)
    if array.beam == LONG_TERM:
        return _TRAVELS
    return np.append(_TRAVELS[array.separation > _TRAVELS], array.separation + _AGES)


def mean_gain(fading: Fading, travel: Floats) -> Floats:
    """The mean of G for one antenna."""
    return _between_nodes(_mean_gain, fading, travel)


def estimate_error(fading: Fading, travel: Floats) -> Floats:
    """σ of the estimate by which the beam is aimed: 0 if it is exact, and 1 if there is none."""
    if (array := _array(fading)).beam == LONG_TERM:
        return np.ones(travel.size)
    stale = _between_nodes(_staleness, fading, travel)
    error: Floats = np.sqrt(stale**2 + array.nmse_floor * (1 - stale**2))
    return error


def _between_nodes(value: Callable[[BeamNode], float], fading: Fading, travel: Floats) -> Floats:
    distinct, place = np.unique(travel, return_inverse=True)
    nodes = (first_nodes(fading, one) for one in distinct.tolist())
    return np.array([sum(weight * value(node) for node, weight in both) for both in nodes])[place]


@lru_cache(maxsize=4096)
def _mean_gain(node: BeamNode) -> float:
    return beam_draws(node).mean_gain


@lru_cache(maxsize=4096)
def _staleness(node: BeamNode) -> float:
    """√(1 − |c|²) for one element, with |c|² averaged over the headings."""
    clusters = clusters_of(node.fading.profile, _array(node.fading).elements)
    along = np.cos(clusters.azimuths - _HEADINGS[:, None, None])
    doppler = np.sin(clusters.zeniths)[..., None] * along[:, :, None]
    powers = clusters.covariances()[:, 0, 0].real * (1 + clusters.horizontal**2)
    direct = abs(clusters.direct_ray[0]) ** 2
    correlation = np.exp(2j * np.pi * node.age * doppler).mean(axis=(2, 3)) @ powers
    correlation += direct * np.exp(2j * np.pi * node.age * clusters.direct_doppler(_HEADINGS))
    kept = float(np.mean(abs(correlation / (powers.sum() + direct)) ** 2))
    return float(np.sqrt(max(1 - kept, 0))) if node.age else 0.0
