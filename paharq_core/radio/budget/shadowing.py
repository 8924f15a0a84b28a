"""Shadowing: the margin that it takes from one mast, and the SINR that it leaves among several.

Shadowing is the slow variation of the received power around the mean path loss of `propagation`.
It is normal in dB, with the standard deviation `shadowing_db`. A planner asks for the level that is
reached with a given probability, the *coverage*. Its *score* is Φ⁻¹(coverage), where Φ is the
standard normal distribution function. With one mast, that is all it takes (`margin_db`).

At a *place* along a line of masts, the six nearest count, and their shadowing is correlated. The
strongest serves, unless the second is within the handover margin. The vehicle may then not have
been handed over yet, so the second is taken to serve. The others interfere:

    SINR = the serving mast's power / (noise + load × the sum of the others' powers).

Distances do not enter here: the *nearest* mast is the one with the highest SNR before shadowing.

The quantile of this SINR has no closed form, so `Coverage.sinr_db` takes it from weighted draws.
They are fixed, and the same at every place, so the answer is repeatable and its error changes only
gradually along the track. `tests/api/test_line.py` holds that error to 0.1 dB against plain
simulations. Two means keep it so small:

- The draws are not random, but lie on a lattice of 4,093 to 65,521 points, with more for a wider
  shadowing or a higher coverage. A lattice fills the six dimensions more evenly than chance does.
- At a high coverage, few plain draws would fall in the tail that decides. So the lattice is used
  six times, as the *parts* of a mixture. Five parts are each shifted towards one pattern of
  shadowing that gives a low SINR, and weights undo the shifts. This is importance sampling.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from paharq_core.numerics.arrays import Floats, Singles
from paharq_core.radio.units import NATS_PER_DB, from_db

MASTS = 6
"""How many of the nearest masts count at a place: on an even line, three on either side. Each one
is a dimension of the draws, and those further away add ever less power."""
_CORRELATION = 0.5
"""Between the shadowing, in dB, of any two masts. The model takes half of the variance to come from
the vehicle's own surroundings, which all paths share."""


class _Lattice(NamedTuple):
    """A Korobov lattice: point k is k·(1, g, g², …)/n modulo 1, with a dimension for each mast."""

    most_difficulty_db: float
    """The largest difficulty that it serves, as `_lattice` defines it."""
    points: int
    """n, a prime just below a power of two. More points are more accurate, and take longer."""
    generator: int
    """g, which decides how evenly the points fill the cube. It suits only its own n."""


_LATTICES = (
    _Lattice(most_difficulty_db=6, points=4093, generator=738),
    _Lattice(most_difficulty_db=10, points=8191, generator=1211),
    _Lattice(most_difficulty_db=15, points=32749, generator=8628),
    _Lattice(most_difficulty_db=np.inf, points=65521, generator=13742),
)
_LEAST_DIFFICULTY_DB = 5
"""A narrower shadowing counts as this wide, which changes the lattice only at a very high coverage.
The SINR's density then has two narrow peaks, one with the strongest mast serving and one with the
second, and resolving them takes as many points as a wider shadowing does."""
_RARE_SCORE = 2.4
"""Beyond this score, a coverage of 99.2 %, the tail needs more points than the shadowing would."""
_DIFFICULTY_PER_SCORE = 2
"""Each unit of score beyond that adds this multiple of the shadowing to the difficulty. A higher
value turns to the larger lattices sooner."""

_FAILURES = np.array(
    [
        [0, 0, 0, 0, 0, 0],  # With no shift, this part covers whatever the others miss.
        [1, 0, 0, 0, 0, 0],  # The nearest mast is weak.
        [1, 1, 0.5, 0.5, 0, 0],  # All the near masts are weak, so none can take over.
        [1, -0.5, 0, 0, 0, 0],  # The nearest is weak against both the noise and the second.
        [1, -1, 0, 0, 0, 0],  # The nearest is weak against the second alone.
        [1, 0.3, -1, -0.3, 0, 0],  # The nearest two are weak against the next two.
    ]
)
"""The ways in which a place fails, by part of the mixture and mast, the nearest mast first.

A place *fails*, with a low SINR, where the masts with a positive entry are weak, and those with a
negative one strong. The weights undo any choice of rows, so these affect only an answer's sampling
error.
"""
_SHARE_OF_THE_WAY = np.array([0, 1, 1, 0.9, 0.6, 0.8])
"""How far each part is shifted, as a share of the coverage's score.

At 1, a part is centred on the quantile that is sought, if its failure is the only one. A shorter
shift puts fewer draws in the tail, but keeps their weights more even.
"""
_LEAST_LENGTH = 1e-9
"""A floor for a divisor, since the part with no shift has no direction."""
_OFFSET_STEPS = np.sqrt([2, 3, 5, 7, 11, 13])
"""By mast, how far the lattice moves from one part to the next. The multiples of the roots of
primes never repeat modulo 1, and no dimension keeps in step with another."""
_CACHED_DRAWS = 4
"""Few are kept, since the draws on the largest lattice take about 13 MB."""

