"""Uvicorn's HTTP protocol, mended for clients that offer an upgrade to HTTP/2.

It removes the header `Upgrade: h2c` before the parser sees it, so the request is served as plain
HTTP/1.1. `paharq serve` gives this class to Uvicorn.
"""

import re

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_OFFER = re.compile(rb"\r\nupgrade: *h2c(?=\r\n|$)", re.IGNORECASE)


class StayingOnHttp1(HttpToolsProtocol):
    """Java's HTTP client offers the upgrade by default, and httptools then drops the body."""

    def data_received(self, data: bytes) -> None:
        starts_request = self.cycle is None or self.cycle.response_complete
        if starts_request and b"h2c" in data:
            head, gap, body = data.partition(b"\r\n\r\n")
            data = _OFFER.sub(b"", head) + gap + body
        super().data_received(data)
