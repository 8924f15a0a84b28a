"""/compare: its four vehicles, and a verdict that can say no."""

import json
import random

import pytest

from tests.api.test_array import SMALL
from tests.api.test_real_link import answered, same_result
from tests.servers import ROOT

FLAT = {"snr_db": 20, "speed_kmh": 120, "min_rate": 1, "nmse_floor_db": -10}
FLAT |= {"objective": "throughput", "max_outage": 0.01}
BUS = json.loads((ROOT / "examples" / "bus.json").read_text())
BEST = {"scheme": "pa_harq_optimal"}


def figures(option):
    return {n: v for n, v in option.items() if n not in ("option", "antennas", "beam")}


@pytest.mark.parametrize(
    ("path", "goal"), [("/optimize", {}), ("/required-snr", {"target_rate": 3})]
)
def test_each_vehicle_is_the_request_that_it_stands_for(client, path, goal):
    one_place = FLAT | goal | {"separation_m": 0, "nmse_floor_db": None}
    requests = [one_place | {"scheme": "fixed_harq"}, one_place | BEST | {"feedback_bits": 2}]
    requests += [requests[1] | {"rx_antennas": 2}, FLAT | goal | BEST | {"feedback_bits": 2}]
    reply = answered(client, "/compare", FLAT | goal | {"feedback_bits": 2})
    for option, request in zip(reply["options"], requests, strict=True):
        assert figures(option) == same_result(answered(client, path, request))
    assert [(o["option"], o["antennas"]) for o in reply["options"]] == [
        ("ordinary", 1),
        ("feedback", 1),
        ("combined", 2),
        ("predictor", 2),
    ]
    assert (reply["best"], reply["is_worth_it"]) == ("combined", False)
    assert reply["verdict"].startswith("Do not buy a predictor antenna")
    assert reply == client.get("/compare", params=FLAT | goal | {"feedback_bits": 2}).json()


@pytest.mark.slow
def test_under_an_array_the_rivals_take_their_better_beam(client):
    fields = SMALL | {"objective": "throughput", "max_outage": 0.01}
    combined = answered(client, "/compare", fields)["options"][2]
    rates = {
        beam: answered(client, "/optimize", fields | BEST | {"rx_antennas": 2, "beam": beam})[
            "throughput"
        ]
        for beam in ("long_term", "measured")
    }
    assert combined["throughput"] == pytest.approx(max(rates.values()), rel=1e-9)
    assert combined["beam"] == max(rates, key=rates.get)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fading", "simulated", "is_worth_it"),
    [
        ("cdl_a", (30, 48, 38), False),
        ("cdl_b", (16, 32, 47), True),
        ("cdl_c", (17, 37, 42), True),
        ("cdl_d", (50, 65, 50), False),
    ],
)
def test_the_bus_has_the_rates_of_a_plain_simulation(client, fading, simulated, is_worth_it):
    """Those are whole Mbit/s from 8,192 packets, good to about 3 %."""
    reply = answered(client, "/compare", BUS | {"fading": fading})
    assert [o["throughput_mbps"] for o in reply["options"][1:]] == pytest.approx(
        simulated, rel=0.04
    )
    assert reply["is_worth_it"] == is_worth_it == (reply["best"] == "predictor")
    assert reply["verdict"].startswith("A predictor antenna is worth" if is_worth_it else "Do not")


@pytest.mark.slow
def test_a_separation_that_is_too_short_is_told_from_a_useless_predictor(client):
    reply = answered(client, "/compare", BUS | {"speed_kmh": 130})
    assert reply["needed_separation_m"] == pytest.approx(130 / 3.6 * 5e-3)
    assert not reply["is_worth_it"] and "worth it with a separation of 0.19 m" in reply["verdict"]
    assert answered(client, "/compare", BUS | {"speed_kmh": 130, "separation_m": 0.19})[
        "is_worth_it"
    ]


def test_a_vehicle_that_misses_the_goal_has_an_error_and_so_may_all(client):
    reply = answered(client, "/compare", FLAT | {"snr_db": 10})
    assert ["error" in option for option in reply["options"]] == [True, True, False, True]
    assert reply["options"][3]["error"]["code"] == "infeasible"
    assert reply["best"] == "combined" and "misses its goal" in reply["verdict"]
    reply = answered(client, "/compare", FLAT | {"snr_db": -5})
    assert (reply["best"], reply["is_worth_it"]) == (None, False)
    assert "with one and without" in reply["verdict"]