_VALUES_IN_A_BLOCK = 2**15
"""Places times draws, but one place at least. Small blocks stay in the processor's cache, and
large ones spend less time in Python. With any shadowing, a block has room for only one place."""
_BIN_DB = 0.02
"""The width of the histogram's bins, which bounds its error at a fifth of the 0.1 dB allowed."""
_FAINTEST_DB = -200
"""A mast counts as at most this far below the nearest, which keeps single precision in range."""


def margin_db(shadowing_db: Floats, coverage: Floats) -> Floats:
    """How far below its mean lies the level that one mast reaches with the probability `coverage`.

    >>> print(f"{margin_db(8.0, coverage=0.95):.1f} dB")
    13.2 dB
    """
    margin: Floats = shadowing_db * special.ndtri(coverage)
    return margin


def _lattice(shadowing_db: float, coverage: float) -> _Lattice:
    """The smallest lattice that is accurate enough.

    An error in probability becomes one in dB in proportion to the shadowing. So the *difficulty* of
    a case is its shadowing, raised where the coverage is very high.
    """
    score = float(special.ndtri(coverage))
    rarity = max(score - _RARE_SCORE, 0)
    difficulty_db = max(shadowing_db, _LEAST_DIFFICULTY_DB) * (1 + _DIFFICULTY_PER_SCORE * rarity)
    return next(lattice for lattice in _LATTICES if difficulty_db <= lattice.most_difficulty_db)


def _normals_on(lattice: _Lattice) -> Floats:
    """The lattice as independent standard normals, by mast, part of the mixture and point."""
    count = lattice.points
    steps = np.array([pow(lattice.generator, mast, count) for mast in range(MASTS)])
    unshifted = np.outer(steps, np.arange(count))[:, None] / count
    # Each part has the lattice at an offset of its own, so that their errors do not add up.
    offsets = np.outer(_OFFSET_STEPS, 1 + np.arange(len(_FAILURES)))
    uniform = (unshifted + offsets[..., None]) % 1
    # A lattice is most accurate for a periodic function. Folding the unit interval at its middle
    # makes any function periodic, and leaves the points uniform.
    folded = 1 - abs(2 * uniform - 1)
    normals: Floats = special.ndtri(folded)
    return normals


def _shifts(cholesky: NDArray[Any], coverage: float) -> Floats:
    """The mean of the independent normals z in each part of the mixture, by part and mast.

    The shadowing is proportional to L·z, where L is `cholesky`. For a row f of `_FAILURES`, the
    likeliest way for f·L·z to be low is for z to move along −f·L.
    """
    score = float(special.ndtri(coverage))
    directions = -_FAILURES @ cholesky
    lengths = np.maximum(np.linalg.norm(directions, axis=1), _LEAST_LENGTH)
    shifts: Floats = directions * (score * _SHARE_OF_THE_WAY / lengths)[:, None]
    return shifts


@lru_cache(maxsize=_CACHED_DRAWS)
def _draws(shadowing_db: float, coverage: float) -> tuple[Singles, Floats]:
    """The shadowing as linear gains by mast and draw, and the probability that each stands for.

    The draws come from an even mixture of normals, which are shifted towards `_FAILURES`. A part
    with the shift μ has exp(μ·z − |μ|²/2) times the true density at z. A draw's weight is one over
    the mean of that over the parts, and over the number of draws. The weights sum to about one.
    """
    if not shadowing_db:
        return np.ones((MASTS, 1), np.float32), np.ones(1)
    lattice = _lattice(shadowing_db, coverage)
    correlations = _CORRELATION + (1 - _CORRELATION) * np.eye(MASTS)
    cholesky = np.linalg.cholesky(correlations)
    shifts = _shifts(cholesky, coverage)
    normals = (_normals_on(lattice) + shifts.T[..., None]).reshape(MASTS, -1)

    half_squared_shifts = (shifts**2).sum(axis=1, keepdims=True) / 2
    density_ratios = np.exp(shifts @ normals - half_squared_shifts)  # by part and draw
    weights = 1 / density_ratios.sum(axis=0) / lattice.points
    gains = from_db(shadowing_db * cholesky @ normals).astype(np.float32)
    return gains, weights


