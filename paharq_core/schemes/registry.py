"""The table of schemes. A scheme that is listed here works on every route.

A scheme says what follows when round 1 of a packet fails. To add one, build a `scheme.Scheme` in a
module of its own and list it in `SCHEMES`. The API's choices of `scheme` are made from that table.
"""

from typing import Literal

from paharq_core.schemes import (
    basic_arq,
    basic_arq_strict,
    diversity,
    fixed_harq,
    open_loop,
    pa_harq,
    pa_harq_adaptive,
    pa_harq_optimal,
    theorem1,
)
from paharq_core.schemes.scheme import Scheme

Method = Literal["exact", "theorem1"]
"""How the average rate is computed: exactly, or for `pa_harq` by the paper's approximation."""

SCHEMES: dict[str, Scheme] = {
    "pa_harq": pa_harq.SCHEME,
    "pa_harq_adaptive": pa_harq_adaptive.SCHEME,
    "open_loop": open_loop.SCHEME,
    "basic_arq": basic_arq.SCHEME,
    "basic_arq_strict": basic_arq_strict.SCHEME,
    "diversity": diversity.SCHEME,
    "fixed_harq": fixed_harq.SCHEME,
    "pa_harq_optimal": pa_harq_optimal.SCHEME,
}


def find_scheme(name: str, method: str = "exact") -> Scheme:
    """The scheme of that name, or ValueError if there is none or it does not have that method.

    Theorem 1 sends packets just as `pa_harq` does, so it is a method and has no row in the table.

    >>> find_scheme("fixed_harq").title
    'Fixed-length HARQ'
    """
    if name not in SCHEMES:
        raise ValueError(f"scheme must be one of {', '.join(SCHEMES)}; got {name!r}")
    if method == "exact":
        return SCHEMES[name]
    if (name, method) == ("pa_harq", "theorem1"):
        return theorem1.SCHEME
    raise ValueError(f"method must be exact, or theorem1 for pa_harq; got {method!r} for {name}")
