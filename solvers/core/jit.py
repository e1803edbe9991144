"""The one place that knows numba: how kernels are compiled and where they are kept."""

import contextlib
import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

WARNINGS: list[str] = []
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}  # less to compile
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_UNUSED_SECONDS = 30 * 86400  # Kernels of other versions are deleted after a month without use.

try:
    import numba
    from numba.core import event
except ImportError as error:
    numba = None  # type: ignore[assignment]
    WARNINGS.append(f"numba did not load ({error}), so the solver ran uncompiled and many times slower.")


def _cache_folder() -> str:
    """A folder for this version of the kernels under this import name.

    Numba notices neither a changed callee in another file nor a changed import name, and fails on both.
    """
    digest = hashlib.sha256(f"{__name__} {sys.version}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or b"@helper" in source:
            digest.update(source)
    user_cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    root = Path(os.environ.get("MESHWRIGHT_CACHE_DIR") or Path(user_cache, "meshwright"))
    folder = root / f"kernels-{digest.hexdigest()[:16]}"
    with contextlib.suppress(OSError):  # Numba picks another place when this one cannot be written.
        folder.mkdir(parents=True, exist_ok=True)
        folder.touch()
        for other in root.glob("kernels-" + "[0-9a-f]" * 16):
            if time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
                shutil.rmtree(other)
    # Numba's long names in Blender's deep folder can pass the 260 characters that Windows allows without this prefix.
    return f"\\\\?\\{folder.resolve()}" if folder.resolve().drive.endswith(":") else str(folder)


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a loop over plain arrays on its first call, and keep it on disk."""
    if numba is None:
        return function
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = _CACHE_FOLDER
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is kept on disk as part of them."""
    if numba is None:
        return function
    return numba.njit(**_HELPER_OPTIONS)(function)


@contextlib.contextmanager
def watch_compiler(listener: Callable[[bool], None]) -> Iterator[None]:
    """Tell `listener` when compiling starts (True) and ends (False). Loading from disk is not compiling."""
    if numba is None:
        yield
        return

    class Watcher(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                listener(True)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                listener(False)

    with event.install_listener("numba:compile", Watcher()):
        yield
