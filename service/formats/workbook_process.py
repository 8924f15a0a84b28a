"""Reads one sheet of a workbook, as a process of its own with a cap on memory and time.

calamine lays a sheet out as a full grid, so a small file with one far cell can ask for gigabytes,
and a failed allocation ends the whole process. This file imports nothing of ours, to start quickly.
It takes (content, sheet) on standard input, and gives (outcome, names, index, rows), by `marshal`.
"""

import contextlib
import io
import marshal
import sys
from typing import Any

import python_calamine as calamine

_MEMORY_BYTES = 448 * 2**20
_PROCESSOR_SECONDS = 30
_EXACT_INTEGERS = 2**53


def _limit_resources() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_PROCESSOR_SECONDS, _PROCESSOR_SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))


def _plain(cell: Any) -> Any:
    if type(cell) is float:
        return int(cell) if cell.is_integer() and abs(cell) < _EXACT_INTEGERS else cell
    if type(cell) in (str, int, bool):
        return cell
    return cell.isoformat() if hasattr(cell, "isoformat") else str(cell)


def _read(content: bytes, wanted: str | None) -> tuple[str, list[str], int, list[Any]]:
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    by_name = {str(number): number - 1 for number in range(1, len(names) + 1)}
    by_name |= {name.strip().casefold(): index for index, name in enumerate(names)}
    index = by_name.get((wanted or "").strip().casefold(), -1) if wanted else 0
    if not 0 <= index < len(names):
        return "no_sheet", names, 0, []
    sheet = book.get_sheet_by_name(names[index])
    if sheet.start is None:
        return "read", names, index, []
    numbered = enumerate(sheet.iter_rows(), 1)
    rows = [(n, list(map(_plain, row))) for n, row in numbered if row.count("") < len(row)]
    return "read", names, index, rows


def main() -> None:
    _limit_resources()
    try:
        reply = marshal.dumps(_read(*marshal.loads(sys.stdin.buffer.read())))
    except calamine.PasswordError:
        reply = marshal.dumps(("protected", [], 0, []))
    except MemoryError:
        raise
    except BaseException:  # a panic in Rust is not an Exception
        reply = marshal.dumps(("damaged", [], 0, []))
    sys.stdout.buffer.write(reply)


if __name__ == "__main__":
    main()
