"""What it means that a release's reply is kept.

A reply may gain warnings, JSON keys and CSV columns after the old ones, and a row that was refused
may now be answered. The figures that rest on a real link's tables may move within their stated
accuracy. Every other figure, such as a path loss, is exact and may not.
"""

import re

import numpy as np
import pytest

# These differ from run to run, or are sentences for people.
FREE = {"id", "url", "result_url", "created_at", "started_at", "finished_at"}
FREE |= {"paharq_version", "numpy_version", "detail", "message", "error_detail", "verdict"}
SPREAD = {"least", "median", "mean"}  # of the number that holds them
REAL_LINK = re.compile(r"[tc]dl_|nr_\d|k_factor_db|rx_antennas")

# The last digits of a search depend on the processor's logarithm.
EXACT = {"rel": 1e-6, "abs": 1e-12}
# A real link's accuracy is 1 % or 0.15 dB. That is 2 % of a range, and a tenth of a rare loss.
LEVEL, RATE, RANGE = {"abs": 0.15}, {"rel": 0.01}, {"rel": 0.02}
FROM_TABLES = {
    r"(\w+_)?(required_snr|margin)_db|max_path_loss_db|required_rx_power_dbm|beam_gain_db": LEVEL,
    r"(down|up)link_snr_db": {"abs": 0.1},
    r"max_distance_m|max_mast_spacing_m|\w+_range_m|from_m|to_m": RANGE,
    r"(least_)?outage_\w+": {"rel": 0.1, "abs": 1e-6},
    r"(first_round_success|retransmission)_probability": {"rel": 0.01, "abs": 0.01},
    r"\w*(average_rate|throughput)\w*|best_rate|mean_channel_uses|worst_(latency|speed)_\w+": RATE,
}


def accuracy_of(name, beside):
    """On a real link. `beside` are the other keys of its object, which say what was searched."""
    if name == "shadowing_margin_db":
        return EXACT
    if name == "snr_db" and "required_snr_db" in beside:
        return LEVEL
    if name == "initial_rate" and "mcs" not in beside:
        return RATE
    if name == "sigma" and beside & {"beam_gain_db", "worst_speed_kmh"}:
        return RATE
    return next((within for n, within in FROM_TABLES.items() if re.fullmatch(n, name)), EXACT)


def assert_same_plan(old, new):
    """Its rows are where the channel's quantiles are, so it is read as a scheduler would."""
    assert old[0].keys() <= new[0].keys()
    snr_db, rates = ([row[name] for row in new] for name in ("first_round_snr_db", "final_rate"))
    for row in old:
        read = np.interp(row["first_round_snr_db"], snr_db, rates)
        assert read == pytest.approx(row["final_rate"], rel=0.01)


def assert_kept(old, new, is_real=False, name="", beside=frozenset()):
    if name == "warnings" and isinstance(old, list) and all(type(w) is dict for w in old):
        assert {warning["code"] for warning in old} <= {warning["code"] for warning in new}
    elif name == "warnings" and isinstance(old, str):
        assert set(old.split()) <= set(new.split())
    elif name == "remarks":
        counts = [(remark["code"], remark["rows"]) for remark in new]
        assert all((remark["code"], remark["rows"]) in counts for remark in old)
    elif name == "plan" and is_real:
        assert_same_plan(old, new)
    elif name == "header":
        assert new[: len(old)] == old
    elif isinstance(old, dict):
        if name == "rows" and old.get("error"):
            return
        assert old.keys() <= new.keys()
        filled = {key for key, value in old.items() if value not in (None, "")}
        for key in old.keys() - FREE:
            place = (name, beside) if key in SPREAD else (key, filled)
            assert_kept(old[key], new[key], is_real, *place)
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair, is_real, name, beside)
    elif isinstance(old, float):
        assert new == pytest.approx(old, **accuracy_of(name, beside) if is_real else EXACT), name
    else:
        assert new == old, name
