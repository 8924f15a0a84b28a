"""Running generators, and the blocks of examples/README.md, in a folder of their own."""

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
PAGE = (ROOT / "examples/README.md").read_text(encoding="utf-8")
SPEC = ROOT / "openapi.json"
RELEASED_SPEC = Path(__file__).with_name("openapi-1.0.0.json")
PNG = b"\x89PNG"
OPTIMUM = pytest.approx(2.929942, abs=1e-6)
# What the first example prints, in every language.
FOUR_CALLS = [
    "optimum: 2.929942 npcu",
    "row: 3.8226",
    "row: invalid_request",
    "simulation: succeeded, 2.93",
    f"error: infeasible, least outage {-math.expm1(-math.expm1(2) / 100):.4f}",
]


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program, path=PATH)]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def run(folder, *command, **settings):
    env = WITHOUT_PROXY | {"PATH": PATH, "PYTHONPATH": str(folder), **settings}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def block(heading, language, base_url=""):
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    (code,) = re.findall(f"^```{language}\n(.*?)^```", section, re.M | re.S)
    return code.replace("http://127.0.0.1:8000", base_url)


def generate(folder, heading, spec=SPEC, more=""):
    """Runs the commands under that heading but those that install, beside a spec and a log."""
    shutil.copy(spec, folder / "openapi.json")
    (folder / "examples").mkdir()
    shutil.copy(ROOT / "examples/route.csv", folder / "examples")
    commands = re.sub(r"(?m)^(pip|npm) install .*\n", "", block(heading, "bash"))
    run(folder, "sh", "-ec", f"{commands.strip()} {more}")


def install_example(name, folder):
    """Copies a folder of examples, and installs the packages of its lock file."""
    built = shutil.ignore_patterns("node_modules", "dist", "paharq", "paharq.d.ts")
    shutil.copytree(ROOT / "examples" / name, folder, ignore=built, dirs_exist_ok=True)
    run(folder, "npm", "ci", "--no-audit", "--no-fund", "--ignore-scripts")
