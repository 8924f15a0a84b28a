"""Decodes the bytes of a request into text.

A byte-order mark decides the encoding, and otherwise the one that the caller declared. With
neither, the first bytes tell UTF-8 from UTF-16 and UTF-32, and what then proves not to be UTF-8 is
read as Windows-1252. `readers` uses this for uploaded tables, and `forms` for other bodies.
"""

import codecs
import json
import re

from service.formats import binary
from service.models import limits
from service.models.problems import ProblemError, invalid, problem, shown

# This matches signs that text was wrongly read as Windows-1252. Other scripts then show as runs of
# accented letters, or as symbols inside words, which Western text does not have. UTF-8 that one
# stray byte has spoilt shows as Ã or Â before a symbol.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[ÃÂ][^\x00-\x7f]|\w[£¥³¹¼½¾¿¯\ufffd]\w|\ufffd")
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def decode(data: bytes, declared: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding was only guessed to be Windows-1252."""
    binary.refuse_known_kinds(data)
    encoding = declared if declared and not data.startswith(_BYTE_ORDER_MARKS) else None
    detected = json.detect_encoding(data)
    try:
        text = data.decode(encoding or detected)
        text.encode()  # some codecs let half of a surrogate pair through
    except (LookupError, ValueError) as error:
        if encoding is None and detected == "utf-8":
            return data.decode("cp1252", errors="replace"), True
        name = shown(encoding or detected)
        if isinstance(error, UnicodeError) and not data.startswith(_BYTE_ORDER_MARKS):
            binary.refuse_other_kinds(data.decode("latin-1"))
        if isinstance(error, UnicodeError):
            raise invalid("body", f"This is not {name} text. Save it as UTF-8.") from None
        raise invalid("encoding", f"{name} is not known. Try utf-8 or windows-1252.") from None
    return text.lstrip("\ufeff"), False


def may_be_garbled(text: str) -> bool:
    """Whether text that was taken as Windows-1252 looks as if it was something else."""
    return _NOT_WESTERN.search(text) is not None


def unpacks_too_large() -> ProblemError:
    """The error for a compressed upload that is over the limit once it is unpacked."""
    limit = limits.MAX_BATCH_BYTES >> 20
    return problem("too_large", "body", f"Unpacks to over the limit of {limit} MiB. Split it.")
