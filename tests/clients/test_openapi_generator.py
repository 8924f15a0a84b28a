"""OpenAPI Generator's Python and TypeScript clients, with default options, and a real server."""

import json
import sys
from functools import partial

import pandas as pd
import pytest

from service.formats.writers import WRITERS
from tests.clients.tools import (
    FOUR_CALLS,
    OPTIMUM,
    PNG,
    RELEASED_SPEC,
    SPEC,
    block,
    generate,
    install_example,
    needs,
    run,
)
from tests.helpers import PAPER
from tests.servers import ROOT

pytestmark = [pytest.mark.slow, needs("java", "openapi-generator-cli")]

PYTHON = "Python with OpenAPI Generator"
TYPESCRIPT = "TypeScript with OpenAPI Generator"
EXAMPLES = ROOT / "examples/openapi_generator"
LOG = pd.DataFrame({"Stop": ["Alder", "Åby"], "SINR": [20, 14], "v": [30, 25]})
REAL_LINK = dict(
    snr_db=20, speed_kmh=110, min_rate=1, bandwidth_mhz=5, fading="tdl_a", modem="nr_64qam"
)


def python_client(folder, spec, base_url):
    """Gives a function that runs an example, or the recipe, by its name."""
    generate(folder, PYTHON, spec)
    (folder / "recipe.py").write_text(block(PYTHON, "python", base_url))

    def start(name, *arguments):
        program = (folder if name == "recipe" else EXAMPLES) / f"{name}.py"
        return run(folder, sys.executable, program, *arguments, PYTHONPATH="generated")

    return start


def typescript_client(folder, spec, base_url):
    install_example("openapi_generator", folder)
    generate(folder, TYPESCRIPT, spec)
    if spec == RELEASED_SPEC:
        (folder / "links_and_files.ts").unlink()
    else:
        (folder / "recipe.ts").write_text(block(TYPESCRIPT, "typescript", base_url))
    run(folder, "npx", "tsc")
    return lambda name, *arguments: run(folder, "node", f"dist/{name}.js", *arguments)


LANGUAGES = [python_client, pytest.param(typescript_client, marks=needs("npm"))]


@pytest.fixture(scope="module", params=LANGUAGES)
def generated(request, tmp_path_factory, base_url):
    folder = tmp_path_factory.mktemp("client")
    return folder, request.param(folder, SPEC, base_url)


@pytest.fixture(scope="module")
def tour(generated, base_url):
    """The folder in which links_and_files ran, and the lines that it printed."""
    folder, start = generated
    LOG.to_csv(folder / "log.csv", index=False)
    LOG.to_excel(folder / "log.xlsx", index=False)
    return folder, start("links_and_files", base_url, "log.csv", "log.xlsx").splitlines()


@pytest.fixture(scope="module")
def log_rates(client):
    rows = [{"snr_db": 20, "speed_kmh": 108}, {"snr_db": 14, "speed_kmh": 90}]
    replies = [client.post("/optimize", json=row | {"min_rate": 2}) for row in rows]
    return [reply.json()["average_rate"] for reply in replies]


def test_an_optimum_a_batch_a_simulation_and_an_error(generated, base_url):
    _, start = generated
    assert start("basics", base_url).splitlines() == FOUR_CALLS


@pytest.mark.parametrize("make_client", LANGUAGES)
def test_a_client_of_the_released_spec_still_works(make_client, tmp_path, base_url):
    start = make_client(tmp_path, RELEASED_SPEC, base_url)
    assert start("basics", base_url).splitlines() == FOUR_CALLS


def test_the_recipe(generated):
    folder, start = generated
    assert float(start("recipe")) == OPTIMUM
    if (folder / "recipe.py").exists():
        assert (folder / "route.png").read_bytes().startswith(PNG)
    else:
        stops = pd.read_csv(folder / "stops.csv")
        assert stops[["stop", "snr_db"]].values.tolist() == [["Alder", 14], ["Birch", 26]]


def test_links_rows_and_logs_get_the_answers_of_plain_http(tour, client, log_rates):
    link = client.post("/optimize", json=REAL_LINK).json()
    plan = client.post("/plan", json=PAPER).json()["plan"]
    assert tour[1] == [
        f"real link: MCS {link['mcs']}, 64QAM, {link['average_rate_mbps']:.3f} Mbit/s",
        f"one number: {link['average_rate_mbps']:.3f}",
        f"plan: {len(plan)} rows, the last at {plan[-1]['first_round_snr_db']:.3f} dB",
        f"row: IC 5, {log_rates[0]:.4f}",
        *[f"log: {log_rates[0]:.4f} {log_rates[1]:.4f}"] * 2,
        "sweep: 2.929942",
    ]


@pytest.mark.parametrize("log", ["log.csv", "log.xlsx"])
def test_a_log_comes_back_in_every_format(tour, log, log_rates):
    files = {form: tour[0] / f"{log}.{form}" for form in WRITERS}
    readers = {
        "csv": pd.read_csv,
        "xlsx": partial(pd.read_excel, engine="openpyxl"),
        "json": lambda path: pd.DataFrame(json.loads(path.read_bytes())["rows"]),
        "columns": lambda path: pd.DataFrame(json.loads(path.read_bytes())),
    }
    for form, read in readers.items():
        table = read(files.pop(form))
        assert list(table["Stop"]) == list(LOG["Stop"]), form
        assert list(table["average_rate"]) == pytest.approx(log_rates), form
    assert files.pop("png").read_bytes().startswith(PNG)
    assert b"</svg>" in files.pop("svg").read_bytes()
    assert b"</html>" in files.pop("html").read_bytes()
    assert not files


def test_a_report_rows_and_curves_come_back_as_files(tour):
    folder, _ = tour
    report = (folder / "link.html").read_text(encoding="utf-8")
    assert "Line 7" in report and "σ" in report
    assert list(pd.read_csv(folder / "rows.csv")["train"]) == ["IC 5"]
    assert (folder / "sweep.png").read_bytes().startswith(PNG)
    assert b"</svg>" in (folder / "figure.svg").read_bytes()
