"""Serves the project's own documentation under /manual, with its Markdown turned into HTML.

Each file has the path that it has in the repository, so the relative links between them hold. A
request is looked up in the list that `_files` makes, so no other file can be reached.
"""

import html
import re
from functools import cache
from importlib import metadata
from pathlib import Path

from fastapi import HTTPException, Response
from fastapi.responses import FileResponse, HTMLResponse

from service.routes.pages import PAGE_POLICY
from service.web.route import new_router

router = new_router()

_PARTS = ("README.md", "CONTRIBUTING.md", "docs/*.md", "docs/figures/*.png", "examples/*.*")
# The manual leaves each method's formulas to the source file that uses them, and links to that.
_LINK_TO_SOURCE = re.compile(r"\]\(\.\./((?:paharq_core|service)/[\w/]+\.py)\)")
_FRAME = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="{home}static/icon.svg">
<link rel="stylesheet" href="{home}static/manual.css">
<nav><a href="{home}">Explorer</a><a href="{home}manual/README.md#documentation">Contents</a></nav>
<main>{body}</main>
</html>
"""


@cache
def _files() -> dict[str, Path]:
    """Every file that may be shown, by its path in the repository."""
    source_root = Path(__file__).parents[2]
    root = source_root
    # An installed wheel has the manual among its data files, and not beside the source.
    if not (root / "docs/introduction.md").exists():
        for file in metadata.files("paharq") or ():
            if file.match("share/paharq/README.md"):
                root = Path(file.locate()).parent
    files = {path.relative_to(root).as_posix(): path for part in _PARTS for path in root.glob(part)}
    for page in root.glob("docs/*.md"):
        for name in _LINK_TO_SOURCE.findall(page.read_text(encoding="utf-8")):
            files[name] = source_root / name
    return files


def _as_html(markdown: str, home: str) -> str:
    """A whole page, titled by its first heading. `home` is the relative URL of the site's root."""
    from markdown_it import MarkdownIt

    parser = MarkdownIt("js-default")  # This preset reads tables, and shows any HTML as text.
    tokens = parser.parse(markdown)
    headings = [i for i, token in enumerate(tokens) if token.type == "heading_open"]
    for i in headings:  # Each gets the anchor that GitHub gives it, so that links to it hold.
        tokens[i].attrSet(
            "id", re.sub(r"[^\w -]", "", tokens[i + 1].content.lower()).replace(" ", "-")
        )
    title = html.escape(tokens[headings[0] + 1].content)
    body = parser.renderer.render(tokens, parser.options, {})
    return _FRAME.format(title=title, home=home, body=body)


@router.get("/manual/{name:path}", include_in_schema=False)
def manual(name: str) -> Response:
    if (path := _files().get(name or "README.md")) is None:
        raise HTTPException(404, "The manual has no such page. It starts at /manual/README.md.")
    if path.suffix != ".md":
        return FileResponse(path, media_type="image/png" if path.suffix == ".png" else "text/plain")
    page = _as_html(path.read_text(encoding="utf-8"), home="../" * (1 + name.count("/")))
    return HTMLResponse(page, headers={"Content-Security-Policy": PAGE_POLICY})
