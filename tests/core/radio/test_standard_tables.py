"""The MCS and TDL tables, against those of the standards."""

from paharq_core.radio.channels import tdl_tables
from paharq_core.radio.modems import modem
from tests.oracles import real_link


def test_the_tables_are_those_of_the_standards():
    for name in real_link.TABLES:
        rows, table = real_link.mcs_rows(name), modem.mcs_table(name)
        assert table.order.tolist() == [int(row["modulation_order"]) for row in rows]
        assert (1024 * table.code_rate).tolist() == [float(row["code_rate_x1024"]) for row in rows]
        assert table.pick(table.rate.round(3)).tolist() == list(range(len(rows)))
    taps = real_link.reference("tdl")
    for name in tdl_tables.TAPS.keys() - {"flat"}:
        rows = [row for row in taps if row["profile"] == name]
        ray = [(0, tdl_tables.RAY_DB[name])] if name in tdl_tables.RAY_DB else []
        expected = [(float(row["normalized_delay"]), float(row["power_db"])) for row in rows]
        assert [*ray, *tdl_tables.TAPS[name]] == expected
