"""Parses the JSON of a request, and refuses what a lenient parser would silently get wrong.

`forms` and `json_reader` call `parse_json`. It refuses a key that is given twice, half of a
surrogate pair, and a document that is too large or too deep. The fast parser, orjson, is tried
first. Python's own takes over when that fails or may have lost something.
"""

import json
import re
from collections import Counter
from typing import Any

import orjson

from service.models import limits
from service.models.problems import invalid, problem

# A *container* is an object or an array. Without this limit, a body of nothing but [] would take
# gigabytes once parsed.
_MAX_CONTAINERS = 1_000_000
# Longer text skips the fast parser, which with its check takes several more copies of the text.
_FAST_UP_TO = 12 * 2**20
_CONTAINERS = {dict, list}
# This also matches JSON after comments, or in the single quotes that cmd.exe leaves on it. Such
# text is then refused as faulty JSON, and not read as another format.
_JSON_START = re.compile(
    r"""\s*+(?:[{\[]|'\{|(?:(?:(?://|#)[^\n]*+|/\*.*?\*/)\s*+)++[{\[]\s*["{])""", re.S
)
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
# orjson rounds an integer beyond 64 bits to a float, which it writes with an exponent. This matches
# any exponent of 18 or more.
_ROUNDED_INTEGER = re.compile(rb"e\+?(?:1[89]|[2-9]\d|\d{3})")


def looks_like_json(text: str) -> bool:
    return _JSON_START.match(text[:4096]) is not None


def parse_json(text: str) -> Any:
    # Brackets inside strings count too, so this is an upper bound.
    containers = text.count("{") + text.count("[")
    if containers > _MAX_CONTAINERS:
        raise problem("too_large", "body", f"Send at most {limits.MAX_ROWS:,} rows at a time.")
    document = _parse_plain(text) if len(text) <= _FAST_UP_TO else None
    if document is None:
        document = _parse_carefully(text)
    if containers > limits.MAX_NESTING:
        _check_nesting(document, containers)
    return document


def _parse_plain(text: str) -> Any:
    """The document by the fast parser, or None unless it is sure to have lost nothing."""
    try:
        document = orjson.loads(text)
        again = orjson.dumps(document)
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        return None
    # A key that is given twice is written back once, which leaves a colon fewer. A colon that was
    # sent as the escape \u003a would make up for it, so text with such escapes is not trusted.
    same_keys = again.count(b":") == text.count(":") and "\\u003" not in text
    return document if same_keys and not _ROUNDED_INTEGER.search(again) else None


def _parse_carefully(text: str) -> Any:
    """The document by Python's own parser, or an error that says what to change.

    NaN and Infinity pass here, so that a later check can name their field.
    """
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys)
        if _SURROGATE_ESCAPE.search(text):
            # Encoding raises UnicodeError if a string holds half of a surrogate pair.
            json.dumps(document, ensure_ascii=False).encode()
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        place = f"{error.msg} at line {error.lineno}, column {error.colno}"
        cure = "Put names and text in double quotes, and check the shell's quoting."
        if text.startswith(("//", "/*", "#"), error.pos):
            cure = "That is a comment, which JSON does not allow. Remove it."
        raise invalid("body", f"This is not valid JSON: {place}. {cure}") from None
    except UnicodeError:
        raise invalid("body", "A \\u escape is half of a surrogate pair. Remove it.") from None
    except ValueError:
        raise invalid("body", "A number has thousands of digits. Shorten it.") from None
    return document


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise invalid(key[:80].encode(errors="replace").decode(), "Is given twice. Keep one.")
    return members


def _check_nesting(document: Any, containers: int) -> None:
    """Refuses a document that nests too deeply. It holds at most `containers` objects and arrays.

    The walk goes a level at a time, and stops once too few containers are left to pass the limit.
    """
    level = [document] if type(document) in _CONTAINERS else []
    for depth in range(1, limits.MAX_NESTING + 1):
        containers -= len(level)
        if not level or depth + containers <= limits.MAX_NESTING:
            return
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) in _CONTAINERS
        ]
    if level:
        raise _too_deep()


def _too_deep() -> Exception:
    return invalid("body", f"Nests deeper than {limits.MAX_NESTING} levels. Send flat objects.")
