"""Turn scenarios into curves: choose their distribution and precision, and cut them into blocks.

A *scenario* is one operating point of a HARQ link with two rounds, which bring the information I₁
and I₂. Its *curves* (`JointCurves`) give a scheme's rates and losses as functions of the initial
rate R, by a quadrature over the joint distribution of I₁ and I₂. One object holds many scenarios,
one in each row, and computes them all with one set of nodes.

So two things are settled here, for `joint_answers`, `newton_snr` and `plans`:

- `curves_of` picks the distribution and the nodes. The paper's link, one flat Rayleigh path with
  an ideal code, has an exact distribution. Every other link has tables. A few kinds of scenario
  need more nodes than the usual ones.
- `by_blocks` puts together only scenarios that need the same nodes, so that an answer does not
  depend on which others were asked with it. Its blocks are small enough to bound the memory.

σ is the error with which round 1's channel predicts round 2's: 0 if the prediction is perfect, and
1 if it is useless. A scheme *follows its goal* if it plans round 2 for the objective and for the
limit on the outage, as `pa_harq_optimal` does.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from paharq_core.numerics.arrays import Floats, Indices, Mask
from paharq_core.questions.scenarios import Scenarios
from paharq_core.radio.links.performance import PERFORMANCE_NAMES
from paharq_core.radio.links.real_link import (
    fading_of,
    modulation_of,
    redundancy_efficiency,
    unevenness,
)
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.nacks import COARSE, FINE, FINEST
from paharq_core.radio.tables.beam_grid import travels_at_nodes
from paharq_core.radio.two_rounds import rayleigh_joint
from paharq_core.radio.two_rounds.joint import Joint
from paharq_core.radio.two_rounds.rayleigh_joint import RayleighJoint
from paharq_core.radio.two_rounds.tabulated_joint import (
    SECOND_SNR_STEP,
    BeamGrid,
    PredictionGrid,
    TabulatedJoint,
    prediction_places,
)
from paharq_core.schemes.joint_curves import JointCurves, SharpCurves
from paharq_core.schemes.stepped_rule import SHARP_BELOW_SIGMA, SteppedCurves

# The scenarios in a block. A larger one spends less time in Python, and more memory. A search
# tries a dozen rates or more for each scenario, and each rate has a table of plans of its own.
_HEAVY_BLOCK = 24
# On the paper's link with exact feedback, those tables are small. In trials, a search of so many
# scenarios took up to 45 MB, and up to 30 % less time for each than in a heavy block.
_MEDIUM_BLOCK = 100
# At a given rate, with exact feedback and no waterfall, a scenario has just one small table.
_LIGHT_BLOCK = 256

# Below this σ, round 2 goes from hopeless to sure within a narrow range of I₁. The coarse nodes
# can then miss a tenth of the outage, which matters if there is a limit on it.
_SHARP_KNEE_SIGMA = 0.1
# An array has no σ. Under its narrow beam, the rounds are much alike until the receiving antenna
# is this many wavelengths from where it was in round 1.
_SHARP_TRAVEL = 0.25
# A delay limit R_min below this, in nats per channel use, allows a round 2 that is hundreds or
# thousands of times as long as round 1.
_LOOSE_MIN_RATE = 0.005


def curves_at(scenarios: Scenarios, rate: Floats) -> JointCurves:
    """The curves of one block, each scenario with the modulation that its initial rate has."""
    return curves_of(scenarios, modulation_of(scenarios.link, rate))


def curves_of(scenarios: Scenarios, order: Indices | None = None) -> JointCurves:
    """The curves of one block of scenarios.

    Args:
        scenarios: A block that `by_blocks` made. If one row needs more nodes, all get them.
        order: The bits in a symbol, for each scenario. None stands for the ideal modem.
    """
    scheme = scenarios.scheme
    link = scenarios.link
    is_sharp = bool(_is_sharp(scenarios).any())
    needs_finest = link.is_papers and _needs_finest_nodes(scenarios).any()
    has_few_bits = scheme.follows_goal and scenarios.feedback_bits is not None
    coarse, fine = (FINEST, FINEST) if needs_finest and not has_few_bits else (COARSE, FINE)
    fields = (
        scheme,
        _joint(scenarios, order),
        scenarios.min_rate,
        redundancy_efficiency(link),
        scenarios.objective,
        scenarios.outage_limit(),
        coarse,
        fine,
        scenarios.payload_bits if scenarios.has_waterfall else None,
        unevenness(fading_of(link)),
    )
    if has_few_bits:
        assert scenarios.feedback_bits is not None
        return SteppedCurves(*fields, scenarios.feedback_bits, is_sharp)
    return SharpCurves(*fields) if is_sharp else JointCurves(*fields)


def figures_at(curves: JointCurves, rows: Indices, rate: Floats) -> Floats:
    """The figures of some `rows` of the curves, each at its rate. A rate of NaN gives NaN.

    The result has one row for each of `PERFORMANCE_NAMES`, and one column for each rate.
    """
    figures = np.full((len(PERFORMANCE_NAMES), rate.size), np.nan)
    has_rate = np.isfinite(rate)
    if has_rate.any():
        performance = curves.take(rows[has_rate]).performance(rate[has_rate])
        figures[:, has_rate] = list(vars(performance).values())
    return figures


def by_blocks(scenarios: Scenarios, count: int, answer: Callable[[Scenarios], ArrayLike]) -> Floats:
    """Call `answer` on each block, and put the results back in the order of the scenarios.

    `answer` gives `count` figures for each scenario of a block, as `count` rows, and the result
    has that form too. Equal scenarios, which are common in a log, are answered once.
    """
    place: Indices | slice = slice(None)
    if scenarios.size > 1:
        scenarios, place = scenarios.distinct()
    figures = np.empty((count, scenarios.size))
    for block in _blocks(scenarios):
        figures[:, block] = answer(scenarios.take(block))
    return figures[:, place]


def grid_cells(scenarios: Scenarios) -> Floats:
    """For a link with tables, the cell of the tables' grid in which each scenario lies.

    Tables are made on demand at the nodes of a fixed grid, which is costly, and are then cached.
    Scenarios in one cell rest on the same tables. The result has one column for each scenario, and
    three rows of whole numbers: the cell along the SNR, along the phase of the direct ray, and
    along σ. Under an array, the antenna's travel takes the place of σ, and there is no phase.
    """
    fading = fading_of(scenarios.link)
    snr_place = np.zeros(scenarios.size)
    if scenarios.snr is not None:
        snr_place = np.log(scenarios.received_snr()) / SECOND_SNR_STEP
    if scenarios.travel_wavelengths is None:
        sigma_place, phase_place = prediction_places(fading, scenarios.sigma, scenarios.phases())
        return np.floor([snr_place, phase_place, sigma_place])
    travel_place = np.searchsorted(travels_at_nodes(fading), scenarios.travel_wavelengths)
    return np.floor([snr_place, np.zeros(scenarios.size), travel_place])


def _joint(scenarios: Scenarios, order: Indices | None) -> Joint:
    """The distribution of I₁ and I₂: exact on the paper's link, and from tables on any other."""
    snr = scenarios.received_snr()
    if scenarios.link.is_papers:
        is_deep = scenarios.scheme.follows_goal and _has_strict_limit(scenarios).any()
        lowest_score = rayleigh_joint.DEEPEST_SCORE if is_deep else rayleigh_joint.USUAL_SCORE
        return RayleighJoint.of(snr, scenarios.sigma, lowest_score)
    if order is None:
        order = np.full(snr.size, modem.GAUSSIAN)
    return TabulatedJoint.of(_table_grid(scenarios), snr, order)