class Coverage(NamedTuple):
    """How a vehicle is served among masts.

    With no shadowing, a mast at 20 dB serves against an idle neighbour at 10 dB. One at 19 dB is
    within the handover margin, and serves in its place:

    >>> idle = Coverage(shadowing_db=0, probability=0.95, handover_margin_db=3, neighbour_load=0)
    >>> idle.sinr_db(np.array([[20.0, 10.0], [20.0, 19.0]])).round(1).tolist()
    [20.0, 19.0]

    A lone mast with 6 dB of shadowing loses its `margin_db`, 9.9 dB:

    >>> idle._replace(shadowing_db=6).sinr_db(np.array([[20.0]])).round().tolist()
    [10.0]
    """

    shadowing_db: float
    """The standard deviation of each mast's shadowing."""
    probability: float
    """The coverage: the chance, over the shadowing, that a place reaches the SINR given for it."""
    handover_margin_db: float
    """The strongest mast serves only if it leads the second by more than this."""
    neighbour_load: float
    """The share of their power that the other masts send on this channel, from 0 to 1."""

    @property
    def draws(self) -> int:
        """How many draws of the shadowing one place takes, by which its cost can be foretold."""
        points = _lattice(self.shadowing_db, self.probability).points
        return points * len(_FAILURES) if self.shadowing_db else 1

    def sinr_db(self, mean_snr_db: Floats) -> Floats:
        """The SINR that each place reaches with the `probability`.

        Args:
            mean_snr_db: The SNR with no shadowing, by place and mast. There may be up to `MASTS`
                masts, in any order.
        """
        places, masts = mean_snr_db.shape
        # `_FAILURES` expects the nearest mast first. An absent one ends up at `_FAINTEST_DB`.
        sorted_db = np.full((places, MASTS), -np.inf)
        sorted_db[:, :masts] = -np.sort(-mean_snr_db)
        gains, weights = _draws(self.shadowing_db, self.probability)

        block_size = max(_VALUES_IN_A_BLOCK // weights.size, 1)
        reached_db = np.empty(places)
        for start in range(0, places, block_size):
            block = slice(start, start + block_size)
            drawn_db, offset_db = self._drawn_sinr_db(sorted_db[block], gains)
            if self.shadowing_db:
                reached_db[block] = [
                    _quantile(row, weights, 1 - self.probability) for row in drawn_db
                ]
            else:
                reached_db[block] = drawn_db[:, 0]
            reached_db[block] += offset_db
        return reached_db

    def _drawn_sinr_db(self, sorted_db: Floats, gains: Singles) -> tuple[Singles, Floats]:
        """The SINR in dB as the sum of two terms: one by place and draw, and an offset by place.

        The draws are in single precision, for speed. Their powers are relative to the nearest
        mast's mean, and the offset carries the absolute level, which could overflow float32.
        """
        relative_db = np.maximum(sorted_db - sorted_db[:, :1], _FAINTEST_DB)
        mean_powers = from_db(relative_db).astype(np.float32)
        strongest, second, interference = _ranked_powers(
            mean_powers, gains, sums_rest=bool(self.neighbour_load)
        )
        is_handed_over = second * np.float32(10 ** (self.handover_margin_db / 10)) < strongest
        # A product with the mask picks between the two far sooner than `np.where` does. This is the
        # serving mast's power, until it is divided below.
        sinr = np.maximum(strongest * is_handed_over, second)
        noise_db = -sorted_db[:, 0]  # Like the powers, it is relative to the nearest mast's mean.
        if not self.neighbour_load:
            return _single_db(sinr), -noise_db

        # Whichever of the strongest two does not serve interferes too.
        interference += np.maximum(strongest * ~is_handed_over, second)
        # Both terms of the denominator are divided by the larger of the noise and the load, since
        # either may be beyond single precision.
        load_db = 10 * np.log10(self.neighbour_load)
        unit_db = np.maximum(noise_db, load_db)
        noise = from_db(noise_db - unit_db).astype(np.float32)
        load = from_db(load_db - unit_db).astype(np.float32)
        sinr /= noise[:, None] + load[:, None] * interference
        return _single_db(sinr), -unit_db


def _ranked_powers(
    mean_powers: Singles, gains: Singles, sums_rest: bool
) -> tuple[Singles, Singles, Singles]:
    """By place and draw: the strongest mast's power, the second's, and the sum of the rest.

    `mean_powers` is by place and mast, and the shadowing's `gains` are by mast and draw. One pass
    over the masts keeps the best two so far, in place, which spares a sort of every draw. The rest
    is left at zero unless `sums_rest`.
    """
    strongest = mean_powers[:, :1] * gains[0]
    second, rest, power, beaten = np.zeros((4, *strongest.shape), np.float32)
    for mast in range(1, MASTS):
        np.multiply(mean_powers[:, mast, None], gains[mast], out=power)
        # The loser of the contest for first place goes on to the one for second place.
        np.minimum(strongest, power, out=beaten)
        np.maximum(strongest, power, out=strongest)
        if sums_rest:
            rest += np.minimum(second, beaten, out=power)
        np.maximum(second, beaten, out=second)
    return strongest, second, rest


def _single_db(ratio: Singles) -> Singles:
    return np.log(ratio) * np.float32(1 / NATS_PER_DB)


def _quantile(values_db: Singles, weights: Floats, share: float) -> float:
    """The level below which the draws have the total weight `share`.

    It is interpolated within a bin of a fine histogram, which takes a fraction of a sort's time.
    """
    lowest_db = values_db.min()
    bins = ((values_db - lowest_db) * np.float32(1 / _BIN_DB)).astype(np.intp)
    cumulative = np.cumsum(np.bincount(bins, weights))
    crossing = min(int(np.searchsorted(cumulative, share)), cumulative.size - 1)
    weight_before = cumulative[crossing - 1] if crossing else 0.0
    into_bin = (share - weight_before) / (cumulative[crossing] - weight_before)
    return float(lowest_db + _BIN_DB * (crossing + into_bin))
