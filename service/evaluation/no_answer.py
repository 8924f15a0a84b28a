"""Why a search came back empty, and the best that can be reached instead."""

from collections.abc import Iterator

import numpy as np

from paharq_core.arrays import Floats, Mask
from paharq_core.link import SNR_RANGE_DB, Link
from paharq_core.search.optimum import least_outage
from paharq_core.search.required_snr import SnrSearch
from service.evaluation.scenario import Fault, Scenarios
from service.models import fields
from service.problems import ProblemError, problem


def _no_finite_optimum(scenarios: Scenarios) -> ProblemError:
    if scenarios.group.choices["method"] == "theorem1":
        field, subject, cure = "method", "Theorem 1", "Use method exact"
    else:
        field, subject, cure = "scheme", scenarios.group.choices["scheme"], "Use basic_arq_strict"
    return problem(
        "no_finite_optimum",
        field,
        f"Here the average rate of {subject} rises without bound in the initial rate. "
        f"{cure}, set max_outage, or give initial_rate to /rate.",
    )


def of_optimum(scenarios: Scenarios, link: Link, missing: Mask) -> Fault:
    if not scenarios.group.has("max_outage"):
        return Fault(missing, lambda row: _no_finite_optimum(scenarios))
    outage, rate = np.zeros((2, missing.size))
    outage[missing], rate[missing] = least_outage(scenarios.group.scheme, link.take(missing))
    rate = scenarios.initial_rate_of(rate)
    return Fault(
        missing,
        lambda row: problem(
            "infeasible",
            "max_outage",
            f"Cannot be met. The least outage is {outage[row]:.6g}, at an initial rate of "
            f"{rate[row]:.6g} {scenarios.unit}. Raise the SNR, or relax this or the delay limit.",
            least_outage_probability=float(outage[row]),
        ),
    )


def of_required_snr(scenarios: Scenarios, search: SnrSearch, snr_db: Floats) -> Iterator[Fault]:
    group, (lowest, highest) = scenarios.group, SNR_RANGE_DB
    target = next(way for way in (*fields.TARGET_WAYS, "max_outage") if group.has(way))
    yield Fault(
        snr_db == -np.inf,
        lambda row: problem(
            "infeasible",
            target,
            f"Is already met at {lowest:g} dB, the bottom of the SNR range, so the required SNR "
            "is below the range. Ask for a higher rate or a lower outage.",
        ),
    )

    beyond = snr_db == np.inf
    top = np.full(group.size, highest)
    if search.max_outage is not None:
        rows = (beyond & ((search.min_rate > 0) | group.has("initial_rate"))).nonzero()[0]
        outage = np.zeros(group.size)
        if rows.size:
            outage[rows] = search.outage(search.link(top[rows], rows), rows)
        too_lossy = beyond & ((outage > search.max_outage) | (search.target_rate is None))
        beyond &= ~too_lossy
        yield Fault(
            too_lossy,
            lambda row: problem(
                "infeasible",
                "max_outage",
                f"Needs more than {highest:g} dB, the top of the SNR range, where the least outage "
                f"is {outage[row]:.6g}. Relax it, the delay limit or the initial rate.",
                least_outage_probability=float(outage[row]),
            ),
        )

    best = np.zeros(group.size)
    if beyond.any():
        best[beyond] = search.value(search.link(top[beyond], beyond), beyond)
    best_mbps = scenarios.in_mbps(best)
    best /= scenarios.nats_per_unit
    yield Fault(np.isnan(best), lambda row: _no_finite_optimum(scenarios))
    cure = (
        "No SNR gives more than initial_rate: raise that, or lower the target."
        if group.has("initial_rate")
        else "Lower it."
    )

    def out_of_reach(row: int) -> ProblemError:
        most = f"{best[row]:.6g} {scenarios.unit}"
        if best_mbps is not None:
            most += f" ({best_mbps[row]:.6g} Mbit/s)"
        return problem(
            "infeasible",
            target,
            f"Needs more than {highest:g} dB, the top of the SNR range, where the best "
            f"{search.objective} is {most}. {cure}",
            best_rate=float(best[row]),
        )

    yield Fault(beyond, out_of_reach)
