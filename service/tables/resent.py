"""Adjusts a table that is one of our own replies, sent back as a request, and warns of it.

`batch.read_batch` calls `adjust` once the `ColumnReader` has read the columns. A reply has both
what was given and what was worked out from it, and a request would take all of that as given.
"""

from collections.abc import Iterator

import numpy as np

from service.evaluation.checks import rules
from service.models.requests import alternatives
from service.tables.cells import read_field
from service.tables.column_reader import ColumnReader
from service.tables.columns import SNR
from service.tables.headers import MEASURES
from service.tables.mappings import IGNORE
from service.tables.table import Table

# A reply has these even if the request gave them through another field, as a speed gives `sigma`.
_WORKED_OUT = ("sigma", SNR, "min_rate")
_LINK_SNR = "link_snr_db"


def adjust(reader: ColumnReader) -> None:
    table = reader.table
    # The link's SNR is put back last, so that a row whose budget gives it does not get it twice.
    notes = [*_about_kept_settings(reader), *_drop_worked_out(table), *_restore_link(reader)]
    if notes:
        table.warn("resent_reply", " ".join(["This table is one of our replies.", *notes]))


def _about_kept_settings(reader: ColumnReader) -> Iterator[str]:
    kept = [name for name in ("scheme", "initial_rate") if name in reader.table.values]
    if kept:
        # The reply's MCS would otherwise take the place of its initial rate.
        dropped = ["mcs"] * ("mcs" in reader.sheet.header) + kept
        drop = "&".join(f"column={IGNORE}:{name}" for name in dropped)
        yield (
            f"Its {' and '.join(kept)} were kept, so nothing was optimised anew and the defaults "
            f"did not replace them. To drop them, add {drop}."
        )


def _drop_worked_out(table: Table) -> Iterator[str]:
    """A request may not have both a speed and the `sigma` that it gave, so the latter goes."""
    for name in (name for name in _WORKED_OUT if name in table.values):
        for way in (way for way in alternatives(name) if way != name and way in table.values):
            if (both := ~np.isnan(table.values[way] + table.values[name])).any():
                table.values[name] = np.where(both, np.nan, table.values[name])
                yield f"Its {name} was worked out anew from its {way}."


def _restore_link(reader: ColumnReader) -> Iterator[str]:
    """Under a rate target, a reply's `snr_db` is the required SNR, and not that of the link.

    A row that has a target again gets its link back, so that its margin is the true one. A row with
    none may be meant as a check of the required SNR, so it keeps that, with a warning.
    """
    table = reader.table
    sheet = reader.sheet
    if _LINK_SNR not in sheet.header or SNR in reader.named or SNR not in table.values:
        return
    cells = sheet.columns[sheet.header.index(_LINK_SNR)]
    link_snr_db = read_field(cells, MEASURES[SNR], sheet, reader.mark).values
    has_both = ~np.isnan(link_snr_db + table.values[SNR])
    has_target = rules.asks_for_snr(table.inputs())
    if (restored := has_both & has_target).any():
        table.values[SNR] = np.where(restored, link_snr_db, table.values[SNR])
        yield f"Under a target, the link's SNR was taken from its {_LINK_SNR}."
    if (has_both & ~has_target).any():
        yield (
            f"Its {SNR} is the SNR that a target required, and not that of the link. To answer the "
            f"links, add column={SNR}:{_LINK_SNR}."
        )
