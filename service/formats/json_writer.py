"""A table as JSON."""

import json
from typing import Any

import orjson

from service.evaluation.evaluator import Row
from service.tables.answers import Plan


def dumps(value: Any) -> bytes:
    try:
        return orjson.dumps(value)
    except orjson.JSONEncodeError:  # a carried integer beyond 64 bits
        return json.dumps(value, separators=(",", ":")).encode()


def render_json(plan: Plan) -> bytes:
    def encode(positions: list[int], rows: list[Row]) -> list[bytes]:
        for name, cells in plan.table.carried.items():
            for position, row in zip(positions, rows, strict=True):
                row[name] = cells[position]
        # orjson leaves kilobytes of spare room in each result, which a copy drops.
        return [dumps(row) + b"," for row in rows]

    rows = plan.answers(encode)
    rows[-1:] = [row[:-1] for row in rows[-1:]]
    return b"".join([b'{"rows":[', *rows, b'],"warnings":', dumps(plan.table.warnings), b"}"])
