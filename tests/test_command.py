"""The `paharq` command gives the routes' own answers, with no server."""

import contextlib
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

from service.cli.commands import paharq
from service.models.line import LineRequest
from tests.helpers import PAPER, finished
from tests.servers import ROOT
from tests.tables.logs import DEAD_ZONE

COMMAND = (sys.executable, "-m", "service")
LOG = ("examples/drive_test.tsv", "--min-rate", "1")


def options(fields):
    return [
        str(part)
        for name, value in fields.items()
        for part in (f"--{name.replace('_', '-')}", value)
    ]


def run(*arguments, **more):
    """In this process, which spares a second of imports each time."""
    with contextlib.chdir(ROOT):
        words = list(map(str, arguments))
        return CliRunner().invoke(paharq, words, catch_exceptions=False, prog_name="paharq", **more)


def run_apart(*arguments):
    return subprocess.run(
        [*COMMAND, *arguments], cwd=ROOT, capture_output=True, encoding="utf-8", timeout=120
    )


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("sigma", {"speed_kmh": "-1.1e2"}),
        ("rate", PAPER | {"initial_rate": 4}),
        ("optimize", PAPER | {"modem": "nr_64qam", "rx_antennas": 2, "rate_unit": "bpcu"}),
        ("required-snr", PAPER | {"target_rate": 3}),
        ("plan", PAPER | {"scheme": "pa_harq_optimal", "max_outage": 0.07}),
    ],
)
def test_a_calculation_prints_the_routes_json(client, name, fields):
    assert (
        json.loads(run(name, "--json", *options(fields)).stdout)
        == client.post(f"/{name}", json=fields).json()
    )


def test_the_table_has_units_and_the_warnings_go_to_standard_error(tmp_path):
    done = run("optimize", "--snr-db", "20", "--sigma", "0.1", "-o", tmp_path / "report.html")
    assert ["initial_rate", "3.92986", "npcu"] in [
        line.split() for line in done.stdout.splitlines()
    ]
    assert done.stderr.startswith("warning: no_delay_limit")
    assert "<h2>Link budget</h2>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_simulation_gives_the_jobs_result(client):
    fields = PAPER | {"seed": 4, "trials": 10**8}
    job = json.loads(run_apart("simulate", "--json", *options(fields)).stdout)
    assert (job["status"], job["result"]) == ("succeeded", finished(client, fields)["result"])


def test_ctrl_c_on_a_terminal_prints_the_estimate_so_far():
    screen, terminal = pty.openpty()
    arguments = [*COMMAND, "simulate", "--json", *options(PAPER | {"trials": 1e12})]
    env = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        arguments, cwd=ROOT, env=env, stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        try:
            os.close(terminal)
            while b"Simulating" not in os.read(screen, 4096):
                pass
            process.send_signal(signal.SIGINT)
            job = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
            os.close(screen)
    assert (process.returncode, job["status"]) == (130, "cancelled")
    assert (
        abs(job["result"]["average_rate"] - 2.929942) < 5 * job["result"]["average_rate_std_error"]
    )


def test_a_log_goes_to_the_format_of_its_ending(client, tmp_path):
    sent = (ROOT / LOG[0]).read_bytes()
    expected = client.post("/batch?min_rate=1&column=speed_kmh:Speed", content=sent).json()
    assert (
        json.loads(run("batch", *LOG, "--column", "speed_kmh:Speed", "--json").stdout) == expected
    )
    done = run("batch", *LOG, "--column=speed_kmh:Speed", "-o", tmp_path / "rates.xlsx")
    assert "read SINR as snr_db, in dB" in done.stderr and "103 of 120 rows" in done.stderr
    rates = pd.read_excel(tmp_path / "rates.xlsx", engine="openpyxl")["average_rate"]
    assert rates.median() == pytest.approx(expected["summary"]["average_rate"]["median"])
    assert [path.name for path in tmp_path.iterdir()] == ["rates.xlsx"]


