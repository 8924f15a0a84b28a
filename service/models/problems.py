"""Every error that the API can give, as RFC 9457 problem details.

Code anywhere in the service raises a `ProblemError`, whose `code` is a key of `STATUS_AND_TITLE`.
`web/errors.py` turns it into the HTTP reply. A row of a table that has no answer carries its
`summary` instead.
"""

from collections.abc import Sequence
from typing import Any

MEDIA_TYPE = "application/problem+json"

STATUS_AND_TITLE = {
    "invalid_request": (422, "The request is not valid"),
    "no_finite_optimum": (422, "There is no finite optimum"),
    "infeasible": (422, "The target cannot be met"),
    "idempotency_conflict": (422, "The idempotency key is in use"),
    "unauthorized": (401, "An API key is needed"),
    "forbidden": (403, "This origin is not allowed"),
    "not_found": (404, "Not found"),
    "method_not_allowed": (405, "Method not allowed"),
    "not_finished": (409, "The job has no result"),
    "too_large": (413, "The request is too large"),
    "internal_error": (500, "Internal error"),
    "queue_full": (503, "Too much work is waiting"),
    "store_unavailable": (503, "The job store is not available"),
    "not_ready": (503, "The service is not ready"),
}

_RETRY_AFTER_S = 5
MAX_LISTED = 20
"""The most field errors that one reply lists."""

FieldError = tuple[str, str]
"""A field's name, and a message that says what is wrong and how to mend it."""


class ProblemError(Exception):
    """A refusal. `errors` pairs each field with what to do about it; `extra` adds members.

    `retry_after_s` is for one that will pass by itself. A 503 has a default for it.
    """

    def __init__(
        self,
        code: str,
        detail: str,
        errors: Sequence[FieldError] = (),
        extra: dict[str, Any] | None = None,
        *,
        retry_after_s: int | None = None,
    ) -> None:
        super().__init__(code, detail, errors, extra)  # so that it pickles
        self.code = code
        self.detail = detail
        self.errors = errors
        self.extra = extra or {}
        self._retry_after_s = retry_after_s

    @property
    def status_and_title(self) -> tuple[int, str]:
        return STATUS_AND_TITLE[self.code]

    @property
    def status(self) -> int:
        return self.status_and_title[0]

    def headers(self) -> dict[str, str]:
        if self._retry_after_s is not None:
            return {"Retry-After": str(self._retry_after_s)}
        if self.status == 503:
            return {"Retry-After": str(_RETRY_AFTER_S)}
        return {"WWW-Authenticate": "Bearer"} if self.status == 401 else {}

    def summary(self) -> dict[str, Any]:
        """The members that a row of a table gets."""
        errors = [{"field": field, "message": message} for field, message in self.errors]
        return {"code": self.code, "detail": self.detail, "errors": errors, **self.extra}

    def body(self) -> dict[str, Any]:
        status, title = self.status_and_title
        kind = f"urn:paharq:problem:{self.code}"
        return {"type": kind, "title": title, "status": status, **self.summary()}


def problem(code: str, field: str, message: str, **extra: Any) -> ProblemError:
    """An error about one field. `extra` adds members to its JSON."""
    return ProblemError(code, f"{field}: {message}", [(field, message)], extra)


def invalid(field: str, message: str) -> ProblemError:
    return problem("invalid_request", field, message)


def invalid_fields(errors: Sequence[FieldError]) -> ProblemError:
    """One error for several fields. Its detail names together those that share a message."""
    errors = errors[:MAX_LISTED]
    fields_by_message: dict[str, list[str]] = {}
    for field, message in errors:
        fields_by_message.setdefault(message, []).append(field)
    detail = " ".join(f"{', '.join(names)}: {text}" for text, names in fields_by_message.items())
    return ProblemError("invalid_request", detail, errors)


def no_room(error: OSError) -> ProblemError:
    """The error for a temporary file that could not be written."""
    detail = f"A large table needs a temporary file, which cannot be written: {error.strerror}."
    return ProblemError("not_ready", f"{detail} Try again, or split the table.")


def shown(value: object) -> str:
    """A caller's value, short and printable enough to quote in a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
