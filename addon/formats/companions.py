"""Finding the files that a model names: materials and textures."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from .text import as_saved

_CODE_PAGES = ("gbk", "cp932", "cp949", "cp950", "cp1251", "cp1250")  # of Windows in East Asia and Eastern Europe


def expected_at(folder: Path, name: str) -> Path:
    return folder / name.strip('"').replace("\\", "/")


def find(folder: Path, name: str) -> Path | None:
    """As on Windows: with either slash, in any case and code page. A file that was moved may lie beside the model."""
    for spelling in _spellings(name):
        wanted = expected_at(folder, spelling)
        with contextlib.suppress(OSError, ValueError):
            if wanted.is_file():
                return wanted
            for place in (wanted.parent, folder):
                if found := _in_any_case(place, wanted.name):
                    return found
    return None


def _spellings(name: str) -> Iterator[str]:
    yield name
    saved = None if name.isascii() else as_saved(name)
    if saved:
        for code_page in _CODE_PAGES:
            with contextlib.suppress(UnicodeError):
                yield saved.decode(code_page)


def _in_any_case(folder: Path, name: str) -> Path | None:
    entries = os.listdir(folder) if folder.is_dir() else []
    alike = (folder / entry for entry in entries if entry.casefold() == name.casefold())
    return next((path for path in alike if path.is_file()), None)