def test_a_sweep_from_standard_input_and_to_a_plot(client, tmp_path):
    request = (ROOT / "examples/sweep.json").read_text()
    assert (
        json.loads(run("sweep", "-", "--json", input=request).stdout)
        == client.post("/sweep", content=request).json()
    )
    assert run_apart("sweep", "examples/sweep.json", "-o", tmp_path / "curves.png").returncode == 0
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("optimize", "--snr-db", "20"), "channel is missing"),
        (("optimize", "--snr-db", "200", "--sigma", "1"), "at most 80 dB"),
        (("optimize", "--carier-ghz", "2"), "--carrier-ghz"),
        (("batch", *LOG), "--column=speed_mps:Speed"),
        (("batch", "missing.csv"), "missing.csv"),
        (("batch", "examples/route.csv", "-o", "rates.doc"), ".xlsx"),
        (("batch", "examples/route.csv", "-o", "examples/route.csv"), "input file"),
    ],
)
def test_bad_input_exits_with_2_and_the_cure(arguments, words):
    done = run(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("name", sorted(paharq.commands.keys() - {"serve", "openapi"}))
def test_the_example_in_each_help_runs(name, tmp_path):
    (example,) = [line for line in run(name, "--help").stdout.splitlines() if "Example:" in line]
    arguments = example.replace("-o ", f"-o {tmp_path}/").replace("1e8", "1e5").split()[2:]
    # `simulate` takes over Ctrl-C, which it must not do to the tests.
    status = run_apart(*arguments).returncode if name == "simulate" else run(*arguments).exit_code
    assert arguments[0] == name and status == 0


@pytest.mark.parametrize("name", ["optimize", "required-snr", "plan"])
def test_options_replace_the_fields_of_a_scenario_file(client, name):
    changes = {"distance_m": 3000, "sigma": 1, "scheme": "fixed_harq"}
    meant = json.loads((ROOT / "examples/railway.json").read_text()) | changes
    done = run(name, "examples/railway.json", "--json", *options(changes))
    assert json.loads(done.stdout) == client.post(f"/{name}", json=meant).json()


def test_options_replace_the_scenario_of_a_sweep():
    done = run("sweep", "examples/sweep.json", "--json", "--min-rate", "0.7")
    assert {row["min_rate"] for row in json.loads(done.stdout)["rows"]} == {0.7}


def test_a_dead_zone_is_said_once_and_no_answer_at_all_exits_with_1():
    goal = options({"sigma": 1, "min_rate": 1, "max_outage": 0.1})
    done = run("batch", "-", *goal, input=DEAD_ZONE)
    assert done.exit_code == 0 and done.stdout.count("No service") == 2
    for words in (
        "no answer in 2 rows, the first in line 3: max_outage",
        "No service in 2 of 5 rows (40 %): 2 to 3.",
        "No data in 1 of 5 rows (20 %): 4.",
        "average_rate: least 0,",
    ):
        assert done.stderr.count(words) == 1
    assert run("batch", "-", "--json", *goal, input="snr_db\n-15\n").exit_code == 1


def test_a_cure_can_be_pasted_into_a_shell():
    log = "snr_db,Speed (my app's)\n20,80\n"
    said = run("batch", "-", input=log).stderr
    cure = shlex.split(re.search(r"add (--column=.+?) or --column", said)[1])
    assert run("batch", "-", *cure, input=log).exit_code == 0


def test_compare_prints_its_verdict_first_and_has_the_routes_json(client, tmp_path):
    fields = {"snr_db": 10, "speed_kmh": 120, "min_rate": 1, "max_outage": 0.01}
    reply = client.post("/compare", json=fields).json()
    assert json.loads(run("compare", "--json", *options(fields)).stdout) == reply
    done = run("compare", *options(fields))
    assert done.stdout.startswith(reply["verdict"]) and "predictor: max_outage" in done.stderr
    assert run("compare", *options(fields), "-o", tmp_path / "a.pdf").exit_code == 2


def test_line_takes_its_own_fields_and_the_scenarios_as_options(client, tmp_path):
    (file := tmp_path / "line.json").write_text(json.dumps(LineRequest.example))
    changes = {"mast_spacing_m": 9000, "shadowing_db": 4}
    reply = client.post("/line", params=changes, json=LineRequest.example).json()
    assert json.loads(run("line", file, "--json", *options(changes)).stdout) == reply
    assert run("line", file, *options(changes)).stdout.startswith(reply["summary"]["verdict"])
    run("line", file, *options(changes), "-o", tmp_path / "line.xlsx")
    assert pd.read_excel(tmp_path / "line.xlsx", engine="openpyxl")["uplink_snr_db"].tolist() == [
        row["uplink_snr_db"] for row in reply["rows"]
    ]


@pytest.mark.parametrize(
    ("arguments", "first"),
    [
        ("required-snr --target-rate 3", "required_snr_db"),
        ("optimize", "average_rate"),
        ("optimize --objective throughput --bandwidth-mhz 5", "throughput_mbps"),
    ],
)
def test_the_answer_comes_first(arguments, first):
    link = "--snr-db 20 --sigma 0.1 --min-rate 2"
    printed = CliRunner().invoke(paharq, f"{arguments} {link}".split()).stdout
    assert printed.splitlines()[2].split()[0] == first
