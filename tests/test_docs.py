"""Every curl request in the README and the docs gives the reply printed after it.

A request is an `sh` block. A `json` block right after it holds some of the reply's members, with
numbers right to the digits printed; a `text` block holds the whole reply.
"""

import doctest
import json
import re
import shutil
import subprocess
from decimal import Decimal

import pytest

from tests.servers import ROOT, WITHOUT_PROXY

ADDRESS = "http://127.0.0.1:8000"
EXAMPLE = re.compile(r"^```sh\n(curl [^`]*)```\n(?:\s*```(json|text)\n(.*?)^```)?", re.M | re.S)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
# The draws under an array depend on the processor's linear algebra, which moves one of these rates
# from 31.33 to 31.40 Mbit/s. Every other whole number in the docs must be exact.
ROUNDED_TO_WHOLE_NUMBERS = "examples/bus.json"


def examples():
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for index, example in enumerate(EXAMPLE.findall(page.read_text(encoding="utf-8")), 1):
            is_slow = re.search(r"/(compare|line)\b", example[0])
            marks = [pytest.mark.slow] if is_slow else []
            yield pytest.param(*example, id=f"{page.name}-{index}", marks=marks)


def assert_shows(printed, actual):
    if isinstance(printed, dict):
        for name, value in printed.items():
            assert_shows(value, actual[name])
    elif isinstance(printed, list):
        for value, other in zip(printed, actual, strict=True):
            assert_shows(value, other)
    elif isinstance(printed, Decimal):
        assert abs(Decimal(actual) - printed) <= Decimal(5).scaleb(printed.as_tuple().exponent - 1)
    else:
        assert actual == printed


def words_and_numbers(text):
    parts = NUMBER.split(text.strip())
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize(("command", "kind", "printed"), list(examples()))
def test_a_request_gives_the_printed_reply(command, kind, printed, base_url, tmp_path):
    assert ADDRESS in command
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # A printed reply may be an error; any other request must succeed.
    command = command.replace("curl", "curl -sS" if kind else "curl -sS --fail", 1)
    reply = subprocess.run(
        ["sh", "-ec", command.replace(ADDRESS, base_url)],
        cwd=tmp_path,
        env=WITHOUT_PROXY,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        timeout=120,
        check=True,
    ).stdout
    if kind == "json":
        whole = Decimal if ROUNDED_TO_WHOLE_NUMBERS in command else int
        assert_shows(json.loads(printed, parse_float=Decimal, parse_int=whole), json.loads(reply))
    elif kind == "text":
        assert_shows(words_and_numbers(printed), words_and_numbers(reply))


def test_the_python_page_runs_as_printed(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile("docs/python.md", module_relative=False, encoding="utf-8")
    assert tried and not failed
