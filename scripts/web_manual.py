"""The manual as web pages that need no connection. The zips hold them, and Blender's preferences open them."""

import html
import itertools
import re
import shutil
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>
:root {{ color-scheme: light dark; }}
body {{ max-width: 56rem; margin: 2rem auto; padding: 0 1rem; font: 16px/1.55 system-ui, sans-serif; }}
img {{ max-width: 100%; }}
table {{ border-collapse: collapse; }}
td, th {{ border: 1px solid #8885; padding: 0.3rem 0.6rem; text-align: left; vertical-align: top; }}
pre {{ background: #8882; padding: 0.8rem; overflow-x: auto; }}
</style>
<nav><a href="{home}">Meshwright</a></nav>
{body}</html>
"""


def write(folder: Path) -> None:
    """Laid out as in the checkout, so that the links between the pages hold."""
    shutil.copytree(ROOT / "docs" / "images", folder / "docs" / "images")
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copy(ROOT / "LICENSE", folder)
    for source in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        page = source.relative_to(ROOT).with_suffix(".html")
        home = "../" * (len(page.parts) - 1) + "README.html"
        (folder / page).write_text(_render(source.read_text("utf-8"), home), "utf-8")


def _render(text: str, home: str) -> str:
    markdown = MarkdownIt().enable("table")
    tokens = markdown.parse(text)
    for token, content in itertools.pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", re.sub(r"[^\w -]", "", content.content.lower()).replace(" ", "-"))
    body = markdown.renderer.render(tokens, markdown.options, {})
    body = re.sub(r'(href="[^":#]+)\.md\b', r"\1.html", body)
    return _PAGE.format(title=html.escape(tokens[1].content), home=home, body=body)
