"""Questions about no scenarios, and about several at once."""

import pytest

import paharq_core as core
from paharq_core.schemes.registry import SCHEMES


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("limit", [None, 0.1])
def test_no_scenarios_give_no_answers(scheme, limit):
    """The searches come to this whenever every scenario has dropped out."""
    given = {"sigma": [], "min_rate": 2, "scheme": scheme, "max_outage": limit}
    assert core.required_snr(**given, target_rate=3).shape == (0,)
    for objective in ("average_rate", "throughput"):
        assert core.optimize(**given, snr=10, objective=objective).average_rate.shape == (0,)


def test_an_answer_does_not_depend_on_what_else_is_asked():
    link = core.RealLink(fading="tdl_d", bandwidth_hz=5e6, modem="nr_64qam")
    given = {"link": link, "scheme": "pa_harq_optimal", "min_rate": 0.4, "max_outage": 0.01}
    snr, sigma = [20, 22, 25], [0.5, 0.52, 0.5]
    together = core.optimize(snr=snr, sigma=sigma, **given).average_rate
    alone = [
        core.optimize(snr=p, sigma=s, **given).average_rate for p, s in zip(snr, sigma, strict=True)
    ]
    assert together.tolist() == pytest.approx(alone, rel=1e-12)
