"""Writes a table as JSON, with an object for each row or an array for each column.

`writers` lists `write_rows` and `write_columns` as the formats `json` and `columns`. Both write a
block of rows at a time. `dumps` also serves replies that are not tables.
"""

import json
import math
import re
from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import Any

import orjson

from service.formats.output import Output, Write, blocks
from service.models import limits
from service.models.problems import problem

_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")


def in_ascii(document: bytes) -> bytes:
    """The same JSON with \\u escapes for all that is not ASCII.

    Windows PowerShell reads JSON as Latin-1, and ASCII means the same in that and in UTF-8.
    """
    if document.isascii():
        return document
    return _NOT_ASCII.sub(lambda run: json.dumps(run[0])[1:-1], document.decode()).encode()


def dumps(value: Any) -> bytes:
    """Compact JSON in ASCII. NaN and infinity become null."""
    try:
        return in_ascii(orjson.dumps(value, default=for_json))
    except orjson.JSONEncodeError:
        # orjson refuses an integer beyond 64 bits, which a cell copied from the request may hold.
        return json.dumps(for_json(value), separators=(",", ":")).encode()


def for_json(value: Any) -> Any:
    """The value as JSON can hold it. Dates and times become text, and NaN and infinity None."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    if isinstance(value, dict):
        return {key: for_json(member) for key, member in value.items()}
    if isinstance(value, list):
        return list(map(for_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write_list(parts: Iterable[list[Any]], write: Write) -> None:
    """Writes the items of all the parts as one JSON array. No part may be empty."""
    write(b"[")
    for number, part in enumerate(parts):
        write(b"," * bool(number) + dumps(part)[1:-1])
    write(b"]")


def write_rows(output: Output, write: Write) -> None:
    """Writes one object, with `rows` and then the table's notes, such as its warnings."""
    if output.size * len(dumps(list(output.columns))) > limits.MAX_REPLY_BYTES:
        message = "Each JSON row repeats every header, which here makes over 2 GiB."
        raise problem("too_large", "format", f"{message} Ask for format=columns or csv.")
    write(b'{"rows":')
    _write_list(map(output.objects, blocks(output)), write)
    # Without their opening brace, the notes continue the object and close it.
    write(b"," + dumps(output.notes())[1:])


def write_columns(output: Output, write: Write) -> None:
    """Writes only an array for each column, so that pandas and MATLAB take the reply as it is."""
    for number, (name, cells) in enumerate(output.columns.items()):
        write((b"," if number else b"{") + dumps(name) + b":")
        _write_list(map(cells, blocks(output)), write)
    write(b"}")
