"""The scheme and the field that CONTRIBUTING.md teaches, added as it says."""

import json
import re
import shutil
import subprocess
import sys
import textwrap

import pytest

from tests.servers import ROOT

WITH_THE_SCHEME = """
import json
from paharq_core.schemes.registry import SCHEMES
SCHEMES["half_harq"] = SCHEME
import paharq
link = dict(snr_db=12, sigma=0.5, payload_bits=8000, bandwidth_mhz=1, scheme="half_harq")
plans = [paharq.plan(link, max_latency_ms=ms, initial_rate=1.8) for ms in (20, 10, 9)]
print(json.dumps([plan.model_dump(mode="json") for plan in plans]))
"""
WITH_THE_FIELD = """
import json, paharq
from service.main import app
link = dict(snr_db=6, sigma=1, scheme="fixed_harq", initial_rate=2)
rows = [{}, {"redundancy_share": 0.9}, {"redundancy_share": 0.5}]
table = paharq.batch(rows, modem="nr_64qam", **link)
print(json.dumps({
    "outages": [row.outage_probability for row in table.rows],
    "warning": paharq.rate(link, redundancy_share=0.5).warnings[0].message,
    "in_spec": app.openapi()["components"]["schemas"]["RequiredSnrRequest"]["properties"],
}))
"""


def first_code_under(heading):
    section = (ROOT / "CONTRIBUTING.md").read_text("utf-8").split(f"## {heading}")[1]
    return textwrap.dedent(re.search(r"```python\n(.*?)```", section, re.S)[1])


def test_the_schemes_worst_latency_is_that_of_its_plan():
    scheme = first_code_under("Adding a scheme")
    printed = subprocess.check_output([sys.executable, "-c", scheme + WITH_THE_SCHEME], cwd=ROOT)
    first_ms = 8000 * 0.693147 / 1.8 / 1000
    for plan, length in zip(json.loads(printed), (0.5, 0.5, 0), strict=True):
        assert {row["second_round_length"] for row in plan["plan"]} == {length}
        waited_ms = 5 if length else 0
        assert plan["worst_latency_ms"] == pytest.approx(first_ms * (1 + length) + waited_ms, 1e-5)


def test_the_field_reaches_the_core_and_the_page_from_two_files(tmp_path):
    for package in ("paharq", "paharq_core", "service"):
        shutil.copytree(ROOT / package, tmp_path / package)
    with (tmp_path / "service/models/real_link_fields.py").open("a", encoding="utf-8") as file:
        file.write(textwrap.indent(first_code_under("Adding a field"), "    "))
    core = tmp_path / "paharq_core/radio/links/real_link.py"
    source = core.read_text("utf-8")
    last_argument = "    nmse_floor: float = 0.0\n"
    source = source.replace(last_argument, f"{last_argument}    redundancy_share: float = 0.9\n")
    core.write_text(
        source.replace("else REDUNDANCY_EFFICIENCY", "else link.redundancy_share"), "utf-8"
    )
    found = json.loads(
        subprocess.check_output([sys.executable, "-c", WITH_THE_FIELD], cwd=tmp_path)
    )
    absent, usual, halved = found["outages"]
    assert absent == usual < halved - 0.1
    assert found["warning"].startswith("redundancy_share has no effect without a 5G modem")
    described = found["in_spec"]["redundancy_share"]
    assert (described["x-label"], described["x-if-absent"]) == ("Useful share of round 2", "0.9")
    assert described["x-idle-when"]
