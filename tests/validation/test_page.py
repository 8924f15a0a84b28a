"""The validation page, on a few cases."""

from itertools import starmap

import paharq_core
from tests.oracles import spread
from tests.validation import comparisons, page


def test_every_section_passes_and_has_its_rows():
    written = page.Page(starmap)
    page.marcums_table(written)
    page.special_functions(written, 2)
    page.scheme_figures(written, 1, spread.corners()[-1:])
    page.best_rates(written, 1)
    page.simulations(written, 10**5)
    page.matched_speed(written, [120.8119])
    assert written.failures == []
    tables = [block for block in written.lines if block.startswith("|")]
    assert len(tables) == 7 and all(table.count("\n") >= 2 for table in tables)
    assert "| 2.912751123 | 2.912751123 (" in tables[-1]


def test_a_wrong_or_missing_value_fails(monkeypatch):
    for wrong in (0.5 + 2e-6, float("nan")):
        monkeypatch.setattr(paharq_core, "marcum_q", lambda a, b, q=wrong: q)
        written = page.Page(starmap)
        written.compare(comparisons.published_q, [(1, 1, 0.5)])
        assert len(written.failures) == 1
