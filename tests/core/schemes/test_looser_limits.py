"""A looser loss limit is never worse, and neither are more bits of feedback. Seeded."""

import numpy as np
import pytest

import paharq
import paharq_core as core
from tests.oracles import real_link

NOISE = 0.002  # of the objective: a fifth of its stated accuracy
BEST = {"scheme": "pa_harq_optimal"}
# A wide band with a direct ray loses under 1 % of its packets, so most limits are idle.
STEADY = BEST | {"snr_db": 11.9, "sigma": 1, "objective": "throughput", "feedback_bits": 1}
STEADY |= {"fading": "tdl_d", "bandwidth_mhz": 100, "rx_antennas": 2}
STEADY |= {"modem": "nr_256qam", "payload_bits": 256, "max_latency_ms": 10}
CHANNELS = [
    {},
    {"k_factor_db": 15},
    {"modem": "nr_64qam", "rx_antennas": 4},
    {"modem": "nr_low_se", "k_factor_db": 10, "payload_bits": 8000},
    {"modem": "nr_256qam", "fading": "tdl_d", "bandwidth_mhz": 100, "rx_antennas": 2},
    {"modem": "nr_64qam", "fading": "tdl_a", "bandwidth_mhz": 5, "payload_bits": 256},
]


def random_link(seed):
    rng = np.random.default_rng(seed)
    snr_db = rng.uniform(0, 18)
    return CHANNELS[seed % len(CHANNELS)] | {
        **BEST,
        "snr_db": snr_db,
        "sigma": min(rng.uniform(0.05, 1.3), 1),
        "min_rate": rng.uniform(0.02, 0.3) * np.log1p(10 ** (snr_db / 10)),
        "objective": "average_rate" if rng.random() < 0.25 else "throughput",
        "feedback_bits": int(rng.choice([1, 1, 2, 3, 4, 6])),
    }


def rising_limits(seed):
    rng = np.random.default_rng([seed, 1])
    return [*sorted([*10 ** rng.uniform(-5, -1, 3), *rng.uniform(0.1, 0.5, 3)]), None]


def objectives(link, limits):
    """At each limit, which must be kept. It is zero where the limit cannot be met."""
    rows = paharq.batch([link | {"max_outage": limit} for limit in limits]).model_dump()["rows"]
    for row, limit in zip(rows, limits, strict=True):
        assert (row.get("outage_probability") or 0) <= (limit or 1)
    return np.array([row.get(link["objective"]) or 0 for row in rows])


def assert_never_falls(values):
    assert np.all(values[-1] > 0)
    assert (values >= (1 - NOISE) * np.maximum.accumulate(values)).all(), values


def test_an_idle_limit_costs_nothing_on_a_steady_link():
    assert_never_falls(objectives(STEADY, [0.001, 0.01, 0.1, 0.3, 0.5, None]))


def test_the_steady_links_plan_delivers_in_a_plain_simulation():
    tight = paharq.optimize(**STEADY, max_outage=0.01)
    loose = paharq.plan(**STEADY, max_outage=0.3).model_dump()
    decoded, length = real_link.run_table(loose, STEADY, packets=20_000, seed=1)
    simulated = loose["initial_rate"] * decoded.mean() / length.mean()
    assert simulated == pytest.approx(loose["throughput"], rel=0.01)
    assert simulated == pytest.approx(tight.throughput, rel=0.01)


@pytest.mark.parametrize("seed", range(24))
def test_a_looser_limit_is_never_worse(seed):
    assert_never_falls(objectives(random_link(seed), rising_limits(seed)))


@pytest.mark.parametrize("seed", range(len(CHANNELS)))
def test_more_bits_are_never_worse_and_exact_feedback_is_best(seed):
    link, limits = random_link(seed), rising_limits(seed)[::2]
    values = np.array([objectives(link | {"feedback_bits": b}, limits) for b in (1, 2, 4, None)])
    assert (values >= (1 - NOISE) * np.maximum.accumulate(values)).all(), values
    assert_never_falls(values[-1])


def test_a_looser_limit_never_needs_more_snr():
    goal = STEADY | {"snr_db": None, "target_rate_mbps": 275}
    needed = [
        paharq.required_snr(**goal, max_outage=limit).required_snr_db
        for limit in (0.01, 0.3, 0.5, None)
    ]
    # Here 1 dB brings about 8 %, so this is the same noise.
    assert (needed <= np.minimum.accumulate(needed) + NOISE / 0.08).all(), needed


def test_each_looser_limit_brings_more_where_it_is_met_by_stopping():
    """A bin of I₁ holds over 1 % of the packets, so the stops must be able to end within one."""
    link = BEST | {"snr_db": -0.9, "sigma": 0.08, "objective": "throughput", "feedback_bits": 2}
    link |= {"fading": "tdl_b", "bandwidth_mhz": 10, "rx_antennas": 2}
    link |= {"min_rate": 0.014, "initial_rate": 4.19}
    values = objectives(link, np.linspace(0.22, 0.34, 9).tolist())
    assert (np.diff(values) > 0).all(), values


def test_one_bit_reaches_the_limit_between_two_far_apart_lengths():
    link = BEST | {"snr": 1.1, "sigma": 0.09, "min_rate": 0.006, "initial_rate": 0.62}
    limits = np.linspace(0.012, 0.019, 8)
    found = core.evaluate(**link, feedback_bits=1, max_outage=limits)
    assert found.outage_probability == pytest.approx(limits, rel=0.02)


@pytest.mark.parametrize(
    ("snr_db", "sigma", "antennas", "goal"),
    [
        # The best MCS lies two above the peak of the modulation below it.
        (0.9, 0.14, 2, {"min_rate": 0.4, "feedback_bits": 2, "objective": "average_rate"}),
        # The coarse tables rank the two best the wrong way round.
        (6.6, 0.24, 1, {"min_rate": 0.17, "feedback_bits": 6, "objective": "throughput"}),
    ],
)
def test_no_given_mcs_beats_the_search(snr_db, sigma, antennas, goal):
    link = BEST | goal | {"snr_db": snr_db, "sigma": sigma, "rx_antennas": antennas}
    link |= {"fading": "tdl_d", "bandwidth_mhz": 1.4, "modem": "nr_64qam", "max_outage": 0.033}
    rows = paharq.batch([link | {"mcs": mcs} for mcs in range(5, 20)]).model_dump()["rows"]
    best = max(row.get(goal["objective"]) or 0 for row in rows)
    assert getattr(paharq.optimize(**link), goal["objective"]) >= (1 - NOISE) * best > 0