def _table_grid(scenarios: Scenarios) -> BeamGrid | PredictionGrid:
    fading = fading_of(scenarios.link)
    if scenarios.travel_wavelengths is not None:
        return BeamGrid(fading, scenarios.travel_wavelengths)
    return PredictionGrid(fading, scenarios.sigma, scenarios.phases())


def _blocks(scenarios: Scenarios) -> Iterator[Indices]:
    """The rows of each block."""
    size = _block_size(scenarios)
    is_sharp = _is_sharp(scenarios)
    for rows in _runs_of_like_rows(scenarios):
        for alike in (rows[is_sharp[rows]], rows[~is_sharp[rows]]):
            for start in range(0, alike.size, size):
                yield alike[start : start + size]


def _block_size(scenarios: Scenarios) -> int:
    if scenarios.feedback_bits is not None or scenarios.has_waterfall:
        return _HEAVY_BLOCK
    if scenarios.initial_rate is not None:
        return _LIGHT_BLOCK
    return _MEDIUM_BLOCK if scenarios.link.is_papers else _HEAVY_BLOCK


def _runs_of_like_rows(scenarios: Scenarios) -> Iterator[Indices]:
    """Runs of rows that need the same distribution, in the order in which they are best solved."""
    if not scenarios.link.is_papers:
        # Rows that rest on the same tables follow each other, while those are still in the cache.
        _, phase_cell, sigma_cell = grid_cells(scenarios)
        yield np.lexsort((scenarios.received_snr(), phase_cell, sigma_cell))
        return
    is_strict = _has_strict_limit(scenarios)
    needs_finest = _needs_finest_nodes(scenarios)
    yield np.flatnonzero(is_strict & ~needs_finest)
    yield np.flatnonzero(~is_strict)
    # The finest nodes take so much memory that each such row is a run of its own.
    yield from np.flatnonzero(needs_finest)[:, None]


def _is_sharp(scenarios: Scenarios) -> Mask:
    """Whether the two rounds are so alike that the usual nodes are too far apart."""
    if scenarios.feedback_bits is None:
        has_limit = scenarios.max_outage is not None
        return (scenarios.sigma < _SHARP_KNEE_SIGMA) & has_limit
    if scenarios.travel_wavelengths is None:
        return scenarios.sigma < SHARP_BELOW_SIGMA
    return scenarios.travel_wavelengths < _SHARP_TRAVEL


def _has_strict_limit(scenarios: Scenarios) -> Mask:
    """Whether the limit on the outage calls for safer second rounds than are usually compared."""
    return scenarios.outage_limit() < rayleigh_joint.USUAL_LIMIT


def _needs_finest_nodes(scenarios: Scenarios) -> Mask:
    """Whether a strict limit on the outage meets almost no delay limit.

    A few deep fades then get second rounds thousands of times as long as round 1, and take as much
    time as all the other packets together.
    """
    has_time = scenarios.scheme.follows_goal & (scenarios.min_rate < _LOOSE_MIN_RATE)
    return has_time & _has_strict_limit(scenarios)
