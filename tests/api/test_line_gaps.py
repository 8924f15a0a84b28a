"""A line's verdict against finely spaced places, its cures, and what it may cost."""

import json
import random
import re

import numpy as np
import pytest

from service.evaluation.operations.line.answer import Line
from service.models.line import LineRequest
from service.models.problems import ProblemError
from tests.api.test_line import LINE, SCENARIO, UPLINK, column, line
from tests.api.test_real_link import answered
from tests.servers import ROOT

EXAMPLE = json.loads((ROOT / "examples/line.json").read_text())
EXAMPLE["scenario"] |= {"scheme": "fixed_harq", "feedback_bits": None}
ACCURACY_DB = 0.1


def in_a_gap(places, reply):
    gaps = reply["summary"]["gaps"]
    return np.array([any(g["from_m"] <= x <= g["to_m"] for g in gaps) for x in places], dtype=bool)


def test_masts_wider_than_the_largest_spacing_have_the_gaps_of_their_late_handovers(client):
    request = EXAMPLE | {"masts_m": [20_400 * number for number in range(6)]}
    reply = answered(client, "/line?shadowing_db=0&neighbour_load=0", request)
    gaps = [(gap["from_m"], gap["to_m"]) for gap in reply["summary"]["gaps"]]
    assert reply["summary"]["max_mast_spacing_m"] < 20_400 and len(gaps) == 10
    assert gaps[0] == pytest.approx((9322, 9641), abs=5)
    assert gaps[1] == pytest.approx((20_400 - 9641, 20_400 - 9322), abs=5)
    is_short = column(reply, "uplink_margin_db") < 0
    assert is_short.sum() >= 10 and (is_short == in_a_gap(column(reply, "position_m"), reply)).all()


def margins_db(request, places):
    """Each place is worked out on its own, with no grid, interpolation or search for dips."""
    prepared = Line(LineRequest.model_validate(request)).answer()
    track, links = prepared.track, prepared.links
    return np.min([track.snr_db(k, places) - k.required.required_snr_db for k in links], axis=0)


@pytest.mark.parametrize("seed", range(16))
def test_given_masts_agree_with_finely_spaced_places(client, seed):
    rng = random.Random(seed)
    scenario = {"shadowing_db": rng.choice([0, 0, 0, 0, 0.3, 1, 4])}
    scenario["propagation"] = rng.choice(["rma_los", "rma_nlos", "uma_nlos"])
    changes = {
        "handover_margin_db": rng.choice([0.5, 1, 3, 6]),
        "neighbour_load": rng.choice([0, 0.003]),
    }
    widest = line(client, scenario, **changes, positions_m=[0])["summary"]["max_mast_spacing_m"]
    # About as wide as they may be, where a narrow dip decides.
    spacings = [widest * rng.choice([0.3, 0.97, 1.01, 1.03, 1.1]) for _ in range(2)]
    layout = {"masts_m": np.cumsum([0, *spacings]).tolist()}
    if seed % 4 == 3:
        layout, spacings = {"mast_spacing_m": spacings[0]}, spacings[:1]
    reply = line(client, scenario, **changes, **layout)
    request = LINE | changes | layout | {"scenario": SCENARIO | scenario}
    places = np.linspace(0, sum(spacings), 1501 if scenario["shadowing_db"] else 20_001)
    fine_db = margins_db(request, places)
    assert reply["summary"]["least_margin_db"] < fine_db.min() + ACCURACY_DB + 0.01
    is_clear = abs(fine_db) > ACCURACY_DB / 2
    is_at_a_step = np.convolve(np.diff(fine_db < 0, prepend=False), np.ones(5), "same") > 0
    disagrees = in_a_gap(places, reply) != (fine_db < 0)
    assert not (disagrees & is_clear & ~is_at_a_step).any()
    asked = line(client, scenario, **changes, **layout, positions_m=places[::5].tolist())
    listed_db = np.minimum(column(asked, "downlink_margin_db"), column(asked, "uplink_margin_db"))
    may_decide = fine_db[::5] < fine_db.min() + 3
    assert listed_db[may_decide] == pytest.approx(fine_db[::5][may_decide], abs=ACCURACY_DB)


