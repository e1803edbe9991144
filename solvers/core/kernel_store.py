"""Compiled kernels on disk, each in a file that is named for all that went into it.

This stands in for numba's own index, which notices neither a changed callee in another file nor a changed import
name, and which can mix up two kernels when two processes compile at once, as a batch's workers do.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.serialize import dumps

_UNUSED_SECONDS = 30 * 86400  # A kernel is deleted after a month without use.
_DIGEST_BYTES = hashlib.sha256().digest_size
_SOLVERS = __name__.removesuffix("core.kernel_store")


class KernelStore:
    """The compiled forms of one kernel. It reads all of `folders`, and writes to the last."""

    def __init__(self, dispatcher: Any, folders: Sequence[Path]) -> None:
        self._dispatcher = dispatcher
        self._folders = folders

    def load(self, key: Any) -> Any:
        """None if there is no such form, or its file is damaged."""
        name = self._file_name(key)
        for folder in self._folders:
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            body = content[_DIGEST_BYTES:]
            if hashlib.sha256(body).digest() != content[:_DIGEST_BYTES]:
                continue
            with contextlib.suppress(OSError):
                os.utime(folder / name)
            stored_key, compiled = pickle.loads(body)
            if stored_key == key:
                return compiled
        return None

    def save(self, key: Any, compiled: Any) -> None:
        """On a full disk the kernel is not kept, and the job goes on."""
        body = dumps((key, compiled))
        folder = self._folders[-1]
        passing = folder / f"{os.urandom(8).hex()}.part"
        with contextlib.suppress(OSError):
            try:
                passing.write_bytes(hashlib.sha256(body).digest() + body)
                os.replace(passing, folder / self._file_name(key))
            finally:
                passing.unlink(missing_ok=True)
            _delete_unused(folder)

    def _file_name(self, key: Any) -> str:
        parts = [sys.version, numba.__version__, np.__version__, repr(key), *_ingredients(self._dispatcher, set())]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:32] + ".kernel"


def _ingredients(value: Any, seen: set[int]) -> Iterator[str]:
    """Texts that change when the code changes that numba makes of `value`, or of anything that it uses."""
    if isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple):
        yield f"{getattr(value, '_fields', '')} {len(value)}"
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_argcount}"
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, type | ModuleType):
        yield f"{value.__name__} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    elif not callable(value):
        yield repr(value)
    elif id(value) not in seen:
        seen.add(id(value))
        yield repr(sorted(getattr(value, "targetoptions", {}).items()))
        yield from _function_ingredients(getattr(value, "py_func", value), seen)


def _function_ingredients(function: Any, seen: set[int]) -> Iterator[str]:
    module = getattr(function, "__module__", None) or ""
    yield f"{module} {getattr(function, '__name__', '')}"
    if not isinstance(function, FunctionType) or module.startswith(("numpy", "numba")):
        return
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _ingredients((function.__code__, function.__defaults__, enclosed), seen)
    names = sorted(_names_in(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    own_modules = [each for each in used if isinstance(each, ModuleType) and each.__name__.startswith(_SOLVERS)]
    used += [getattr(each, name) for each in own_modules for name in names if hasattr(each, name)]
    yield from _ingredients(tuple(used), seen)


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*inner)


def _delete_unused(folder: Path) -> None:
    for path in folder.iterdir():
        if path.suffix in (".kernel", ".part") and time.time() - path.stat().st_mtime > _UNUSED_SECONDS:
            path.unlink()
