"""`import paharq`, against the routes."""

import ast
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import paharq
from tests import write_fields
from tests.helpers import PAPER
from tests.servers import ROOT

RAILWAY = ROOT / "examples/railway.json"
MOVING = {"snr_db": 20, "speed_kmh": 110, "min_rate": 1}
SWEEP = {"scenario": PAPER, "x": {"field": "sigma", "values": [0.1, 7]}}
LINE = json.loads((ROOT / "examples/line.json").read_text()) | {"positions_m": [0, 900]}
LINE["scenario"] |= {"scheme": "fixed_harq", "feedback_bits": None}


def as_json(result):
    return result.model_dump(mode="json", exclude_unset=True)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("sigma", {"speed_kmh": 110}),
        ("rate", PAPER | {"initial_rate": 4}),
        ("optimize", {"snr_db": 20, "sigma": 0.1}),
        ("required_snr", PAPER | {"target_rate": 3}),
        ("plan", PAPER),
        ("compare", MOVING),
        ("sweep", SWEEP),
        ("line", LINE),
    ],
)
def test_each_function_gives_its_routes_reply(client, name, fields):
    result = getattr(paharq, name)(**fields)
    assert as_json(result) == client.post(f"/{name.replace('_', '-')}", json=fields).json()
    assert len(result.to_dataframe()) and str(result) and "<table>" in result._repr_html_()


def test_a_file_comes_first_and_keywords_replace_its_fields(client):
    query = {"scheme": "fixed_harq", "speed_kmh": 300, "snr_db": 12}
    expected = client.post("/optimize", params=query, content=RAILWAY.read_bytes()).json()
    with_numpy = query | {"snr_db": np.float32(12), "speed_kmh": np.int64(300), "method": None}
    for file in (RAILWAY, str(RAILWAY), json.loads(RAILWAY.read_text())):
        assert as_json(paharq.optimize(file, **with_numpy)) == expected
    x = {"field": "snr_db", "values": np.arange(20, 22)}
    assert paharq.sweep(x=x, sigma=0.1, min_rate=2).rows[0].average_rate == pytest.approx(2.929942)


def test_a_simulation_is_the_jobs(client):
    result = paharq.simulate(**PAPER, trials=9999)
    job = client.post("/simulate?wait=60", json=PAPER | {"trials": 9999, "seed": result.seed})
    assert as_json(result) == job.json()["result"]


def test_a_batch_takes_rows_a_path_or_a_dataframe(client):
    path = ROOT / "examples/route.csv"
    expected = client.post("/batch?bandwidth_mhz=20", content=path.read_bytes()).json()
    assert as_json(paharq.batch(path, bandwidth_mhz=20)) == expected
    frame = pd.DataFrame({"x": [20, 1 / 3, None], "sigma": [0.1, 7, 1], "stop": ["<b>", "B", None]})
    frame.index = pd.date_range("2026-01-01", periods=3, name="time")
    for rows in (frame, frame.to_dict("records")):
        result = paharq.batch(rows, min_rate=2, column="snr_db:x")
        table = result.to_dataframe()
        assert table["average_rate"][0] == pytest.approx(2.929942) and table["stop"][0] == "<b>"
        assert table["error"][1] == result.rows[1].error.code == "invalid_request"
        assert result.rows[1].average_rate is None and "<b>" not in result._repr_html_()
    assert paharq.batch(frame, snr_db=9).rows[0].time.startswith("2026-01-01")


@pytest.mark.parametrize(
    "change", [{"sigma": 7}, {"snr": 3}, {"max_outage": 1e-9}, {"speed_kmh": 9}, {"sigma": True}]
)
def test_bad_input_raises_the_routes_message(client, change):
    with pytest.raises(ValueError) as refusal:
        paharq.optimize(**PAPER | change)
    expected = client.post("/optimize", json=PAPER | change).json()
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (str(error), error.problem) == (expected["detail"], expected)


def test_a_result_reads_with_its_answer_first():
    assert str(paharq.required_snr(**PAPER, target_rate=3)).startswith("required_snr_db: 20.")
    assert "warning: no_delay_limit" in str(paharq.optimize(snr_db=20, sigma=0.1))


def test_the_keywords_that_editors_see_are_current():
    assert ast.dump(ast.parse(write_fields.PATH.read_text("utf-8"))) == ast.dump(
        ast.parse(write_fields.source())
    ), "run make openapi"
    assert "max_outage" in inspect.signature(paharq.optimize).parameters


def test_it_needs_neither_pandas_nor_the_web_framework():
    code = "import sys, paharq; paharq.batch([{'snr_db': 9, 'sigma': 1}]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "paharq" in loaded and not {"pandas", "fastapi", "sqlalchemy"} & set(loaded)
