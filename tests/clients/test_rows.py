"""Rows as generated clients send them."""

import pytest
from pydantic.alias_generators import to_camel

from tests.helpers import PAPER


@pytest.mark.parametrize(
    "row", [{"speed_kmh": 110}, {"rx_antennas": 2}, {"distance_m": 40}, {"max_outage": 2}]
)
def test_a_field_sent_under_both_spellings_counts_once(client, row):
    twice = {to_camel(name): value for name, value in row.items()} | row
    plain, doubled = (
        client.post("/batch", json={"defaults": PAPER | {"overhead": 0}, "rows": [sent]})
        for sent in (row, twice)
    )
    assert (doubled.status_code, doubled.json()) == (200, plain.json())


def test_a_row_with_its_own_snr_leaves_a_default_link_by_distance(client):
    link = dict(tx_power_dbm=20, distance_m=100, propagation="free_space", noise_figure_db=5)
    defaults = link | dict(bandwidth_mhz=10, sigma=0.1, min_rate=2)
    reply = client.post("/batch", json={"defaults": defaults, "rows": [{"snr_db": 20}, {}]})
    assert [row["snr_db"] for row in reply.json()["rows"]] == pytest.approx([20, 37.50278])
    alone = client.post("/batch", json={"defaults": defaults, "rows": [{"snr_db": 20}]})
    assert alone.json()["rows"] == reply.json()["rows"][:1]
