"""Writes `paharq/fields.py`. An editor cannot read keywords that are declared at run time."""

import subprocess
import sys
import textwrap
from collections.abc import Iterator

from service.models import requests
from service.models.declarations import Fields, declared
from service.models.line import LineRequest
from service.models.table_requests import SweepRequest
from service.models.value_types import Choice
from service.tables.options import FileOptions
from tests.servers import ROOT

PATH = ROOT / "paharq/fields.py"

_HEAD = '''"""The keywords of each function, for editors. `make openapi` writes this file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict
'''
_OTHER_TYPES = {
    **dict.fromkeys(("scenario", "uplink", "x"), "Mapping[str, Any]"),
    **dict.fromkeys(("masts_m", "positions_m"), "Sequence[float]"),
    "series": "Sequence[Mapping[str, Any]]",
    "column": "str | Sequence[str]",
    "sheet": "str | int",
}


def _members(model: type[Fields], names: list[str]) -> Iterator[str]:
    for name in names:
        kind = getattr(declared(model).get(name), "kind", None)
        if isinstance(kind, Choice):
            hint = f"Literal{[str(option) for option in kind.options]}"
        else:
            hint = _OTHER_TYPES.get(name, "str") if kind is None else "float"
        yield f"    {name}: {hint} | None"
        words = f'"""{model.model_fields[name].description}"""'
        yield textwrap.indent(textwrap.fill(words, 93), "    ")


def _classes(model: type[Fields], written: set[str]) -> Iterator[str]:
    """Its groups of fields first, so that each field stands once."""
    bases = [base for base in model.__bases__ if base is not Fields]
    for base in bases:
        if base.__name__ not in written:
            yield from _classes(base, written)
    written.add(model.__name__)
    own = [name for name in model.model_fields if not any(name in b.model_fields for b in bases)]
    parents = ", ".join(base.__name__ for base in bases) or "TypedDict"
    yield f"\n\nclass {model.__name__}({parents}, total=False):"
    yield from [*_members(model, own)] or ["    pass"]


def source() -> str:
    lines, written = [_HEAD], set[str]()
    single = ("SigmaRequest", "RateRequest", "OptimizeRequest", "PlanRequest", "SimulateRequest")
    for name in (*single, "Scenario"):
        lines += _classes(getattr(requests, name), written)
    for name, model in (("Batch", FileOptions), ("Sweep", SweepRequest), ("Line", LineRequest)):
        lines.append(f"\n\nclass {name}(Scenario, total=False):")
        lines += _members(model, list(model.model_fields))
    return "\n".join(lines)


if __name__ == "__main__":
    PATH.write_text(source(), "utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", PATH], check=True)