def test_the_power_that_is_asked_for_is_the_least_that_works(client):
    def with_power(tx_power_dbm):
        uplink = EXAMPLE["uplink"] | {"tx_power_dbm": tx_power_dbm}
        return client.post("/line", json=EXAMPLE | {"track_offset_m": 3000, "uplink": uplink})

    detail = with_power(10).json()["detail"]
    raised_db = int(re.search(r"raise its tx_power_dbm by (\d+) dB", detail)[1])
    short_db = float(re.search(r"([\d.]+) dB short", detail)[1])
    assert short_db < raised_db <= min(short_db + 1.5, 12)
    assert with_power(10 + raised_db).json()["summary"]["gaps"] == []
    assert with_power(10 + raised_db - 2).json()["code"] == "infeasible"


@pytest.mark.parametrize("name", ["masts_m", "positions_m", "mast_spacing_m", "uplink", "title"])
def test_null_means_not_given(client, name):
    request = {"scenario": SCENARIO | {"shadowing_db": 0}}
    assert answered(client, "/line", request | {name: None}) == answered(client, "/line", request)


DEEP = {"shadowing_db": 20, "coverage_probability": 0.9999}
OVER_SPEEDS = {"sigma": None, "max_speed_kmh": 300, "scheme": "pa_harq_optimal", "feedback_bits": 4}
MASTS = [5000 * number for number in range(1000)]


@pytest.mark.parametrize(
    ("scenario", "places", "field", "cured"),
    [
        (DEEP, {"masts_m": MASTS}, "masts_m", "masts_m"),
        (
            DEEP,
            {"masts_m": MASTS, "positions_m": range(0, 5_000_000, 50)},
            "positions_m",
            "positions_m",
        ),
        (
            OVER_SPEEDS,
            {"masts_m": [900 * number**2 for number in range(8)]},
            "masts_m",
            "positions_m",
        ),
    ],
)
def test_a_line_that_would_take_too_long_is_refused_with_a_size_that_is_not(
    client, scenario, places, field, cured
):
    places = {name: list(values) for name, values in places.items()}
    request = {"scenario": SCENARIO | scenario, "uplink": UPLINK} | places
    with pytest.raises(ProblemError):  # or else the server would be busy for many minutes
        Line(LineRequest.model_validate(request))
    refusal = client.post("/line", json=request).json()
    assert (refusal["code"], refusal["errors"][0]["field"]) == ("too_large", field)
    most = int(re.search(r"at most ([\d,]+)", refusal["detail"])[1].replace(",", ""))
    fewer = places[cured][:most] if cured in places else np.linspace(0, 4000, most).tolist()
    assert most > 10 and Line(LineRequest.model_validate(request | {cured: fewer})).seconds()


def test_the_longest_line_with_the_usual_shadowing_is_accepted():
    assert Line(LineRequest.model_validate(EXAMPLE | {"masts_m": MASTS})).seconds()


@pytest.mark.parametrize(
    "masts", [{"masts_m": [20_000 * number for number in range(6)]}, {"mast_spacing_m": 20_000}]
)
def test_places_that_fall_short_on_either_side_of_a_mast_are_two_gaps(client, masts):
    places = [30_000, 10_000, 90_000]
    reply = answered(client, "/line", EXAMPLE | masts | {"positions_m": places})
    assert column(reply, "position_m").tolist() == places
    assert len(reply["summary"]["gaps"]) == 3 and in_a_gap(places, reply).all()
    assert not in_a_gap([20_000, 40_000, 60_000, 80_000], reply).any()


def test_the_edges_of_very_many_gaps_are_those_of_a_few(client):
    def gaps(spans):
        places = [10_000 * number for number in range(2 * spans + 1)]
        request = EXAMPLE | {"mast_spacing_m": 20_000, "positions_m": places}
        found = answered(client, "/line", request)["summary"]["gaps"]
        return np.array([(gap["from_m"], gap["to_m"]) for gap in found]) % 20_000

    assert gaps(300) == pytest.approx(np.tile(gaps(1), (300, 1)))
