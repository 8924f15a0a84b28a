"""A request body or query as a dict of fields, whatever its content type claims."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from python_multipart.multipart import Field, File, FormParser, parse_options_header
from starlette.requests import ClientDisconnect, Request

from service import limits
from service.problems import invalid, problem
from service.reading.json_text import looks_like_json, parse_json
from service.reading.text import decode


class Upload(NamedTuple):
    """A body with any multipart wrapping taken off."""

    content: bytes
    form: list[tuple[str, str]]
    charset: str | None


async def read_body(request: Request, limit: int = limits.MAX_BODY_BYTES) -> bytes:
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() and len(declared) < 30 else 0
    chunks, received = [], 0
    if size <= limit:
        try:
            async for chunk in request.stream():
                chunks.append(chunk)
                received += len(chunk)
                if received > limit:
                    break
        except ClientDisconnect:
            raise invalid("body", "The connection closed before the body ended.") from None
    if max(size, received) > limit:
        cure = "Split it into several requests." if limit > 2**20 else "Send tables to /batch."
        raise problem("too_large", "body", f"Is over the limit of {limit >> 20} MiB. {cure}")
    return b"".join(chunks)


def unwrap(body: bytes, content_type: str) -> Upload:
    if ";" not in content_type:
        return Upload(body, [], None)
    media_type, parameters = parse_options_header(content_type)
    if media_type.lower() == b"multipart/form-data" and body:
        return _unwrap_multipart(body, parameters.get(b"boundary"))
    charset = parameters.get(b"charset", b"").decode("latin-1").lower()
    # Clients say UTF-8 by habit, and the bytes show whether it is.
    return Upload(body, [], None if charset in ("", "utf-8", "utf8") else charset)


def _unwrap_multipart(body: bytes, boundary: bytes | None) -> Upload:
    form: list[tuple[str, str]] = []
    files: list[bytes] = []
    ended: list[bool] = []

    def on_field(field: Field) -> None:
        name, value = decode(field.field_name or b"")[0], field.value or b""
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
    return Upload(files[0] if files else b"", form, None)


def unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values:
            raise invalid(name[:80], "Is given twice. Keep one.")
        values[name] = value
    return values


def query_of(request: Request) -> dict[str, Any]:
    query = request.scope["query_string"]
    return unique(parse_qsl(query.decode("latin-1"), keep_blank_values=True)) if query else {}


def fields_of(body: bytes, content_type: str, query: dict[str, Any]) -> dict[str, Any]:
    """The fields of a JSON object or a form, together with those of the query."""
    upload = unwrap(body, content_type)
    text = decode(upload.content, upload.charset)[0].strip()
    sent: Iterable[tuple[str, Any]] = ()
    if "=" in text and not looks_like_json(text):
        sent = parse_qsl(text, keep_blank_values=True)
    elif text:
        document = parse_json(text)
        if not isinstance(document, dict):
            raise invalid("body", "Send one JSON object, in braces. Lists go to /batch.")
        sent = document.items()
    return unique([*sent, *upload.form, *query.items()])


async def read_fields(request: Request, query: dict[str, Any]) -> dict[str, Any]:
    if request.method == "GET":
        return query
    return fields_of(await read_body(request), request.headers.get("content-type", ""), query)
