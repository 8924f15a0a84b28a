"""The evaluator of real links, against exact values and against the simulator. Seeded."""

import pickle

import numpy as np
import pytest

import paharq_core as core
from paharq_core.numerics.cache import cached_up_to
from paharq_core.questions import Run, Simulation
from paharq_core.radio.channels import tdl_tables
from paharq_core.radio.modems import modem
from tests.oracles import real_link, spread
from tests.validation import real_comparisons as compare


def test_the_tables_are_those_of_the_standards():
    for name in real_link.TABLES:
        rows, table = real_link.mcs_rows(name), modem.mcs_table(name)
        assert table.order.tolist() == [int(row["modulation_order"]) for row in rows]
        assert (1024 * table.code_rate).tolist() == [float(row["code_rate_x1024"]) for row in rows]
        assert table.pick(table.rate.round(3)).tolist() == list(range(len(rows)))
    taps = real_link.reference("tdl")
    for name in tdl_tables.TAPS.keys() - {"flat"}:
        rows = [row for row in taps if row["profile"] == name]
        ray = [(0, tdl_tables.RAY_DB[name])] if name in tdl_tables.RAY_DB else []
        expected = [(float(row["normalized_delay"]), float(row["power_db"])) for row in rows]
        assert [*ray, *tdl_tables.TAPS[name]] == expected


def test_the_information_of_qam():
    for row in real_link.reference("bicm"):
        order, snr = int(row["modulation_order"]), 10 ** (float(row["snr_db"]) / 10)
        assert modem.bicm_information(order, snr) / np.log(2) == pytest.approx(
            float(row["bits"]), abs=2e-6
        )
        with_gap = np.log([snr * 10**0.11])
        tabulated = modem.information(np.array([order]), with_gap) / np.log(2)
        assert tabulated == pytest.approx(float(row["bits"]), abs=1e-5)


@pytest.mark.parametrize("scheme", compare.SCHEMES)
def test_the_tables_give_the_closed_forms_down_to_one_in_a_million(scheme):
    found = compare.with_closed_forms(scheme, count=12)
    assert len(found) > 8 and [one for one in found if not one.share_of_allowed <= 1] == []


@pytest.mark.parametrize("case", spread.real_links(14, seed=1), ids=str)
def test_the_evaluator_agrees_with_the_simulator(case):
    found = compare.with_simulator(case, 60_000)
    assert len(found) == 2 and [one for one in found if not one.share_of_allowed <= 1] == []


@pytest.mark.parametrize("modem_name", ["ideal", "nr_64qam"])
@pytest.mark.parametrize("objective", ["average_rate", "throughput"])
def test_the_best_rule_is_best_and_its_required_snr_is_its_own(modem_name, objective):
    link = core.RealLink(k_factor=3, rx_antennas=2, modem=modem_name)
    rng = np.random.default_rng(2)
    snr = 10 ** rng.uniform(0.7, 1.6, 8)
    given = {"sigma": rng.choice([0.3, 1], 8), "min_rate": rng.uniform(0.2, 0.6, 8), "link": link}
    given |= {"max_outage": 10 ** rng.uniform(-3, -1, 8), "objective": objective}
    found = {
        s: getattr(core.optimize(snr=snr, **given, scheme=s), objective) for s in compare.SCHEMES
    }
    best = found["pa_harq_optimal"]
    for scheme, value in found.items():
        assert (value <= best * 1.002).all(), scheme
        needed = core.required_snr(**given, scheme=scheme, target_rate=value)
        assert 10 * np.log10(needed / snr) == pytest.approx(0, abs=0.02), scheme


@pytest.mark.parametrize("scheme", compare.SCHEMES)
def test_no_rate_on_a_dense_grid_beats_the_optimum(scheme):
    given = {"snr": 30, "sigma": 0.5, "min_rate": 1.2, "scheme": scheme, "objective": "throughput"}
    given |= {"link": core.RealLink(k_factor=3, rx_antennas=2), "max_outage": 0.01}
    tried = core.evaluate(**given, initial_rate=np.linspace(1.2, 7.5, 300))
    allowed = tried.throughput[tried.outage_probability <= 0.01]
    assert core.optimize(**given).throughput >= allowed.max() * 0.998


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


def test_an_answer_does_not_depend_on_what_else_is_asked():
    link = core.RealLink(fading="tdl_d", bandwidth_hz=5e6, modem="nr_64qam")
    given = {"link": link, "scheme": "pa_harq_optimal", "min_rate": 0.4, "max_outage": 0.01}
    snr, sigma = [20, 22, 25], [0.5, 0.52, 0.5]
    together = core.optimize(snr=snr, sigma=sigma, **given).average_rate
    alone = [
        core.optimize(snr=p, sigma=s, **given).average_rate for p, s in zip(snr, sigma, strict=True)
    ]
    assert together.tolist() == pytest.approx(alone, rel=1e-12)


def test_a_simulation_pickles_with_its_plan():
    link = core.RealLink(k_factor=3, rx_antennas=2)
    run = Run(
        scheme="pa_harq_adaptive",
        snr=30,
        sigma=0.5,
        min_rate=1,
        initial_rate=4,
        trials=9999,
        seed=1,
        link=link,
    )
    simulation = Simulation(run)
    assert pickle.loads(pickle.dumps(simulation)).chunk(0) == simulation.chunk(0)


def test_the_cache_drops_what_was_used_longest_ago():
    made = []

    @cached_up_to(megabytes=1)
    def block(name):
        made.append(name)
        return np.zeros(2**16)  # half a megabyte

    for name in "abacab":
        block(name)
    assert "".join(made) == "abcb"
