"""Shows a reply to a person: as text, as HTML in a notebook, or as a pandas DataFrame.

The methods of `results.Reply` call this, and the command line uses `figures`. A *figure* is one
single value of a reply, with its name and unit. Some replies also hold a table, which is a list of
rows.
"""

from html import escape
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from service.models.declarations import declared
from service.models.value_types import RATE_UNIT

if TYPE_CHECKING:
    import pandas

# These four list the figures that lead a reply, in the order in which they are shown.
_REQUIRED = ("verdict", "required_snr_db", "margin_db", "max_distance_m")
_LINK_RATES = ("link_throughput_mbps", "link_average_rate_mbps")
_RATES = ("throughput_mbps", "average_rate_mbps", "average_rate", "throughput")
_SETTINGS = ("outage_probability", "mcs", "modulation", "initial_rate")
# These are the names under which a reply may hold a table.
_TABLES = ("rows", "plan", "options")
_ROWS_SHOWN = 10

Figure = tuple[str, Any, str]


def figures(reply: BaseModel, objective: str = "") -> list[Figure]:
    """The reply's single values that are not None, with the answer first.

    `objective` names the rate that the caller asked to maximise, which then leads the plain rates.
    """
    members = {n: v for n, v in reply if v is not None and not isinstance(v, list | BaseModel)}
    asked = (f"{objective}_mbps", objective)
    order = dict.fromkeys((*_REQUIRED, *_LINK_RATES, *asked, *_RATES, *_SETTINGS, *members))
    units = {name: field.unit for name, field in declared(type(reply)).items()}
    units = {
        n: members.get(RATE_UNIT, "") if unit == RATE_UNIT else unit for n, unit in units.items()
    }
    return [(name, members[name], units.get(name, "")) for name in order if name in members]


def flat_rows(rows: list[BaseModel]) -> list[dict[str, Any]]:
    """The rows as dicts, with warnings and errors as plain text, as a CSV reply has them."""
    flat = [{n: v for n, v in row if n in row.model_fields_set} for row in rows]
    for row in flat:
        if "warnings" in row:
            row["warnings"] = " ".join(warning.code for warning in row["warnings"])
        if (error := row.get("error")) is not None:
            row |= {"error": error.code, "error_detail": error.detail}
    return flat


def _table_of(reply: BaseModel) -> list[BaseModel] | None:
    return next((rows for n in _TABLES if type(rows := getattr(reply, n, None)) is list), None)


def as_dataframe(reply: BaseModel) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("A DataFrame needs pandas: pip install pandas") from None
    rows = _table_of(reply)
    return pandas.DataFrame(flat_rows([reply] if rows is None else rows))


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def _own_figures(reply: BaseModel) -> list[Figure]:
    """The figures of the reply itself, and then those of its summary if it has one."""
    summary = getattr(reply, "summary", None)
    return figures(reply) + (figures(summary) if summary else [])


def _warnings(reply: BaseModel) -> list[str]:
    found = [*(getattr(reply, "warnings", None) or ()), *getattr(reply, "remarks", ())]
    return [f"{warning.code}: {warning.message}" for warning in found]


def as_text(reply: BaseModel) -> str:
    lines = [f"{name}: {_text(value)} {unit}".strip() for name, value, unit in _own_figures(reply)]
    if rows := _table_of(reply):
        lines.append(f"{len(rows):,} rows, which to_dataframe() gives")
    return "\n".join([*lines, *(f"warning: {warning}" for warning in _warnings(reply))])


def as_html(reply: BaseModel) -> str:
    def table(rows: list[Any]) -> str:
        cells = ("".join(f"<td>{escape(_text(cell))}</td>" for cell in row) for row in rows)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"

    html = table(_own_figures(reply))
    html += "".join(f"<p>Warning: {escape(warning)}</p>" for warning in _warnings(reply))
    if all_rows := _table_of(reply):
        rows = flat_rows(all_rows[:_ROWS_SHOWN])
        names = list({n: None for row in rows for n, value in row.items() if value is not None})
        html += table([names, *([row.get(name) for name in names] for row in rows)])
        html += f"<p>{len(rows)} of {len(all_rows):,} rows. to_dataframe() gives all.</p>"
    return html
