"""An array on the mast, through HTTP."""

import math

import numpy as np
import pytest
from scipy import special

import paharq_core as core
from paharq_core.radio.channels import cdl_tables as tables
from tests.api.test_real_link import answered, same_result
from tests.helpers import finished
from tests.oracles.real_link import reference

# Few antennas and a narrow band, so that the draws are quick.
SMALL = {"snr_db": 8, "fading": "cdl_c", "tx_antennas": 8, "bandwidth_mhz": 5, "carrier_ghz": 3.5}
SMALL |= {"speed_kmh": 50, "min_rate": 0.3}
PREDICTED = SMALL | {"beam": "predicted", "nmse_floor_db": -10}
GOAL = {"scheme": "pa_harq_optimal", "objective": "throughput", "max_outage": 0.01}
WAVELENGTH_M = 299_792_458 / 3.5e9


def test_the_clusters_are_those_of_the_standard():

    angles = ("aod_deg", "aoa_deg", "zod_deg", "zoa_deg")
    for profile, clusters in tables.CLUSTERS.items():
        rows = [row for row in reference("cdl") if row["profile"] == profile]
        found = [
            tuple(float(r[n]) for n in ("normalized_delay", "power_db", *angles)) for r in rows
        ]
        if rows[0]["kind"] == "ray":
            assert found.pop(0) == (0, tables.DIRECT_RAY_DB[profile], *clusters[0][2:])
        assert found == list(clusters)
        others = [
            float(rows[-1][n]) for n in ("asd_deg", "asa_deg", "zsd_deg", "zsa_deg", "xpr_db")
        ]
        assert others == [*tables.SPREADS[profile], tables.XPR_DB[profile]]


def test_two_elements_with_a_fixed_beam_and_no_spread_fade_as_rayleigh(client):
    """The beam takes the vertical part, which has 1/(1 + 1/XPR) of both elements' power."""
    fields = SMALL | {"tx_antennas": 2, "delay_spread_ns": 0, "beam": "long_term"}
    gain = 2 / (1 + 10**-0.7)
    for limit in (0.1, 0.001):
        goal = {"scheme": "open_loop", "initial_rate": 1, "max_outage": limit}
        result = answered(client, "/required-snr", fields | goal)
        exact_db = 10 * math.log10((math.e - 1) / -math.log1p(-limit) / gain)
        assert result["required_snr_db"] == pytest.approx(exact_db, abs=0.3)
    assert result["beam_gain_db"] == pytest.approx(10 * math.log10(gain), abs=0.005)
    assert result["sigma"] == 1


@pytest.mark.parametrize(
    "more",
    [
        {"scheme": "fixed_harq", "rx_antennas": 2, "speed_kmh": 12},
        {"scheme": "pa_harq", "beam": "long_term", "fading": "cdl_d"},
        PREDICTED | GOAL | {"modem": "nr_256qam", "payload_bits": 8000, "feedback_bits": 2},
        {"scheme": "basic_arq_strict", "rx_antennas": 3, "speed_kmh": 0},
    ],
)
def test_the_simulator_agrees_with_the_evaluator(client, more):
    ours = answered(client, "/optimize", SMALL | more)
    run = finished(client, SMALL | more | {"trials": 6000, "seed": 1})["result"]
    allowed = 4 * run["average_rate_std_error"] + 0.005 * ours["average_rate"]
    assert run["average_rate"] == pytest.approx(ours["average_rate"], abs=allowed)
    lost = ours["outage_probability"]
    assert run["outage_probability"] == pytest.approx(lost, abs=4 * math.sqrt(lost / 6000))
    assert run["beam_gain_db"] == ours["beam_gain_db"]


@pytest.mark.slow
def test_a_speed_beyond_the_separation_spoils_the_simulated_beam(client):
    fields = PREDICTED | {"speed_kmh": 90, "scheme": "open_loop", "trials": 3000, "seed": 1}
    steady, spread = (finished(client, fields | {"speed_std_kmh": s})["result"] for s in (0, 40))
    assert spread["average_rate_ci_high"] < steady["average_rate_ci_low"]


def test_a_predicted_beam_is_fresh_up_to_the_matched_speed_and_then_a_measured_one(client):
    def at(**fields):
        return answered(
            client, "/rate", SMALL | {"initial_rate": 2, "scheme": "open_loop"} | fields
        )

    at_rest, fresh = at(speed_kmh=0), at(beam="predicted", speed_kmh=-90)
    assert (fresh["beam_gain_db"], fresh["sigma"]) == (at_rest["beam_gain_db"], 0)
    assert fresh["max_sounding_period_ms"] == pytest.approx(1e3 * 0.45 * WAVELENGTH_M / 25)
    assert "max_sounding_period_ms" not in at_rest | at(beam="predicted", speed_kmh=0)
    late = at(beam="predicted", separation_m=0.125, speed_kmh=90 + 50)
    assert late["beam_gain_db"] == pytest.approx(at()["beam_gain_db"], abs=0.02)
    assert late["beam_gain_db"] < fresh["beam_gain_db"] - 1
    assert at(beam="predicted", nmse_floor_db=-10)["sigma"] == pytest.approx(0.1**0.5)


