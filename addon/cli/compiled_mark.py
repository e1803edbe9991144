"""A file beside the kernels that says that this version of the solvers has been compiled."""

import contextlib
import hashlib
import sys
import time
from pathlib import Path

from ...solvers.core.cache_folder import cache_folders
from ..jobs.environment import ROOT, extension_cache

_FRESH_SECONDS = 14 * 86400  # Unused kernels are deleted after a month. Loading them all in time prevents that.


def is_there() -> bool:
    name = _name()
    marks = [folder / name for folder in cache_folders(extension_cache())]
    return any(mark.is_file() and time.time() - mark.stat().st_mtime < _FRESH_SECONDS for mark in marks)


def leave() -> None:
    for folder in cache_folders(extension_cache())[-1:]:
        with contextlib.suppress(OSError):
            (folder / _name()).touch()


def _name() -> str:
    digest = hashlib.sha256(sys.version.encode())
    for path in sorted(Path(ROOT, "solvers").rglob("*.py")):
        digest.update(path.read_bytes())
    return f"compiled-{digest.hexdigest()[:16]}"
