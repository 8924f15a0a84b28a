"""/sweep and /figures, as tables and as plots, and what docs/figures.md concludes from them."""

import csv
import io
import math
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

SVG = "{http://www.w3.org/2000/svg}"
SWEEP = {
    "scenario": {"sigma": 0.1, "min_rate": 2},
    "x": {"field": "snr_db", "start": 10, "stop": 30, "points": 5},
    "series": [{"label": "Paper"}, {"label": "Open", "scheme": "open_loop", "initial_rate": 3}],
}


def curves(reply, y="average_rate"):
    assert reply.status_code == 200, reply.text
    found = {}
    for row in reply.json()["rows"]:
        found.setdefault(row["label"], {})[row["x"]] = row.get(y)
    return found


def svg_of(reply):
    assert reply.headers["content-type"] == "image/svg+xml", reply.text
    return ElementTree.fromstring(reply.content)


def texts(svg):
    return {text.text for text in svg.iter(f"{SVG}text")}


def data_lines(svg):
    paths = (path for path in svg.iter(f"{SVG}path") if path.get("clip-path"))
    return [path for path in paths if "stroke-width: 1.5" in path.get("style")]


def test_series_as_json_and_csv(client):
    found = curves(client.post("/sweep", json=SWEEP))
    assert found["Paper"][20] == pytest.approx(2.929942, abs=1e-6)
    open_loop = {x: 3 * math.exp(-math.expm1(3) / 10 ** (x / 10)) for x in range(10, 31, 5)}
    assert found["Open"] == pytest.approx(open_loop, rel=1e-12)
    table = csv.DictReader(io.StringIO(client.post("/sweep?format=csv", json=SWEEP).text))
    assert [(row["label"], float(row["x"]), float(row["average_rate"])) for row in table] == [
        (label, x, y) for label, curve in found.items() for x, y in curve.items()
    ]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("speed_kmh", 100),
        ("carrier_ghz", 3.5),
        ("feedback_delay_ms", 4),
        ("separation_m", 0.2),
        ("nmse_floor_db", -10),
        ("min_rate", 3),
        ("max_outage", 0.1),
    ],
)
def test_any_numeric_field_can_be_swept(client, field, value):
    scenario = {"snr_db": 20, "speed_kmh": 110, "min_rate": 2}
    body = {"scenario": scenario, "x": {"field": field, "values": value}}
    single = client.post("/optimize", json=scenario | {field: value}).json()["average_rate"]
    assert curves(client.post("/sweep", json=body)) == {"pa_harq": {value: pytest.approx(single)}}


def test_a_plot_has_units_literal_labels_and_distinct_dashes(client):
    labels = ["$5 to $6", "<b>a & b</b>", "_under", r"$\frac$"]
    body = SWEEP | {"series": [{"label": label} for label in labels]}
    svg = svg_of(client.post("/sweep", json=body, headers={"accept": "image/svg+xml"}))
    assert texts(svg) >= {*labels, "SNR (dB)", "Average rate (npcu)"}
    styles = [dict(p.split(": ") for p in x.get("style").split("; ")) for x in data_lines(svg)]
    for key in ("stroke", "stroke-dasharray"):
        assert len({style.get(key) for style in styles}) == len(labels)


def test_a_point_with_no_answer_is_a_gap(client):
    body = {
        "scenario": {"snr_db": 20, "sigma": 0.1, "min_rate": 2},
        "x": {"field": "initial_rate", "values": [1, 1.5, 3, 4, 5]},
    }
    rows = client.post("/sweep", json=body).json()["rows"]
    assert ["error" in row for row in rows] == [True, True, False, False, False]
    (line,) = data_lines(svg_of(client.post("/sweep?format=svg", json=body)))
    assert (line.get("d").count("M"), line.get("d").count("L")) == (1, 2)


def test_png(client):
    reply = client.post("/sweep?format=png", json=SWEEP | {"y": "outage_probability"})
    assert reply.headers["content-type"] == "image/png"
    pixels = imread(io.BytesIO(reply.content))
    assert pixels.shape[:2] == (720, 1350)
    assert 0.005 < (pixels[..., 0] < 0.5).mean() < 0.2


@pytest.mark.parametrize(
    ("change", "status", "field"),
    [
        ({"x": {"field": "scheme", "values": [1]}}, 422, "x.field"),
        ({"x": {"field": "snr_db", "start": 0}}, 422, "x"),
        ({"x": {"field": "snr_db", "start": 0, "values": [1]}}, 422, "x.values"),
        ({"x": SWEEP["x"] | {"points": 50_001}}, 413, "x.points"),
        ({"y": "speed"}, 422, "y"),
        ({"series": [{"snr_db": 3}]}, 422, "series.0.snr_db"),
    ],
)
def test_a_bad_sweep_names_its_field(client, change, status, field):
    reply = client.post("/sweep", json=SWEEP | change)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (status, field)


def test_an_unknown_figure_lists_the_known(client):
    reply = client.get("/figures/figure-9")
    assert reply.status_code == 404
    assert "rate-vs-speed" in reply.json()["detail"]


def test_rate_vs_snr(client):
    found = curves(client.get("/figures/rate-vs-snr"))
    assert len(found) == 9
    assert found["PA-HARQ, exact, σ = 0.1"][20] == pytest.approx(2.929942, abs=1e-6)
    for sigma, most in ((0.1, 1.007), (0.9, 1.048)):
        exact = found[f"PA-HARQ, exact, σ = {sigma}"]
        for x in range(10, 41):
            assert 1 < found[f"PA-HARQ, Theorem 1, σ = {sigma}"][x] / exact[x] < most
            assert exact[x] > found[f"Basic ARQ, σ = {sigma}"][x]
            assert exact[x] > found[f"Diversity, σ = {sigma}"][x]
            assert (exact[x] > found["Open loop"][x]) == (x > 10)


def test_initial_rate_vs_snr(client):
    found = curves(client.get("/figures/initial-rate-vs-snr"), "initial_rate")
    loose, tight = found["Exact, R_min = 2"], found["Exact, R_min = 3"]
    assert loose[20] == pytest.approx(3.92986, abs=1e-5)
    assert tight == pytest.approx({x: max(rate, 3) for x, rate in loose.items()})
    assert found["Theorem 1, R_min = 2"] == pytest.approx(loose, rel=0.02)
    svg = svg_of(client.get("/figures/initial-rate-vs-snr?format=svg"))
    assert texts(svg) >= {*found, "Initial rate (npcu)"}


def test_rate_vs_speed(client):
    found = curves(client.get("/figures/rate-vs-speed"))
    assert len(found) == 12
    for label, curve in found.items():
        assert min(curve, key=curve.get) == pytest.approx(120.8, abs=0.05)
        if "Theorem" not in label:
            assert curve == pytest.approx(found[f"{label[:5]}, Jakes"], rel=0.012)
