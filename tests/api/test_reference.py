"""Every row of the reference tables, through HTTP, at the stated accuracy."""

import csv

import pytest

from tests.servers import ROOT

SCENARIO = ("scheme", "method", "snr_db", "sigma", "min_rate")


def rows(name):
    return list(csv.DictReader((ROOT / f"tests/data/{name}.csv").read_text().splitlines()))


def close_to(row, figure):
    expected, is_rate = float(row[figure]), "probability" not in figure
    if row["scheme"] == "pa_harq_adaptive":
        allowed = 1e-5 * expected if is_rate else 1e-3 * expected + 1e-6
    else:
        allowed = 1e-8 * expected + 1e-12 if is_rate else 1e-9
    return pytest.approx(expected, rel=0, abs=allowed)


@pytest.mark.parametrize("row", rows("sigma"))
def test_sigma(client, row):
    outputs = ("mismatch_wavelengths", "correlation", "sigma")
    reply = client.get("/sigma", params={k: v for k, v in row.items() if k not in outputs}).json()
    for figure in outputs:
        assert reply[figure] == pytest.approx(float(row[figure]), rel=0, abs=1e-9)


@pytest.mark.parametrize("row", rows("rate"))
def test_rate(client, row):
    inputs = (*SCENARIO, "initial_rate")
    reply = client.post("/rate", json={name: row[name] for name in inputs}).json()
    for figure in row.keys() - inputs:
        if row[figure]:
            assert reply[figure] == close_to(row, figure), figure


@pytest.mark.parametrize("row", rows("optimum"))
def test_optimum(client, row):
    reply = client.post("/optimize", json={name: row[name] for name in SCENARIO}).json()
    if row["initial_rate"]:
        assert reply["initial_rate"] == pytest.approx(float(row["initial_rate"]), rel=0, abs=1e-4)
        assert reply["average_rate"] == close_to(row, "average_rate")
    else:
        assert reply["code"] == "no_finite_optimum"
