"""Scenarios in core units, and the three things that can be asked about them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from paharq_core.numerics.arrays import Floats, Mask, Rows, in_blocks
from paharq_core.radio.link import PERFORMANCE_NAMES, Link, Objective, Performance
from paharq_core.schemes.registry import find_scheme
from paharq_core.schemes.scheme import Scheme
from paharq_core.search import optimum
from paharq_core.search.required_snr import SnrSearch

# Scenarios searched together: enough to hide Python's overhead, few enough to stay in the cache.
_BLOCK = 2048
# A search that ends at the top of its range comes back with a few digits of rounding.
_AT_THE_TOP = 1 - 1e-9


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """Scenarios that share a scheme and a goal, as one-dimensional arrays of equal length.

    The SNR is linear, and rates are in nats per channel use. None means "not given". The values
    are not checked here: the library and the service each do that, in their caller's words.
    """

    scheme: str
    method: str = "exact"
    objective: Objective = "average_rate"
    sigma: Floats
    min_rate: Floats
    snr: Floats | None = None
    initial_rate: Floats | None = None
    max_outage: Floats | None = None
    target_rate: Floats | None = None

    @property
    def size(self) -> int:
        return self.sigma.size

    @property
    def traits(self) -> Scheme:
        return find_scheme(self.scheme, self.method)

    def take(self, rows: Rows) -> "Scenarios":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        arrays: dict[str, Any] = {
            name: values[rows]
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        return replace(self, **arrays)

    def link(self) -> Link:
        assert self.snr is not None
        return Link.of(self.snr, self.sigma, self.min_rate)


@np.errstate(all="ignore")
def find_performance(scenarios: Scenarios) -> Performance:
    """The performance at `initial_rate`, or without it at the best initial rate.

    The best rate maximises `objective` among those that meet `max_outage`. Every figure is NaN
    for a scenario where no rate meets it, or where the objective rises without bound.
    """
    performance: Performance = in_blocks(
        lambda rows: _performance(scenarios.take(rows)), scenarios.size, _BLOCK
    )
    return performance


def _performance(scenarios: Scenarios) -> Performance:
    scheme, link, rate = scenarios.traits, scenarios.link(), scenarios.initial_rate
    if rate is None:
        rate = optimum.best_rate(scheme, link, scenarios.objective, scenarios.max_outage)
    known = np.isfinite(rate)
    if np.count_nonzero(known) == known.size:
        return scheme.performance(link, rate)
    figures = np.full((len(PERFORMANCE_NAMES), rate.size), np.nan)
    figures[:, known] = list(vars(scheme.performance(link.take(known), rate[known])).values())
    return Performance(*figures)


@np.errstate(all="ignore")
def find_required_snr_db(scenarios: Scenarios) -> Floats:
    """The least SNR, in dB, at which `find_performance` meets `target_rate` and `max_outage`.

    It is +inf where the top of the SNR range is not enough, and −inf where its bottom already is.
    """

    def search(rows: slice) -> Floats:
        part = scenarios.take(rows)
        return SnrSearch(
            part.traits,
            part.sigma,
            part.min_rate,
            part.objective,
            initial_rate=part.initial_rate,
            target_rate=part.target_rate,
            max_outage=part.max_outage,
        ).least_snr_db()

    snr_db: Floats = in_blocks(search, scenarios.size, _BLOCK)
    return snr_db


@np.errstate(all="ignore")
def find_least_outage(scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The least outage that can be reached, and the initial rate that reaches it.

    That rate is `initial_rate` if it is given. Otherwise there must be a delay limit.
    """
    scheme, link, rate = scenarios.traits, scenarios.link(), scenarios.initial_rate
    return optimum.least_outage(scheme, link) if rate is None else (scheme.outage(link, rate), rate)


def is_at_search_limit(scenarios: Scenarios, rate: Floats) -> Mask:
    """Whether each best initial rate is the highest that the search may try."""
    if scenarios.traits.single_peak and scenarios.objective == "average_rate":
        return np.zeros(scenarios.size, dtype=np.bool_)
    return rate >= scenarios.link().rate_limit() * _AT_THE_TOP
