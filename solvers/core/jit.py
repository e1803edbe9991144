"""How kernels are compiled. With `kernel_store`, this is all that knows numba."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from . import libraries
from .cache_folder import VARIABLE, cache_folders, is_writable

Function = TypeVar("Function", bound=Callable[..., Any])

WARNINGS: list[str] = []
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}  # less to compile
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

try:
    import numba
    from numba.core import event

    from .kernel_store import KernelStore
except libraries.LOAD_ERRORS as error:
    numba = None  # type: ignore[assignment]
    WARNINGS.append(
        f"numba did not load ({error}), so the solver ran uncompiled and many times slower: {libraries.remedy()}."
    )

_FOLDERS = [folder / "kernels" for folder in cache_folders()]
_CAN_KEEP = bool(_FOLDERS) and is_writable(_FOLDERS[-1])
if not _CAN_KEEP:
    WARNINGS.append(f"The compiled solvers cannot be kept, so each start is slow: set {VARIABLE} to a writable folder.")


def kernel(function: Function) -> Function:
    """Compile a loop over plain arrays on its first call, and keep it on disk."""
    if numba is None:
        return function
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if _CAN_KEEP:
        _keep_on_disk(dispatcher)
    return dispatcher


def _keep_on_disk(dispatcher: Any) -> None:
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(_FOLDERS[-1])  # Numba insists on a folder that it can write to, and would try the add-on's.
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # The disk has just filled up.
        return
    finally:
        config.CACHE_DIR = previous
    dispatcher._cache._cache_file = KernelStore(dispatcher, _FOLDERS)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is kept on disk as part of them."""
    if numba is None:
        return function
    return numba.njit(**_HELPER_OPTIONS)(function)


def bare_helper(function: Function) -> Function:
    """A helper that makes no array, and so need not spend its time counting references to those it is given."""
    if numba is None:
        return function
    options: dict[str, Any] = _HELPER_OPTIONS | {"_nrt": False}
    return numba.njit(**options)(function)


@functools.cache
def prepare() -> None:
    """Do now the setting up that numba would do on the first call of a kernel."""
    if numba is not None:
        numba.core.registry.cpu_target.target_context.refresh()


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
