"""The warnings about a default that a real link would hardly want."""

import pytest

from tests.api.test_array import SMALL
from tests.api.test_real_link import answered

REAL = {"snr_db": 20, "rx_antennas": 2, "speed_kmh": 0, "min_rate": 1}
ORDINARY = REAL | {"scheme": "fixed_harq"}


def codes(client, fields):
    return [warning["code"] for warning in answered(client, "/optimize", fields)["warnings"]]


@pytest.mark.parametrize(
    ("fields", "is_warned"),
    [
        (ORDINARY, True),
        (ORDINARY | {"speed_kmh": None, "max_speed_kmh": 100}, True),
        (ORDINARY | {"separation_m": 0}, False),
        (ORDINARY | {"separation_wavelengths": 1.5}, False),
        (ORDINARY | {"speed_kmh": None, "sigma": 0.5}, False),
        (ORDINARY | {"rx_antennas": None}, False),
        (ORDINARY | {"scheme": "pa_harq_optimal"}, False),
        (SMALL | {"scheme": "fixed_harq"}, False),
    ],
)
def test_ordinary_harq_is_told_of_the_second_place_that_it_was_given(client, fields, is_warned):
    assert ("predictor_assumed" in codes(client, fields)) == is_warned


@pytest.mark.parametrize(
    ("changes", "is_warned"),
    [
        ({"objective": "throughput"}, True),
        ({"max_outage": 0.1}, True),
        ({}, False),
        ({"max_outage": 0.1, "rx_antennas": None}, False),
        ({"max_outage": 0.1, "scheme": "pa_harq_optimal"}, False),
        ({"max_outage": 0.1, "scheme": "fixed_harq"}, False),
    ],
)
def test_the_default_scheme_is_told_of_a_better_one_for_a_real_goal(client, changes, is_warned):
    assert ("better_scheme" in codes(client, REAL | changes)) == is_warned


def test_the_subcarrier_spacing_is_not_called_idle_at_any_speed(client):
    fields = REAL | {"subcarrier_spacing_khz": 15}
    assert codes(client, fields | {"speed_kmh": 50}) == []
    assert "high_doppler" in codes(client, fields | {"speed_kmh": 500})
    assert codes(client, fields | {"speed_kmh": None, "sigma": 0.5}) == ["unused_field"]
