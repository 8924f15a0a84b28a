"""The cache for tables, and its limit in megabytes."""

import numpy as np

from paharq_core.numerics.cache import cached_up_to


def test_the_cache_drops_what_was_used_longest_ago():
    made = []

    @cached_up_to(megabytes=1)
    def block(name):
        made.append(name)
        return np.zeros(2**16)  # half a megabyte

    for name in "abacab":
        block(name)
    assert "".join(made) == "abcb"
