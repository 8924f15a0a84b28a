"""The spec under Redocly's recommended rules."""

import json
from pathlib import Path

import pytest

from tests.clients.tools import SPEC, needs, run

pytestmark = pytest.mark.slow

REDOCLY = ("npx", "--yes", "--ignore-scripts", "@redocly/cli@2.83.0")
OFFLINE = {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true"}


@needs("npx")
def test_the_spec_has_no_error_and_no_warning(tmp_path):
    options = ("--config", Path(__file__).with_name("redocly.yaml"), "--format", "json")
    assert json.loads(run(tmp_path, *REDOCLY, "lint", SPEC, *options, **OFFLINE))["problems"] == []