def test_of_equals_the_simplest_is_best_and_eight_antennas_are_set_against_sixteen(client):
    reply = answered(
        client, "/compare", FLAT | {"snr_db": 50, "modem": "nr_64qam", "rx_antennas": 8}
    )
    assert [option["antennas"] for option in reply["options"]] == [8, 8, 16, 16]
    assert reply["best"] == "ordinary" and "about the same as" in reply["verdict"]


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"speed_kmh": None, "sigma": 0.1}, "sigma"),
        ({"speed_kmh": None}, "speed_kmh"),
        ({"min_rate": None}, "objective"),
        ({"beam": "predicted"}, "beam"),
        ({"snr_db": None, "max_outage": None}, "snr_db"),
    ],
)
def test_a_request_that_cannot_be_compared_is_refused(client, wrong, field):
    reply = client.post("/compare", json=FLAT | wrong)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_a_scheme_is_passed_over_with_a_warning(client):
    reply = answered(client, "/compare", FLAT | {"scheme": "diversity"})
    assert reply["options"] == answered(client, "/compare", FLAT)["options"]
    assert [warning["code"] for warning in reply["warnings"]] == ["unused_field"]


@pytest.mark.slow
def test_the_report_and_the_plot_have_the_verdict_and_the_four_curves(client):
    verdict = answered(client, "/compare", FLAT)["verdict"]
    page = client.post("/compare?format=html&title=<b>Bus", json=FLAT).text
    assert verdict in page and "&lt;b&gt;Bus" in page and "<b>Bus" not in page
    plot = client.post("/compare?format=svg", json=FLAT)
    assert plot.headers["content-type"].startswith("image/svg+xml")
    for label in ("ordinary HARQ", "better feedback", "Two antennas combined", "one predictor"):
        assert label in plot.text


def misses(option, request):
    return "error" in option or option["outage_probability"] > 1.000001 * request["max_outage"]


def test_a_vehicle_that_loses_too_much_at_a_given_mcs_is_not_recommended(client):
    request = {"snr_db": 5, "mcs": 10, "speed_kmh": 100, "bandwidth_mhz": 10, "fading": "tdl_c"}
    request |= {"modem": "nr_256qam", "objective": "throughput", "payload_bits": 2000}
    request |= {"max_latency_ms": 5.2, "max_outage": 0.001}
    reply = answered(client, "/compare", request)
    ordinary = reply["options"][0]
    assert ordinary["outage_probability"] > 0.9 and ordinary["error"]["code"] == "infeasible"
    assert reply["best"] is None and "Use " not in reply["verdict"]
    assert "max_outage has no effect" not in str(reply["warnings"])


@pytest.mark.parametrize("seed", range(24))
def test_no_verdict_breaks_the_goal(client, seed):
    rng = random.Random(seed)
    request = {
        "snr_db": rng.uniform(0, 22),
        "objective": rng.choice(["throughput", "average_rate"]),
    }
    request |= {"max_outage": 10 ** rng.uniform(-3, -0.5), "speed_kmh": rng.choice([0, 60, 120])}
    request |= rng.choice([{"min_rate": 0.4}, {"min_rate": 0.4, "rx_antennas": 2}])
    request |= rng.choice(
        [{"initial_rate": 0.7}, {"initial_rate": 2}, {"modem": "nr_64qam", "mcs": 12}, {}]
    )
    request |= rng.choice([{}, {}, {"target_rate": 0.6}])
    reply = answered(client, "/compare", request)
    able = [option for option in reply["options"] if not misses(option, request)]
    assert all(("error" in option) == misses(option, request) for option in reply["options"])
    assert reply["best"] in ([option["option"] for option in able] or [None])
    assert not reply["is_worth_it"] or reply["options"][3] in able
    names = {"ordinary": "ordinary HARQ.", "feedback": "better feedback.", "combined": "combined."}
    advice = reply["verdict"].partition(" Use ")[2]
    for option in reply["options"]:
        is_advised = (
            reply["is_worth_it"]
            if option["option"] == "predictor"
            else names[option["option"]] in advice
        )
        if is_advised:
            assert option in able
            assert ("misses its goal by" in reply["verdict"]) == (option.get("margin_db", 0) < 0)
