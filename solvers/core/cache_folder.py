"""Where compiled kernels are kept. Only the standard library is needed, so Blender's own process may ask too."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

VARIABLE = "MESHWRIGHT_CACHE_DIR"


def cache_folders(chosen: str | None = None) -> list[Path]:
    """The folders to read: the `chosen` or the usual one, and a temporary one if that is read-only."""
    first = Path(chosen) if chosen else _usual()
    folders = [first.absolute()] if first else []
    if not any(map(is_writable, folders)):
        folders += filter(None, [_temporary()])
    return folders


def is_writable(folder: Path) -> bool:
    """Found by trying, since permissions do not tell of read-only disks. The folder is made if it is missing."""
    probe = folder / f".probe-{os.urandom(8).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _usual() -> Path | None:
    if os.environ.get(VARIABLE):
        return Path(os.environ[VARIABLE])
    try:
        user_cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:  # a container's user without a home
        return None
    return Path(user_cache, "meshwright")


def _temporary() -> Path | None:
    """Kernels are code, so in a place that all may write to, the folder must be this user's alone."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":  # Each user has a temporary folder of their own.
            return Path(tempfile.gettempdir(), "meshwright")
        folder = Path(tempfile.gettempdir(), f"meshwright-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None
