"""The scheme that CONTRIBUTING.md teaches, added as it says."""

import json
import re
import subprocess
import sys
import textwrap

import pytest

from tests.servers import ROOT

SCRIPT = """
import json
from paharq_core.schemes.registry import SCHEMES
SCHEMES["half_harq"] = SCHEME
import paharq
link = dict(snr_db=12, sigma=0.5, payload_bits=8000, bandwidth_mhz=1, scheme="half_harq")
plans = [paharq.plan(link, max_latency_ms=ms, initial_rate=1.8) for ms in (20, 10, 9)]
print(json.dumps([plan.model_dump(mode="json") for plan in plans]))
"""


def test_its_worst_latency_is_that_of_its_plan():
    section = (ROOT / "CONTRIBUTING.md").read_text("utf-8").split("## Adding a scheme")[1]
    scheme = textwrap.dedent(re.search(r"```python\n(.*?)```", section, re.S)[1])
    printed = subprocess.check_output([sys.executable, "-c", scheme + SCRIPT], cwd=ROOT)
    first_ms = 8000 * 0.693147 / 1.8 / 1000
    for plan, length in zip(json.loads(printed), (0.5, 0.5, 0), strict=True):
        assert {row["second_round_length"] for row in plan["plan"]} == {length}
        waited_ms = 5 if length else 0
        assert plan["worst_latency_ms"] == pytest.approx(first_ms * (1 + length) + waited_ms, 1e-5)
