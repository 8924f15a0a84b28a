"""Clients generated from the committed spec, and the recipes in the docs, against a real server."""

import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import ROOT, WITHOUT_PROXY

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
PAGE = (ROOT / "docs/clients.md").read_text(encoding="utf-8")
OPTIMUM = pytest.approx(2.929942, abs=1e-6)
FOUR_CALLS = [
    "optimum: 2.929942 npcu",
    "row: 3.8226",
    "row: invalid_request",
    "simulation: succeeded, 2.93",
    f"error: infeasible, least outage {-math.expm1(-math.expm1(2) / 100):.4f}",
]


def run(folder, *command):
    env = WITHOUT_PROXY | {"PATH": PATH, "PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def recipe(language, base_url):
    (code,) = re.findall(f"^```{language}\n(.*?)^```", PAGE, re.M | re.S)
    return code.replace("http://127.0.0.1:8000", base_url)


def test_the_python_client(tmp_path, base_url):
    shutil.copy(ROOT / "openapi.json", tmp_path)
    generate = re.search(r"^openapi-python-client .*", PAGE, re.M)[0].split()
    run(tmp_path, *generate, "--fail-on-warning")
    example = ROOT / "examples/generated_client.py"
    assert run(tmp_path, sys.executable, example, base_url).splitlines() == FOUR_CALLS
    assert float(run(tmp_path, sys.executable, "-c", recipe("python", base_url))) == OPTIMUM


@pytest.mark.skipif(not shutil.which("npm"), reason="npm is not installed")
def test_the_typescript_client(tmp_path, base_url):
    shutil.copy(ROOT / "openapi.json", tmp_path)
    folder, built = tmp_path / "examples/typescript", shutil.ignore_patterns("node_modules", "dist")
    shutil.copytree(ROOT / "examples/typescript", folder, ignore=built)
    (folder / "recipe.ts").write_text(recipe("typescript", base_url))
    run(folder, "npm", "ci", "--no-audit", "--no-fund", "--ignore-scripts")
    run(folder, "npm", "run", "build")
    assert run(folder, "node", "dist/client.js", base_url).splitlines() == FOUR_CALLS
    assert float(run(folder, "node", "dist/recipe.js")) == OPTIMUM


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_octave_recipe(tmp_path, base_url):
    printed = run(tmp_path, "octave-cli", "--norc", "--eval", recipe("matlab", base_url))
    assert float(printed) == OPTIMUM


def test_the_example_that_follows_a_job(tmp_path, base_url):
    example = (ROOT / "examples/long_simulation.py", "--url", base_url, "--trials", "1e6")
    assert "1,000,000" in run(tmp_path, sys.executable, *example)
