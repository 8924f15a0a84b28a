"""JSON, read strictly where leniency would hide a mistake."""

import json
import re
from collections import Counter
from typing import Any

import orjson

from service.models import limits
from service.models.problems import invalid, problem

_MAX_CONTAINERS = 1_000_000  # a body of nothing but [] would take gigabytes once parsed
_FAST_UP_TO = 12 * 2**20  # the fast parser and its check take several more copies of the text
_CONTAINERS = {dict, list}
# Also after comments, or in the quotes that cmd.exe leaves, so that the error can name them.
_JSON_START = re.compile(
    r"""\s*+(?:[{\[]|'\{|(?:(?:(?://|#)[^\n]*+|/\*.*?\*/)\s*+)++[{\[]\s*["{])""", re.S
)
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
# An integer beyond 64 bits, which orjson would round: it comes out of it with an exponent.
_ROUNDED_INTEGER = re.compile(rb"e\+?(?:1[89]|[2-9]\d|\d{3})")


def looks_like_json(text: str) -> bool:
    return _JSON_START.match(text[:4096]) is not None


def parse_json(text: str) -> Any:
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
    # A key given twice leaves a colon fewer, unless an escape has put one back.
    same_keys = again.count(b":") == text.count(":") and "\\u003" not in text
    return document if same_keys and not _ROUNDED_INTEGER.search(again) else None


def _parse_carefully(text: str) -> Any:
    """NaN and Infinity pass here, so that their field can be named."""
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys)
        if _SURROGATE_ESCAPE.search(text):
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
