"""Serves the pages for a browser: the explorer at /, and Swagger UI at /docs.

The *explorer* is the interactive page in `service/static`, which uses only the public API. Every
script and style comes from this server, so the pages work without the internet.
"""

import os
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import Scope

from service.web.route import new_router

router = new_router()

_STATIC = Path(__file__).parent.parent / "static"
# This is the Content-Security-Policy of the explorer and of the manual.
PAGE_POLICY = "default-src 'self'; img-src 'self' data: blob:; frame-ancestors 'none'"
# Windows' registry may call these text/plain, and a browser then refuses to use them.
_MEDIA_TYPES = {
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
}
# A browser asks whether its copy still holds, so that it never mixes two versions' scripts.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _PageFiles(StaticFiles):
    """Static files that a browser must revalidate, with media types that no system can change."""

    def file_response(
        self,
        full_path: str | os.PathLike[str],
        stat_result: os.stat_result,
        scope: Scope,
        status_code: int = 200,
    ) -> Response:
        reply = super().file_response(full_path, stat_result, scope, status_code)
        reply.headers.update(_REVALIDATE)
        if media_type := _MEDIA_TYPES.get(Path(full_path).suffix):
            reply.headers["Content-Type"] = media_type
        return reply


def mount_files(app: FastAPI) -> None:
    """Serves the explorer's files, and those of Plotly and Swagger UI, with gzip.

    The last two come from installed Python packages, which are only located and not imported.
    """
    for path, files in {
        "/static/plotly": _PageFiles(packages=[("plotly", "package_data")]),
        "/static": _PageFiles(directory=_STATIC),
        "/docs-assets": _PageFiles(packages=[("fastapi_swagger", "resources")]),
    }.items():
        app.mount(path, GZipMiddleware(files, compresslevel=4))  # Higher levels gain little.


@router.get("/", include_in_schema=False)
async def explorer() -> Response:
    headers = {"Content-Security-Policy": PAGE_POLICY, **_REVALIDATE}
    return FileResponse(_STATIC / "index.html", headers=headers, media_type="text/html")


@router.get("/docs", include_in_schema=False)
async def docs() -> Response:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="PA-HARQ API",
        swagger_js_url="docs-assets/swagger-ui-bundle.js",
        swagger_css_url="docs-assets/swagger-ui.css",
        swagger_favicon_url="docs-assets/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
