"""A request that a release answered gets the same numbers, keys and CSV columns today.

A reply may gain warnings, JSON keys and CSV columns after the old ones, and a row that was refused
may now be answered. A real link's figures may move within their stated accuracy.
"""

import csv
import io
import json
import re

import numpy as np
import pytest

from tests.compatibility.record import RECORDINGS, send

# These differ from run to run, or are sentences for people.
FREE = {"id", "url", "created_at", "started_at", "finished_at", "paharq_version", "numpy_version"}
FREE |= {"detail", "message", "error_detail"}
SPREAD = {"least", "median", "mean"}  # of the number that holds them
EXCHANGES = [
    pytest.param(*json.loads(line).values(), id=f"{path.stem}-{number}")
    for path in sorted(RECORDINGS.glob("*.jsonl"))
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
]


# A real link's accuracy is 1 % or 0.15 dB. That is 2 % of a range, and a tenth of a rare loss.
REAL_LINK = re.compile(r"tdl_|nr_\d|k_factor_db|rx_antennas")
ACCURACY = {"_db": {"abs": 0.15}, "distance_m": {"rel": 0.02}, "outage": {"rel": 0.1, "abs": 1e-6}}
ACCURACY |= {"probability": {"rel": 0.01, "abs": 0.01}, "": {"rel": 0.01}}


def assert_same_plan(old, new):
    """Its rows are where the channel's quantiles are, so it is read as a scheduler would."""
    assert old[0].keys() <= new[0].keys()
    snr_db, rates = ([row[name] for row in new] for name in ("first_round_snr_db", "final_rate"))
    for row in old:
        read = np.interp(row["first_round_snr_db"], snr_db, rates)
        assert read == pytest.approx(row["final_rate"], rel=0.01)


def assert_kept(old, new, name="", is_real=False):
    if name == "warnings":
        assert {warning["code"] for warning in old} <= {warning["code"] for warning in new}
    elif name == "plan" and is_real:
        assert_same_plan(old, new)
    elif name == "header":
        assert new[: len(old)] == old
    elif isinstance(old, dict):
        if name == "rows" and old.get("error"):
            return
        assert old.keys() <= new.keys()
        for key in old.keys() - FREE:
            assert_kept(old[key], new[key], name if key in SPREAD else key, is_real)
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair, name, is_real)
    elif isinstance(old, float) and is_real:
        accuracy = next(within for part, within in ACCURACY.items() if part in name)
        assert new == pytest.approx(old, **accuracy), name
    elif isinstance(old, float):
        # The last digits of a search depend on the processor's logarithm.
        assert new == pytest.approx(old, rel=1e-6, abs=1e-12), name
    else:
        assert new == old, name


def read_cell(name, text):
    if name == "warnings":
        return [{"code": code} for code in text.split()]
    try:
        return float(text)
    except ValueError:
        return text


def read_csv(text):
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    cells = [{n: read_cell(n, cell) for n, cell in zip(header, row, strict=True)} for row in rows]
    return {"header": header, "rows": cells}


@pytest.mark.parametrize(("sent", "old"), EXCHANGES)
def test_a_recorded_reply_is_kept(client, sent, old):
    new = send(client, sent)
    assert (new["status"], new["media_type"]) == (old["status"], old["media_type"]), new
    read = {"text/csv": read_csv, "text/plain": float}.get(old["media_type"], lambda same: same)
    is_real = bool(REAL_LINK.search(sent["url"] + sent.get("body", "")))
    assert_kept(read(old["content"]), read(new["content"]), is_real=is_real)


@pytest.mark.parametrize("new", [{"rate": 2.001, "warnings": []}, {"warnings": [{"code": "a"}]}])
def test_a_changed_number_or_a_lost_key_is_noticed(new):
    with pytest.raises(AssertionError):
        assert_kept({"rate": 2.0, "warnings": []}, new)
