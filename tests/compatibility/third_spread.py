"""The requests that are recorded for what 65898fa added: arrays, feedback, comparisons, lines."""

from tests.compatibility.later_spread import MAST, NOISE
from tests.compatibility.spread import PAPER, get, post

GOAL = {"objective": "throughput", "max_outage": 0.01}
MODEM = {"bandwidth_mhz": 10, "modem": "nr_256qam", "payload_bits": 4000, "max_latency_ms": 10}
TRAIN = MODEM | GOAL | {"fading": "tdl_d", "rx_antennas": 2, "speed_kmh": 250, "carrier_ghz": 1.9}
BUS = MODEM | GOAL | {"fading": "cdl_b", "tx_antennas": 16, "speed_kmh": 50, "snr_db": 3}
BUDGET = MAST | {"propagation": "rma_los", "coverage_probability": 0.95}
ORDINARY, BEST = {"scheme": "fixed_harq"}, {"scheme": "pa_harq_optimal"}
UPLINK = {"tx_power_dbm": 31, "noise_figure_db": 3}


def calculations():
    yield post("/optimize", TRAIN | BEST | {"snr_db": 14, "feedback_bits": 2, "max_outage": 0.001})
    yield post("/optimize", PAPER | BEST | GOAL | {"min_rate": 0.5, "feedback_bits": 3})
    yield post("/plan", TRAIN | BEST | {"snr_db": 14, "feedback_bits": 1, "mcs": 15})
    yield get("/optimize", TRAIN | ORDINARY | BUDGET | {"distance_m": 2500, "time_share": 0.7})
    shadowed = MAST | {"path_loss_db": 118, "coverage_probability": 0.9, "shadowing_db": 7}
    yield post("/rate", TRAIN | ORDINARY | shadowed | {"mcs": 12, "direction": "uplink"})
    yield post("/required-snr", TRAIN | ORDINARY | BUDGET | {"target_rate_mbps": 12})
    yield post("/required-snr", TRAIN | ORDINARY | {"rsrp_dbm": -105, **NOISE, "mcs": 9})
    for beam in ("long_term", "measured", "predicted"):
        yield post("/optimize", BUS | ORDINARY | {"beam": beam})
    yield post("/compare", PAPER | GOAL | {"min_rate": 1}, speed_kmh=110)
    yield post("/compare", TRAIN | {"snr_db": 12, "rx_antennas": 1, "nmse_floor_db": -10})
    yield post("/compare", TRAIN | {"target_rate_mbps": 10})
    yield post("/simulate", BUS | ORDINARY | {"mcs": 10, "trials": 4000, "seed": 3}, wait=60)


def lines():
    scenario = TRAIN | ORDINARY | BUDGET | {"target_rate_mbps": 5}
    places = [0, 700, 1500, 3000, 4400]
    yield post("/line", {"scenario": scenario, "masts_m": [0, 3000, 7000], "positions_m": places})
    line = {"scenario": scenario, "uplink": UPLINK, "neighbour_load": 0.1, "positions_m": places}
    yield post("/line", line, mast_spacing_m=6000)
    yield post("/line", line, mast_spacing_m=6000, format="csv")
    untargeted = TRAIN | ORDINARY | BUDGET | {"shadowing_db": 0}
    yield post("/line", {"scenario": untargeted, "masts_m": [0, 4000]}, format="csv")


def tables():
    radio = GOAL | ORDINARY | {"bandwidth_mhz": 10, "modem": "nr_64qam"}
    axis = {"field": "feedback_bits", "values": [1, 2]}
    for form in ("json", "csv", "columns"):
        for body, query in [
            ("t,SINR,Speed (km/h)\n1,12,80\n2,-45,80\n3,4,90\n", radio),
            ("t,SINR,Speed (km/h)\n1,12,80\n2,-45,80\n", radio | {"target_rate_mbps": 8}),
            ("snr_db,sigma,time_share,direction\n12,1,0.7,downlink\n5,1,0.2,uplink\n", radio),
            ("t,RSRP,Speed (km/h)\n1,-101,50\n2,-117,50\n", radio | NOISE),
            ("stop,speed_kmh\nA,30\nB,120\n", radio),
            ("snr_db,speed_kmh,layers,resource_blocks,Network\n12,80,2,51,5G\n", radio),
        ]:
            yield post("/batch", body, format=form, **query)
        scenario = PAPER | BEST | GOAL | {"min_rate": 0.5}
        yield post("/sweep", {"scenario": scenario, "x": axis}, format=form)
    yield post("/jobs/batch", {"rows": [PAPER]}, wait=60)


REQUESTS = [*calculations(), *lines(), *tables()]
