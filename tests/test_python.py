"""`import paharq`, against the routes."""

import ast
import inspect
import json
import os
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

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
        first, second = table.iloc[0], table.iloc[1]
        assert first["average_rate"] == pytest.approx(2.929942) and first["stop"] == "<b>"
        assert second["error"] == result.rows[1].error.code == "invalid_request"
        assert result.rows[1].average_rate is None and "<b>" not in result._repr_html_()
    assert paharq.batch(frame, snr_db=9).rows[0].time.startswith("2026-01-01")


@pytest.mark.parametrize("infinite", [np.inf, -np.inf, np.float32("-inf"), Decimal("-Infinity")])
def test_an_infinite_cell_is_refused_and_not_answered_at_the_default(infinite):
    rows = [{"snr_db": 10}, {"snr_db": infinite}, {"snr_db": np.nan}, {"snr_db": pd.NA}]
    for table in (rows, pd.DataFrame(rows), {"snr_db": [row["snr_db"] for row in rows]}):
        result = paharq.batch(table, **PAPER)
        assert [row.snr_db for row in result.rows] == [10, None, 20, 20]
        assert "finite" in result.rows[1].error.detail


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(4),
        pd.Index([7, 3, 9, 1], name="sample"),
        pd.Index([5, 5, 6, 6]),
        pd.date_range("2026-01-01", periods=4, name="time"),
        pd.period_range("2026-01", periods=4, freq="M"),
        pd.MultiIndex.from_product([["A", "B"], [1, 2]], names=["trip", "sample"]),
    ],
)
def test_the_results_land_on_the_rows_of_a_filtered_frame(index):
    frame = pd.DataFrame({"snr_db": [3.0, 20, 5, 12]}, index=index)
    kept = frame[frame["snr_db"] > 4].iloc[::-1].copy()
    result = paharq.batch(kept, sigma=0.1, min_rate=2)
    table = pickle.loads(pickle.dumps(result)).to_dataframe()
    kept["rate"] = table["average_rate"]
    expected = [paharq.optimize(PAPER, snr_db=snr_db).average_rate for snr_db in (12, 5, 20)]
    assert kept["rate"].tolist() == pytest.approx(expected)
    assert result == paharq.batch(kept.drop(columns="rate"), sigma=0.1, min_rate=2)
    for name in filter(None, index.names):  # it is a column too, and that is not ambiguous
        assert table.groupby(name).size().sum() == len(table.reset_index()) == 3


def test_a_single_column_is_told_to_become_a_frame():
    column = pd.Series([10, 20], name="snr_db")
    with pytest.raises(ValueError, match=r"to_frame\(\)"):
        paharq.batch(column, sigma=1)
    rows = pd.Series([{"snr_db": 10}, {"snr_db": 20}])
    assert paharq.batch(rows, sigma=1).rows == paharq.batch(column.to_frame(), sigma=1).rows


def test_an_index_may_have_the_name_of_a_column():
    frame = pd.DataFrame({"snr_db": [20, 9]}).set_index("snr_db", drop=False)
    assert paharq.batch(frame, sigma=0.1).to_dataframe().index.tolist() == [20, 9]


def test_any_type_of_column_is_read_as_its_number_or_carried_as_its_text():
    frame = pd.DataFrame({"snr_db": [Decimal("20.0"), Fraction(40, 2)], "km": [1, 9]})
    frame["sigma"] = np.array([0.1, 0.1], dtype=np.longdouble)
    frame["month"] = pd.period_range("2026-01", periods=2, freq="M")
    frame["zone"] = pd.cut(frame["km"], [0, 5, 10])
    frame["meter"] = [Decimal(10**19 + 1), Decimal("NaN")]
    frame["other"] = [1j, {b"x"}]
    for rows in (frame, frame.to_dict("records")):
        table = paharq.batch(rows, min_rate=Decimal("2.0"))
        assert [row.average_rate for row in table.rows] == pytest.approx([2.929942] * 2)
        first, second = table.rows
        assert (first.month, first.zone, first.other) == ("2026-01", "(0, 5]", "1j")
        assert (first.meter, second.meter) == (10**19 + 1, None)
    wrong = paharq.batch(frame[["zone"]], column="snr_db:zone", sigma=1).rows[0]
    assert "snr_db" in wrong.error.detail and "(0, 5]" in wrong.error.detail


def test_a_sweep_takes_the_file_of_one_scenario():
    changes = {"scheme": "fixed_harq", "separation_m": 0}
    (row,) = paharq.sweep(RAILWAY, x={"field": "speed_kmh", "values": [90]}, **changes).rows
    assert row.throughput == paharq.optimize(RAILWAY, speed_kmh=90, **changes).throughput


def run_beside(folder, files, code):
    for name, text in (files | {"script.py": code}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("imports", ["paharq, service", "service, paharq"])
@pytest.mark.parametrize("own", ["service.py", "service/__init__.py"])
def test_a_users_own_service_module_stands_beside_ours(tmp_path, own, imports):
    pd.DataFrame([PAPER]).to_excel(tmp_path / "log.xlsx", index=False)
    code = f"""import pickle, {imports}
table = pickle.loads(pickle.dumps(paharq.batch("log.xlsx")))
paharq.simulate(snr_db=9, sigma=1, trials=10), paharq.compare(snr_db=9, speed_kmh=9)
import service as again
print(service.WHOSE, again.WHOSE, round(table.rows[0].average_rate, 2))"""
    ran = run_beside(tmp_path, {own: "WHOSE = 'mine'"}, code)
    assert ran.stdout == "mine mine 2.93\n", ran.stderr


def test_a_package_that_cannot_stand_beside_ours_is_named_with_the_cure(tmp_path):
    ran = run_beside(
        tmp_path, {"service/__init__.py": "", "service/models.py": ""}, "import paharq"
    )
    assert str(tmp_path / "service") in ran.stderr and "Rename that folder" in ran.stderr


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
