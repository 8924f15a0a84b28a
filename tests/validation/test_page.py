"""The validation page, on a few cases."""

from itertools import starmap

import pytest

import paharq_core
from tests.oracles import spread
from tests.validation import array_page, code_page, comparisons, page, real_page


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


def test_the_sections_on_real_links_pass_and_have_their_rows():
    written = page.Page(starmap)
    real_page.best_rule(written, 1)
    real_page.simulations(written, 1, 10_000, widest=1)
    real_page.ldpc_codes(written, slice(2))
    assert written.failures == []
    tables = [block for block in written.lines if block.startswith("|")]
    assert [table.count("\n") for table in tables] == [3, 3, 3, 3]
    distances = [
        float(line.split("|")[-2]) for table in tables[2:] for line in table.split("\n")[2:]
    ]
    assert max(map(abs, distances)) < 0.4


def test_the_sections_on_real_codes_and_receivers_pass_and_have_their_rows():
    written = page.Page(starmap)
    code_page.waterfall(written)
    code_page.plans(written, slice(8))
    code_page.conformance(written, slice(2))
    assert written.failures == []
    tables = [block for block in written.lines if block.startswith("|")]
    assert [table.count("\n") for table in tables] == [29, 9, 3]
    distances = [float(line.split("|")[-2]) for line in tables[-1].split("\n")[2:]]
    assert distances == pytest.approx([3, 3], abs=1.3)


@pytest.mark.slow
def test_the_sections_on_an_array_pass_and_have_their_rows():
    written = page.Page(starmap)
    array_page.references(written)
    array_page.simulations(written, 2, 2000)
    assert written.failures == []
    assert [block.count("\n") for block in written.lines if block.startswith("|")] == [4, 3, 5]


@pytest.mark.slow
def test_every_plan_is_still_the_one_that_was_run_through_the_code():
    written = page.Page(starmap)
    code_page.plans(written)
    assert written.failures == []
