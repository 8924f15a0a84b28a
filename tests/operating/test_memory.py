"""The server and all its processes together, under a large table. The benchmark tries more."""

import sys

import pytest

from benchmarks.harness import serving
from benchmarks.memory import fill_the_workers, peak_megabytes
from benchmarks.worst_tables import WORST_TABLES

pytestmark = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "linux", reason="idle processes give way on Linux only")
def test_large_tables_stay_under_800_mb_after_other_work():
    with serving() as service:
        fill_the_workers(service)
        assert peak_megabytes(service, WORST_TABLES["JSON columns"](), "csv") < 800
        assert peak_megabytes(service, WORST_TABLES["45 long headers"](), "json") < 800
        assert service.simulate({"snr_db": 20, "sigma": 0.1, "trials": 9})[0]["trials"] == 9
