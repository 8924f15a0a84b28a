"""Turns the bytes of an uploaded file into a `Sheet`, which is a header and columns of raw cells.

`service.tables.batch` calls `read_sheet`, which undoes any gzip and picks the reader for a
workbook, JSON or delimited text. The bytes show the format, whatever the file is called.
"""

import gzip
import io
import re
import zlib

from service.formats.binary import refuse_other_kinds, refuse_packed_map
from service.formats.csv_reader import read_csv
from service.formats.json_reader import read_json
from service.formats.json_text import looks_like_json
from service.formats.sheet import ReadingOptions, Sheet
from service.formats.text import decode, may_be_garbled, unpacks_too_large
from service.formats.workbooks.reader import SIGNATURES, read_workbook
from service.models import limits
from service.models.problems import invalid

_GZIP = b"\x1f\x8b"
# This matches text that only starts like JSON, such as the header `[Time],[SINR (dB)]` or a title
# in brackets. JSON would have ended at the closing bracket.
_NAME_IN_BRACKETS = re.compile(r"""\s*+(?:\[[^][{}"\n]++\]|\{[^][{}":\n]++\})\s*+\S""")
_GARBLED = {
    "code": "assumed_encoding",
    "message": "The file is not UTF-8 and was read as Windows-1252, which may have garbled its "
    "text. Save it as UTF-8, or name its code page in the query, as in encoding=windows-1251.",
}


def read_sheet(content: bytes, options: ReadingOptions) -> Sheet:
    was_packed = content.startswith(_GZIP)
    if was_packed:
        content = _unpack(content)
    if content.startswith(SIGNATURES):
        refuse_packed_map(content)
        return read_workbook(content, options)
    if options.sheet is not None:
        raise invalid("sheet", "This file is not a workbook, so it has no sheets. Leave it out.")
    text, guessed = decode(content, options.encoding)
    refuse_other_kinds(text)
    is_json = looks_like_json(text) and not _NAME_IN_BRACKETS.match(text)
    sheet = read_json(text, options.judge) if is_json else read_csv(text, options)
    sheet.is_plain &= not was_packed
    if guessed and may_be_garbled(text):
        sheet.warnings.append(_GARBLED)
    return sheet


def unpacked_size(content: bytes) -> int:
    """About how many bytes of text the file stands for, judged without unpacking it.

    It serves to estimate how long reading will take.
    """
    is_packed = content.startswith((_GZIP, *SIGNATURES))
    return min(10 * len(content) + 2**18, limits.MAX_BATCH_BYTES) if is_packed else len(content)


def _unpack(content: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            unpacked = file.read(limits.MAX_BATCH_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise invalid("body", "This gzip file is damaged or cut short. Pack it again.") from None
    if len(unpacked) > limits.MAX_BATCH_BYTES:
        raise unpacks_too_large()
    return unpacked
