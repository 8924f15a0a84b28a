"""A request that a release answered gets the same numbers, keys and CSV columns today."""

import csv
import io
import json

import pytest

from tests.compatibility.kept import REAL_LINK, assert_kept
from tests.compatibility.record import RECORDINGS, send

EXCHANGES = [
    pytest.param(*json.loads(line).values(), id=f"{path.stem}-{number}")
    for path in sorted(RECORDINGS.glob("*.jsonl"))
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
]


def read_cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def read_csv(text):
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    cells = [dict(zip(header, map(read_cell, row), strict=True)) for row in rows]
    return {"header": header, "rows": cells}


@pytest.mark.parametrize(("sent", "old"), EXCHANGES)
def test_a_recorded_reply_is_kept(client, sent, old):
    new = send(client, sent)
    assert (new["status"], new["media_type"]) == (old["status"], old["media_type"]), new
    read = {"text/csv": read_csv, "text/plain": float}.get(old["media_type"], lambda same: same)
    is_real = bool(REAL_LINK.search(sent["url"] + sent.get("body", "")))
    assert_kept(read(old["content"]), read(new["content"]), is_real)


@pytest.mark.parametrize("new", [{"rate": 2.001, "warnings": []}, {"warnings": [{"code": "a"}]}])
def test_a_changed_number_or_a_lost_key_is_noticed(new):
    with pytest.raises(AssertionError):
        assert_kept({"rate": 2.0, "warnings": []}, new)


@pytest.mark.parametrize(
    "name",
    [
        *("path_loss_db", "rx_power_dbm", "shadowing_margin_db", "link_snr_db", "snr_db"),
        *("sigma", "min_rate", "initial_rate", "code_rate", "position_m", "a_carried_column"),
    ],
)
def test_an_exact_figure_of_a_real_link_may_not_move(name):
    old = {"mcs": 9, "throughput_mbps": 20.0, "margin_db": 3.0, name: 10.0}
    within_accuracy = old | {"throughput_mbps": 20.1, "margin_db": 3.1}
    assert_kept(old, within_accuracy, is_real=True)
    with pytest.raises(AssertionError, match=name):
        assert_kept(old, within_accuracy | {name: 10.001}, is_real=True)
