"""The requests that are recorded: every route, scheme and way of giving a field. Seeded."""

import json
import random
from itertools import product
from urllib.parse import urlencode

PAPER = {"snr_db": 20, "sigma": 0.1, "min_rate": 2}
SCHEMES = [
    *({"scheme": name} for name in ("pa_harq", "pa_harq_adaptive", "open_loop", "diversity")),
    *({"scheme": name} for name in ("basic_arq", "basic_arq_strict")),
    {"method": "theorem1"},
]
LINKS = [
    {"snr_db": 24.5},
    {"snr_db": 31, "bandwidth_mhz": 10, "rate_unit": "bpcu"},
    {"rx_power_dbm": -70, "noise_figure_db": 7, "bandwidth_mhz": 20},
]
CHANNELS = [
    {"sigma": 0.3},
    {"sigma": 0, "nmse_floor_db": -10, "carrier_ghz": 3.5},
    {"speed_kmh": 110},
    {"speed_kmh": -300, "carrier_ghz": 3.5, "separation_m": 0.4, "sigma_model": "conditional"},
    {"speed_kmh": 60, "feedback_delay_ms": 8, "separation_wavelengths": 1, "nmse_floor_db": -15},
    {"correlation": -0.8},
    {"mismatch_wavelengths": 0.1, "scattering": "gaussian"},
]
DELAY_LIMITS = [
    {},
    {"min_rate": 1.5},
    {"payload_bits": 4000, "max_channel_uses": 3000},
    {"payload_bits": 12000, "max_airtime_ms": 0.3, "bandwidth_mhz": 20},
]
QUESTIONS = [
    ("/rate", {"initial_rate": 4}),
    ("/optimize", {}),
    ("/optimize", {"objective": "throughput"}),
    ("/optimize", {"max_outage": 0.05}),
    ("/required-snr", {"target_rate": 2.5}),
    ("/required-snr", {"target_rate": 2, "max_outage": 0.02}),
    ("/required-snr", {"initial_rate": 3, "max_outage": 0.01}),
]
# Columns that real logs have, and that were carried through.
FOREIGN = {
    "modem": "Quectel RM500",
    "mcs": "17",
    "MCS": "9",
    "modulation": "64QAM",
    "distance_m": "350",
    "Distance": "0.35",
    "SINR": "3",
    "nr_ssSinr": "-",
    "RSRP [dBm]": "-95",
    "rsrp_dbm": "-101",
    "GPS speed (km/h)": "40",
    "movingSpeed": "11",
    "fading": "tdl_c",
    "overhead": "0.5",
    "rx_antennas": "2",
    "tx_power_dbm": "23",
    "path_loss_db": "110",
    "throughput": "measured",
    "note_speed": "NA",
}


def get(path, fields):
    return {"method": "GET", "url": f"{path}?{urlencode(fields)}"}


def post(path, body, **query):
    text = body if isinstance(body, str) else json.dumps(body)
    return {"method": "POST", "url": f"{path}?{urlencode(query)}", "body": text}


def calculations():
    rng = random.Random(1)
    for scheme, (path, question) in product(SCHEMES, QUESTIONS):
        fields = scheme | question
        for ways in (LINKS, CHANNELS, DELAY_LIMITS):
            fields |= rng.choice(ways)
        yield rng.choice([get(path, fields), post(path, fields)])
    yield from (get("/sigma", channel) for channel in CHANNELS)
    yield get("/optimize", PAPER | {"value": "Average Rate"})
    yield post("/optimize", {"snr_db": "20"}, sigma=0.1, value="initial_rate")
    yield post("/rate", "snr_db=20&sigma=0.1&initial_rate=4&scheme=Open+Loop&speed_kmh=")
    yield post("/optimize", PAPER | {"max_outage": 1e-6})
    yield post("/required-snr", {"sigma": 0.1, "target_rate": 40})


def tables():
    rng = random.Random(2)
    mixed = [
        rng.choice(SCHEMES) | rng.choice(QUESTIONS)[1] | rng.choice(LINKS) | rng.choice(CHANNELS)
        for _ in range(16)
    ]
    header, cells = ",".join(FOREIGN), ",".join(FOREIGN.values())
    log = f"snr_db,speed_kmh,{header}\n20,100,{cells}\n,80,{cells}\n15,,{cells}\n"
    powered = {"rx_power_dbm": -70, "noise_figure_db": 7, "bandwidth_mhz": 20, "sigma": 0.5}
    for form in ("json", "csv"):
        for body, query in [
            ({"defaults": {"min_rate": 1}, "rows": mixed}, {}),
            ({"defaults": PAPER, "rows": [FOREIGN, {"id": [1, {"a": 2}]}, {"Speed": 3}, 7]}, {}),
            ({"defaults": powered, "rows": [{"snr_db": 9}, {"snr_db": 9, "target_rate": 2}]}, {}),
            ({"defaults": PAPER, "rows": {"snr_db": 10, "position": [47.4, 8.5]}}, {}),
            ([{"snr_db": 20, "sigma": 0.1, "speed_mph": None, "note": "=1+1"}], {}),
            (log, {"min_rate": 2}),
            (f"min_rate,{header}\n1,{cells}\n", {"snr_db": 15, "speed_kmh": 60}),
            ("speed_kmh,SINR\n100,3\n", {"min_rate": 1, "target_rate": 2}),
            ("speed_kmh,SINR\n100,3\n", {"min_rate": 1, "max_outage": 0.01}),
            ("Drive test,SINR,RSRP\nsnr_db,sigma\n20,0.1\n", {}),
            ("Title\nHalt;SNR (dB);Speed (km/h);;km\nSüd;20,5;100;x;4,2\nNord;high;1;;5\n", {}),
            ("stop,snr_db,speed_kmh,carrier_ghz\nA,20,120,3.5\nB,20,120,\n", {"min_rate": 2}),
            ("target_rate,max_outage,snr_db\n2.9,,21\n,15%,22\n", PAPER),
            ("payload_bits\tmax_channel_uses\n2147483647\t2147483647\n", PAPER),
            ("scheme,initial_rate,average_rate,outage_probability\npa_harq,3,1,0.5\n", PAPER),
        ]:
            yield post("/batch", body, format=form, **query)
        axis = {"field": "speed_kmh", "start": 100, "stop": 130, "points": 3}
        series = [{"label": 1}, {"scheme": "open_loop", "rate_unit": "bpcu", "carrier_ghz": None}]
        yield post("/sweep", {"scenario": PAPER, "x": axis, "series": series}, format=form)
        margins = {"scenario": PAPER | {"max_outage": 0.1}, "x": axis, "y": "margin_db"}
        yield post("/sweep", margins, format=form)


def simulations():
    effects = [{"speed_std_kmh": 3}, {"decoder": "finite_blocklength", "payload_bits": 256}]
    for more in [*SCHEMES, *effects]:
        fields = {"snr_db": 20, "speed_kmh": 115, "min_rate": 2, "trials": 20_000, "seed": 3}
        yield post("/simulate", fields | more, wait=60)


REQUESTS = [*calculations(), *tables(), *simulations()]
