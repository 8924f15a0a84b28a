"""The requests that are recorded for what 70dbeeb added: real links, budgets, plans and logs."""

import random
from itertools import product

from tests.compatibility.spread import FOREIGN, PAPER, get, post

NOISE = {"subcarrier_spacing_khz": 15, "noise_figure_db": 7}
MAST = {"tx_power_dbm": 43, "tx_gain_dbi": 15, "other_losses_db": 12, "noise_figure_db": 7}
SCHEMES = ["open_loop", "basic_arq_strict", "fixed_harq", "pa_harq", "pa_harq_optimal"]
RADIOS = [
    {},
    {"implementation_loss_db": 2, "overhead": 0.2},
    {"k_factor_db": 5, "rx_antennas": 2},
    {"fading": "tdl_a", "delay_spread_ns": 30, "modem": "nr_64qam"},
]
LINKS = [
    {"snr_db": 21},
    {"rsrp_dbm": -102, **NOISE},
    {"path_loss_db": 121, **MAST},
    {"distance_m": 900, "propagation": "rma_nlos", "vehicle_height_m": 4, **MAST},
]
QUESTIONS = [
    ("/rate", {"initial_rate": 2.5}),
    ("/optimize", {}),
    ("/optimize", {"objective": "throughput", "max_outage": 0.05}),
    ("/required-snr", {"target_rate_mbps": 25, "max_outage": 0.02}),
    ("/plan", {"initial_rate": 3}),
]


def calculations():
    rng = random.Random(3)
    for scheme, (path, question) in product(SCHEMES, QUESTIONS):
        fields = {"scheme": scheme, "bandwidth_mhz": 10, "speed_kmh": 200, "min_rate": 0.8}
        fields |= question | rng.choice(RADIOS) | rng.choice(LINKS)
        yield rng.choice([get(path, fields), post(path, fields)])
    timed = {"snr_db": 20, "sigma": 0.5, "payload_bits": 8000, "bandwidth_mhz": 10}
    yield post("/optimize", timed | {"max_latency_ms": 6}, scheme="fixed_harq")
    yield post("/optimize", {"snr_db": 20, "min_rate": 1}, max_speed_kmh=200, scheme="fixed_harq")
    yield post("/rate", PAPER | {"modem": "nr_256qam", "mcs": 17, "min_rate": 1})
    yield post("/optimize", PAPER | {"noise_figure_db": 7, "tx_gain_dbi": 3}, speed_kmh="")
    yield post("/simulate", PAPER | RADIOS[2] | {"trials": 20_000, "seed": 3}, wait=60)


def tables():
    foreign = FOREIGN | {"fading": "slow"}
    header, cells = ",".join(foreign), ",".join(foreign.values())
    log = f"snr_db,speed_kmh,{header}\n20,100,{cells}\n15,80,{cells}\n"
    real = {"modem": "nr_64qam", "bandwidth_mhz": 10, "min_rate": 0.5, "scheme": "fixed_harq"}
    path = MAST | {"bandwidth_mhz": 10, "propagation": "rma_los", "sigma": 0.5, "min_rate": 1}
    for form in ("json", "csv"):
        for body, query in [
            (log, {"min_rate": 1}),
            (log, real),
            ({"defaults": PAPER, "rows": [foreign]}, {}),
            ("Time,SINR,GPS speed (m/s),MCS\n1,12,20,9\n2,15,25,11\n", {"min_rate": 1}),
            ("SINR,speed_kmh\n12,80\n9,90\n", real | {"max_outage": 0.1}),
            ("SINR,speed_kmh\n12,80\n3,90\n", real | {"target_rate_mbps": 15}),
            ("SINR (dB),SINR (linear),RSRP,sigma\n10,10,-95,1\n20,100,-90,1\n", {"min_rate": 1}),
            ("RSRP,sigma\n-95,1\n-101,1\n", {"min_rate": 1, **NOISE}),
            ("nr_ssSinr,RSRP,sigma\n3,-95,1\n", {"min_rate": 1, "column": "snr_db:nr_ssSinr"}),
            ("Distance (km),name\n1,a\n2.5,b\n", path),
            ("12 25\n14 20\n", {"header": "none", "column": "snr_db:1", "sigma": 0.2}),
            ('{"snr_db": [9, 12], "sigma": 0.3, "note": ["a", "b"]}', {"min_rate": 1}),
            ([{"snr_db": 9, "rx_antennas": 2}, {"snr_db": 9}], {"sigma": 1, "fading": "flat"}),
            ([{"snr_db": 9}, {"target_rate": 2}], {"sigma": 1, "min_rate": 1}),
        ]:
            yield post("/batch", body, format=form, **query)
        axis = {"field": "distance_m", "values": [500, 4000, 30_000]}
        margins = {"scenario": path | {"target_rate": 2}, "x": axis, "y": "margin_db"}
        yield post("/sweep", margins, format=form)


REQUESTS = [*calculations(), *tables()]
