"""Reads a request's body or query as pairs of a name and a value.

The content itself shows whether a body is JSON or a URL-encoded form, since `curl -d` labels both
alike. The content type is used only to find a multipart form's boundary, or else the charset. The
web routes, the command and the Python package `paharq` all read their input with this, and `unwrap`
also takes an uploaded table out of its form.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from python_multipart.multipart import Field, File, FormParser, parse_options_header

from service.formats.json_text import looks_like_json, parse_json
from service.formats.text import decode
from service.models import limits
from service.models.problems import invalid, problem

_MAX_PAIRS = 10_000


class Unwrapped(NamedTuple):
    """A body with any multipart wrapping taken off."""

    content: bytes
    """The body itself, or the one file of a multipart form. It is empty if the form has none."""
    form: list[tuple[str, str]]
    """The other fields of a multipart form."""
    charset: str | None
    """The charset that the content type declares, unless that is UTF-8."""


def unwrap(body: bytes, content_type: str) -> Unwrapped:
    if ";" not in content_type:
        return Unwrapped(body, [], None)
    media_type, parameters = parse_options_header(content_type)
    if media_type.lower() == b"multipart/form-data" and body:
        return _unwrap_multipart(body, parameters.get(b"boundary"))
    charset = parameters.get(b"charset", b"").decode("latin-1").lower()
    # Clients say UTF-8 by habit, and the bytes show whether it is.
    return Unwrapped(body, [], None if charset in ("", "utf-8", "utf8") else charset)


def _unwrap_multipart(body: bytes, boundary: bytes | None) -> Unwrapped:
    form: list[tuple[str, str]] = []
    files: list[bytes] = []
    ended: list[bool] = []

    def on_field(field: Field) -> None:
        name = decode(field.field_name or b"")[0]
        value = field.value or b""
        if name == "file":
            files.append(value)
        else:
            form.append((name, decode(value)[0]))
        if len(form) > limits.MAX_COLUMNS:
            raise problem("too_large", "body", "Has too many form fields. Send one file.")

    def on_file(file: File) -> None:
        file.file_object.seek(0)
        files.append(file.file_object.read())

    try:
        parser = FormParser(
            "multipart/form-data",
            on_field,
            on_file,
            on_end=lambda: ended.append(True),
            boundary=boundary,
            # No file can be this large, so the parser writes none to disk.
            config={"MAX_MEMORY_FILE_SIZE": len(body) + 1},
        )
        parser.write(body)
        parser.finalize()
    except ValueError:
        ended.clear()
    if not ended:
        raise invalid("body", "This is not a whole multipart form. Try curl -F file=@route.csv.")
    if len(files) > 1:
        raise invalid("file", "Send one file at a time.")
    return Unwrapped(files[0] if files else b"", form, None)


def unique(pairs: Iterable[tuple[str, Any]], repeatable: Collection[str] = ()) -> dict[str, Any]:
    """Named values as a dict. A name that is given twice is refused, unless it is `repeatable`.

    The values of a repeatable name are gathered in one list.
    """
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in repeatable:
            if value is None:  # A null means "not given", so it does not become [None].
                continue
            values.setdefault(name, []).extend(value if type(value) is list else [value])
        elif name in values:
            raise invalid(name[:80], "Is given twice. Keep one.")
        else:
            values[name] = value
    return values


def pairs_of(query: str) -> list[tuple[str, str]]:
    """The names and values of a query string or a URL-encoded form, blank values included."""
    try:
        return parse_qsl(query, keep_blank_values=True, max_num_fields=_MAX_PAIRS)
    except ValueError:
        raise invalid("query", f"Has over {_MAX_PAIRS:,} names. Send tables to /batch.") from None


def fields_of(body: bytes, content_type: str) -> list[tuple[str, Any]]:
    """The members of a JSON object, or the fields of a form."""
    content, form, charset = unwrap(body, content_type)
    text = decode(content, charset)[0].strip()
    if not text:
        return form
    if "=" in text and not looks_like_json(text):
        return [*pairs_of(text), *form]
    document = parse_json(text)
    if not isinstance(document, dict):
        raise invalid("body", "Send one JSON object, in braces. Lists go to /batch.")
    return [*document.items(), *form]