def test_every_route_and_the_library_give_the_same_numbers(client):
    best = answered(client, "/optimize", PREDICTED | GOAL)
    [row, _] = answered(
        client, "/batch", {"defaults": PREDICTED | GOAL, "rows": [{}, {"snr_db": 3}]}
    )["rows"]
    assert row == same_result(best)
    assert answered(client, "/plan", PREDICTED | GOAL)["throughput"] == best["throughput"]
    needed = answered(
        client, "/required-snr", PREDICTED | GOAL | {"target_rate": best["throughput"]}
    )
    assert needed["margin_db"] == pytest.approx(0, abs=0.02)
    link = core.RealLink(
        fading="cdl_c", bandwidth_hz=5e6, tx_antennas=8, beam="predicted", nmse_floor=0.1
    )
    given = {"snr": 10**0.8, "min_rate": 0.3, "link": link} | GOAL
    found = core.optimize(**given, travel_wavelengths=50 / 3.6 * 5e-3 / WAVELENGTH_M)
    assert found.throughput == pytest.approx(best["throughput"], rel=1e-9)
    with pytest.raises(ValueError, match="needs travel_wavelengths, and takes no sigma"):
        core.optimize(**given, sigma=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("beam", ["long_term", "measured", "predicted"])
def test_a_range_of_speeds_is_answered_at_its_worst(client, beam):
    fields = SMALL | GOAL | {"beam": beam}
    rows = [{"speed_kmh": speed} for speed in np.linspace(0, 120, 41).tolist()]
    rates = [
        r["throughput"]
        for r in answered(client, "/batch", {"defaults": fields, "rows": rows})["rows"]
    ]
    worst = answered(client, "/optimize", fields | {"speed_kmh": None, "max_speed_kmh": 120})
    assert worst["throughput"] == pytest.approx(min(rates), rel=0.01)
    there = answered(client, "/optimize", fields | {"speed_kmh": worst["worst_speed_kmh"]})
    assert there["throughput"] == pytest.approx(worst["throughput"], rel=1e-9)


@pytest.mark.parametrize(
    ("wrong", "field", "words", "cure"),
    [
        (
            {"fading": "tdl_c"},
            "tx_antennas",
            "Set fading to one of cdl_a, cdl_b, cdl_c",
            {"fading": "cdl_c"},
        ),
        (
            {"fading": None, "tx_antennas": None, "beam": "measured"},
            "beam",
            "leave out tx_antennas and beam",
            {"beam": None},
        ),
        ({"tx_antennas": None}, "tx_antennas", "use a tdl fading", {"fading": "tdl_c"}),
        (
            {"speed_kmh": None, "sigma": 0.3},
            "sigma",
            "Give speed_kmh or max_speed_kmh in place of sigma",
            {"sigma": None, "speed_kmh": 50},
        ),
        (
            {"speed_kmh": None, "correlation": 0.3},
            "correlation",
            "Give speed_kmh or max_speed_kmh in place of correlation",
            {"correlation": None, "speed_kmh": 50},
        ),
        ({"speed_kmh": None}, "speed_kmh", "Give one of speed_kmh", {"speed_kmh": 50}),
        ({"k_factor_db": 7}, "k_factor_db", "Leave it out", {"k_factor_db": None}),
        (
            {"direction": "uplink"},
            "direction",
            "set fading to a tdl profile, leave out tx_antennas",
            {"fading": "tdl_c", "tx_antennas": None},
        ),
        ({"tx_antennas": 12}, "tx_antennas", "Must be one of 2, 4, 8,", {"tx_antennas": 8}),
        ({"bandwidth_mhz": None}, "bandwidth_mhz", "Add it", {"bandwidth_mhz": 5}),
    ],
)
def test_a_mix_with_no_meaning_names_its_field_and_a_cure(client, wrong, field, words, cure):
    refusal = client.post("/optimize", json=SMALL | wrong).json()
    assert [error["field"] for error in refusal["errors"]] == [field]
    (message,) = (error["message"] for error in refusal["errors"])
    assert words in message
    answered(client, "/optimize", SMALL | wrong | cure)


def test_it_warns_of_idle_fields_and_of_an_outage_below_its_accuracy(client):
    idle = {"nmse_floor_db": -10, "separation_m": 1, "sigma_model": "conditional"}
    warnings = answered(client, "/optimize", SMALL | idle)["warnings"]
    assert {w["message"].split()[0] for w in warnings if w["code"] == "unused_field"} == set(idle)
    for limit, codes in ((1e-3, []), (5e-4, ["outage_below_accuracy"])):
        result = answered(client, "/optimize", PREDICTED | GOAL | {"max_outage": limit})
        assert [warning["code"] for warning in result["warnings"]] == codes


def test_a_logs_own_beam_and_profile_are_carried_and_a_table_of_arrays_is_read(client):
    def rows(text):
        reply = client.post("/batch?bandwidth_mhz=5&carrier_ghz=3.5&min_rate=0.3", content=text)
        return reply.json()["rows"], [warning["code"] for warning in reply.json()["warnings"]]

    [plain], _ = rows("snr_db,speed_kmh\n8,50\n")
    for name, cell in (
        ("beam", "7"),
        ("beam", "measured"),
        ("fading", "cdl_c"),
        ("tx_antennas", "4"),
        ("direction", "NW"),
    ):
        assert rows(f"snr_db,speed_kmh,{name}\n8,50,{cell}\n") == (
            [plain | {name: cell}],
            ["ignored_column", "column_not_used"],
        )
    found, warnings = rows(
        "snr_db,speed_kmh,beam,fading,tx_antennas\n8,50,measured,cdl_c,8\n8,50,,tdl_c,\n"
    )
    assert found[0] == same_result(answered(client, "/optimize", SMALL))
    assert "beam_gain_db" not in found[1] and "column_not_used" not in warnings


def test_eight_antennas_have_the_tail_of_a_gamma_distribution(client):

    goal = {"sigma": 1, "rx_antennas": 8, "scheme": "open_loop", "initial_rate": 1}
    for limit in (0.1, 1e-6):
        result = answered(client, "/required-snr", goal | {"max_outage": limit})
        exact_db = 10 * math.log10((math.e - 1) / special.gammaincinv(8, limit))
        assert result["required_snr_db"] == pytest.approx(exact_db, abs=0.05)
