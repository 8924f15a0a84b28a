"""The `paharq` command gives the routes' own answers, with no server."""

import json
import os
import pty
import signal
import subprocess
import sys

import pandas as pd
import pytest

from service.cli.commands import paharq
from tests.helpers import PAPER, finished
from tests.servers import ROOT

COMMAND = (sys.executable, "-m", "service")
LOG = ("examples/drive_test.tsv", "--min-rate", "1")


def options(fields):
    return [
        str(part)
        for name, value in fields.items()
        for part in (f"--{name.replace('_', '-')}", value)
    ]


def run(*arguments, **more):
    return subprocess.run(
        [*COMMAND, *arguments], cwd=ROOT, capture_output=True, encoding="utf-8", timeout=120, **more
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
    job = json.loads(run("simulate", "--json", *options(fields)).stdout)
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
    run("sweep", "examples/sweep.json", "-o", tmp_path / "curves.png", check=True)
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
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("name", sorted(paharq.commands.keys() - {"serve", "openapi"}))
def test_the_example_in_each_help_runs(name, tmp_path):
    (example,) = [line for line in run(name, "--help").stdout.splitlines() if "Example:" in line]
    arguments = example.replace("-o ", f"-o {tmp_path}/").replace("1e8", "1e5").split()[2:]
    assert arguments[0] == name and run(*arguments).returncode == 0
