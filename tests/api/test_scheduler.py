"""A plan that can be built: the waterfall, a few bits of feedback, and the deadline."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import paharq_core as core
from tests.api.test_budget import codes
from tests.api.test_real_link import answered
from tests.helpers import finished
from tests.oracles import real_link
from tests.servers import ROOT

BEST = {"scheme": "pa_harq_optimal", "objective": "throughput"}
RAILWAY = json.loads((ROOT / "examples/railway.json").read_text()) | BEST | {"speed_kmh": 300}
FLAT = {"snr_db": 16, "sigma": 0.4, "min_rate": 0.3, "max_outage": 0.01} | BEST
CODED = FLAT | {"modem": "nr_64qam", "payload_bits": 1000}
FIGURES = ("initial_rate", "throughput", "outage_probability")


@pytest.mark.parametrize(("bits", "blocks"), [(256, 1), (8424, 1), (8425, 2), (100_000, 12)])
def test_one_round_loses_what_the_integral_over_the_waterfall_gives(client, bits, blocks):
    fields = {"snr_db": 8, "sigma": 1, "k_factor_db": 25, "modem": "nr_64qam", "mcs": 15}
    result = answered(client, "/rate", fields | {"scheme": "open_loop", "payload_bits": bits})
    k, spread = 10**2.5, 1.6 * math.sqrt((1 - result["code_rate"]) * blocks / bits)
    gain = np.linspace(0.4, 1.8, 2001)
    z = (real_link.information(10**0.8 * gain, 4) / result["initial_rate"] - 1) / spread
    density = stats.ncx2.pdf(gain, 2, 2 * k, scale=0.5 / (k + 1))
    expected = integrate.trapezoid(density * (1 - special.ndtr(z) ** blocks), gain)
    assert result["outage_probability"] == pytest.approx(expected, rel=0.02)
    assert "short_packet" not in codes(result)


def test_the_ideal_modem_keeps_its_sharp_threshold(client):
    sharp, sized = (answered(client, "/optimize", FLAT | {"payload_bits": n}) for n in (None, 50))
    assert [sized[name] for name in FIGURES] == [sharp[name] for name in FIGURES]


def test_one_bit_is_the_best_single_length(client):
    """With independent rounds, the loss is one integral. Giving up gains nothing at this limit."""
    snr, rate, limit = 10**1.6, 3, 0.002

    def loss(length):
        def density(first):
            second = -np.expm1(-np.expm1(min((rate - first) / length, 50)) / snr)
            return second * np.exp(first - np.expm1(first) / snr) / snr

        return integrate.quad(density, 0, rate)[0]

    length = optimize.brentq(lambda length: loss(length) - limit, 0.5, 9)
    expected = rate * (1 - limit) / (1 - np.expm1(-np.expm1(rate) / snr) * length)
    fields = FLAT | {"sigma": 1, "initial_rate": rate, "max_outage": limit, "feedback_bits": 1}
    result = answered(client, "/plan", fields)
    assert result["throughput"] == pytest.approx(expected, rel=2e-3)
    assert result["plan"][-1]["second_round_length"] == pytest.approx(length, rel=0.01)


@pytest.mark.parametrize("fields", [FLAT, FLAT | {"objective": "average_rate"}, CODED], ids=str)
def test_more_bits_give_more_and_each_word_has_one_length(client, fields):
    values = [answered(client, "/optimize", fields | {"scheme": "fixed_harq"})[fields["objective"]]]
    for bits in (1, 2, 3, 6):
        result = answered(client, "/plan", fields | {"feedback_bits": bits})
        steps = {(row["feedback_word"], row["second_round_length"]) for row in result["plan"]}
        assert len(steps) == len(dict(steps)) and max(dict(steps)) < 2**bits
        assert all((word == 0) == (length == 0) for word, length in steps)
        for row, above in itertools.pairwise(result["plan"]):
            rise = above["first_round_snr_db"] - row["first_round_snr_db"]
            assert row["feedback_word"] == above["feedback_word"] or 0 < rise < 1e-5
        assert result["outage_probability"] <= fields["max_outage"]
        values.append(result[fields["objective"]])
    exact = answered(client, "/optimize", fields)[fields["objective"]]
    assert values == sorted(values) and values[-1] == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(
    "fields", [CODED, CODED | {"feedback_bits": 2}, FLAT | {"feedback_bits": 1}]
)
def test_the_simulator_and_the_required_snr_agree_with_the_optimum(client, fields):
    best = answered(client, "/optimize", fields)
    run = finished(client, fields | {"trials": 400_000, "seed": 3})["result"]
    rate, lost = best["average_rate"], best["outage_probability"]
    assert abs(run["average_rate"] - rate) < 4 * run["average_rate_std_error"] + 0.003 * rate
    assert abs(run["outage_probability"] - lost) < 4 * math.sqrt(lost / 400_000) + 0.03 * lost
    goal = fields | {"snr_db": None, "target_rate": best["throughput"]}
    assert answered(client, "/required-snr", goal)["required_snr_db"] == pytest.approx(16, abs=0.05)


@pytest.mark.parametrize("bits", [None, 1, 3])
def test_no_mcs_beats_the_optimum_on_a_steady_channel(bits):
    link = core.RealLink(k_factor=1000, modem="nr_64qam")
    snr = 10 ** (np.array([-5.8, -1.6, 0.6, 5.1, 12.2]) / 10)
    given = {"link": link, "sigma": 1, "min_rate": 0.03, "max_outage": 0.002} | BEST
    given |= {"payload_bits": [4000, 8000, 4000, 20_000, 300], "feedback_bits": bits, "snr": snr}
    each = core.evaluate(**given, initial_rate=link.mcs_rates[:, None]).throughput
    assert (core.optimize(**given).throughput >= 0.995 * np.nanmax(each, axis=0)).all()


def test_the_library_gives_the_routes_plan(client):
    rows = answered(client, "/plan", CODED | {"feedback_bits": 2})["plan"]
    given = {name: value for name, value in CODED.items() if name not in ("snr_db", "modem")}
    plan = core.plan(**given, snr=10**1.6, link=core.RealLink(modem="nr_64qam"), feedback_bits=2)
    assert plan.feedback_word.tolist() == [row["feedback_word"] for row in rows]
    assert plan.second_round_length == pytest.approx([row["second_round_length"] for row in rows])


def test_the_other_schemes_say_that_they_do_not_use_the_bits(client):
    fields = FLAT | {"scheme": "fixed_harq"}
    plain, given = (answered(client, "/plan", fields | {"feedback_bits": n}) for n in (None, 2))
    assert given["plan"] == plain["plan"] and "unused_field" in codes(given)


@pytest.mark.parametrize(
    "change",
    [
        {"feedback_bits": 2},
        {},
        {"max_latency_ms": 1000},
        {"scheme": "pa_harq", "max_outage": None},
        {"scheme": "pa_harq_adaptive", "max_outage": None, "modem": None},
    ],
    ids=str,
)
def test_the_worst_latency_is_that_of_the_plans_longest_round(client, change):
    result = answered(client, "/plan", RAILWAY | change)
    per_ms = 10_000 * (0.74 if "mcs" in result else 1)
    first = 8000 * math.log(2) / result["initial_rate"]
    longest = max(row["second_round_channel_uses"] for row in result["plan"])
    assert result["worst_latency_ms"] == pytest.approx(5 + (first + longest) / per_ms, abs=0.005)
    assert result["worst_latency_ms"] < 7  # far from the deadline


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("change", [{"payload_bits": 150_000}, {"max_latency_ms": 4}], ids=str)
def test_the_best_rule_takes_one_round_where_the_wait_leaves_no_time(client, change, bits):
    fields = RAILWAY | change | {"feedback_bits": bits}
    best = answered(client, "/plan", fields)
    single = answered(client, "/optimize", RAILWAY | change | {"scheme": "open_loop"})
    for name in (*FIGURES, "worst_latency_ms"):
        assert best[name] == pytest.approx(single[name])
    assert not any(row["second_round_length"] for row in best["plan"])
    assert answered(client, "/rate", fields | {"mcs": best["mcs"]})["throughput"] == pytest.approx(
        best["throughput"]
    )
    run = finished(client, fields | {"trials": 2000, "seed": 1})["result"]
    assert (run["mcs"], run["retransmission_probability"]) == (best["mcs"], 0)


def test_the_best_rule_never_loses_to_one_round_under_a_deadline(client):
    rng = np.random.default_rng(1)
    links = [
        {"snr_db": rng.uniform(5, 30), "max_latency_ms": rng.uniform(4, 9)}
        | {"max_outage": rng.choice([None, 0.3, 0.05]), "modem": rng.choice([None, "nr_64qam"])}
        for _ in range(60)
    ]
    shared = {"sigma": 0.5, "payload_bits": 50_000, "bandwidth_mhz": 10, "objective": "throughput"}
    single, best = (
        answered(client, "/batch", {"defaults": shared | {"scheme": scheme}, "rows": links})["rows"]
        for scheme in ("open_loop", "pa_harq_optimal")
    )
    rows = [rows for rows in zip(links, single, best, strict=True) if "error" not in rows[1]]
    for link, one, two in rows:
        assert two["throughput"] >= one["throughput"] * 0.999, link
        assert two["worst_latency_ms"] <= link["max_latency_ms"], link
    assert 5 < sum(two["retransmission_probability"] > 0 for *_, two in rows) < len(rows) - 5


@pytest.mark.parametrize(
    ("path", "fields", "code", "is_warned"),
    [
        ("/optimize", {"max_outage": None, "scheme": "open_loop"}, "high_loss", True),
        ("/optimize", {"max_outage": 0.5, "scheme": "open_loop"}, "high_loss", False),
        ("/rate", {"max_outage": None, "scheme": "open_loop", "mcs": 28}, "high_loss", False),
        ("/optimize", {"payload_bits": None}, "long_code_assumed", True),
        ("/optimize", {"payload_bits": None, "scheme": "fixed_harq"}, "long_code_assumed", False),
        ("/plan", {"payload_bits": None, "scheme": "fixed_harq"}, "long_code_assumed", True),
        ("/plan", {"payload_bits": None, "modem": None}, "long_code_assumed", False),
        ("/optimize", {"sigma": None, "speed_kmh": 525, "carrier_ghz": 4}, "high_doppler", False),
        ("/optimize", {"sigma": None, "speed_kmh": 528, "carrier_ghz": 4}, "high_doppler", True),
    ],
)
def test_a_warning_comes_where_it_applies_and_once(client, path, fields, code, is_warned):
    assert codes(answered(client, path, CODED | fields)).count(code) == is_warned


def test_the_report_lists_a_few_steps_and_plots_many(client):
    listed, plotted = (
        client.post("/optimize?format=html", json=CODED | {"feedback_bits": bits}).text
        for bits in (2, None)
    )
    for row in answered(client, "/plan", CODED | {"feedback_bits": 2})["plan"]:
        assert f">{math.ceil(row['second_round_channel_uses']):,}<" in listed
    assert plotted.count("<svg") == listed.count("<svg") + 1
    assert "redundancy version 2" in listed and "redundancy version 2" in plotted
