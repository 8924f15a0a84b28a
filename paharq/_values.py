"""Python's values, and the tables of pandas, as the JSON that the service reads."""

import json
import math
import numbers
import sys
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from datetime import date, time
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np

_JSON_TYPES = (str, int, float, bool, type(None))


def plain(value: Any) -> Any:
    """With lists and dicts for containers, and Python's own types for numbers."""
    if type(value) in _JSON_TYPES:
        return value
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.ndarray | np.generic) or hasattr(value, "to_list"):
        return plain(np.asarray(value).tolist())
    if isinstance(value, Mapping):
        return {str(name): plain(one) for name, one in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(one) for one in value]
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, int):
        return float(value)
    return None if _is_missing(value) else value


def _from_decimal(value: Decimal) -> float:
    """A whole number stays exact, since it may be an identifier."""
    if value.is_nan():
        return math.nan
    return int(value) if value.as_tuple().exponent == 0 else float(value)


def _is_missing(value: Any) -> bool:
    pandas = sys.modules.get("pandas")  # its marks exist only once the caller has imported it
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def as_json(rows: Any) -> bytes:
    """An infinite number stays one, so that its row is refused and not taken for a blank."""
    return json.dumps(plain(rows), default=_carried).encode()


def _carried(cell: Any) -> Any:
    """A cell that JSON has no type for. A period, an interval and the like become their text."""
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, Enum):
        return plain(cell.value)
    if is_dataclass(cell) and not isinstance(cell, type):
        return plain(asdict(cell))
    return str(cell)


def is_dataframe(rows: Any) -> bool:
    return hasattr(rows, "reset_index") and hasattr(rows, "columns")


def frame_as_json(frame: Any) -> bytes:
    """An index with a name is a column too, since it may be a field or the place of each row."""
    has_new_names = any(frame.index.names) and frame.columns.intersection(frame.index.names).empty
    table = frame.reset_index() if has_new_names else frame
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return as_json({"columns": [str(name) for name in table.columns], "data": cells})
