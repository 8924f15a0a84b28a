"""Marcum's Q function, against Marcum's table and mpmath."""

import pytest

import paharq_core as core
from tests.oracles import precise, published


@pytest.mark.parametrize(("a", "b", "q"), published.MARCUM_Q)
def test_marcum_q_against_marcums_table(a, b, q):
    assert core.marcum_q(a, b) == pytest.approx(q, abs=1e-6)


@pytest.mark.parametrize(
    ("a", "b"), [(0, 3), (4.4, 4.5), (4.5, 4.5), (2, 30), (1e8, 1e8 + 9), (9, 2)]
)
def test_marcum_q_keeps_its_digits(a, b):
    expected = float(precise.marcum_tails(a, b)[0])
    assert core.marcum_q(a, b) == pytest.approx(expected, rel=1e-12, abs=0)
