"""The evaluator of real links, against exact values and against the simulator. Seeded."""

import numpy as np
import pytest

import paharq_core as core
from tests.oracles import spread
from tests.validation import real_comparisons as compare


@pytest.mark.parametrize("scheme", compare.SCHEMES)
def test_the_tables_give_the_closed_forms_down_to_one_in_a_million(scheme):
    found = compare.with_closed_forms(scheme, count=12)
    assert len(found) > 8 and [one for one in found if not one.share_of_allowed <= 1] == []


@pytest.mark.parametrize("case", spread.real_links(14, seed=1), ids=str)
def test_the_evaluator_agrees_with_the_simulator(case):
    found = compare.with_simulator(case, 60_000)
    assert len(found) == 2 and [one for one in found if not one.share_of_allowed <= 1] == []


@pytest.mark.parametrize(
    ("fading", "spread_ns", "antennas"),
    [("tdl_c", 100, 1), ("tdl_a", 10, 2), ("tdl_a", 5, 1), ("tdl_c", 15, 1), ("tdl_b", 1, 1)],
)
def test_independent_rounds_lose_half_the_square_of_one(fading, spread_ns, antennas):
    """The paper's rule loses a packet if I₂ < I₁ < R, on any channel: an exact deep tail."""
    link = core.RealLink(
        fading=fading,
        bandwidth_hz=20e6,
        delay_spread_s=spread_ns / 1e9,
        rx_antennas=antennas,
        modem="nr_256qam",
    )
    fixed, limit = dict(sigma=1, initial_rate=2.93, link=link), np.geomspace(1e-1, 1e-6, 16)
    both = core.required_snr(scheme="pa_harq", max_outage=limit, **fixed)
    one = core.required_snr(scheme="open_loop", max_outage=np.sqrt(2 * limit), **fixed)
    assert 10 * np.log10(both / one) == pytest.approx(0, abs=0.15)
