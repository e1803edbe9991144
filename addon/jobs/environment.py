"""The environment variables of the processes that Meshwright starts. Blender need not have started yet."""

import importlib.util
import os
import sys
from pathlib import Path

from ...solvers.core import cache_folder, libraries

ROOT = Path(__file__).parents[2]
# Our dense blocks are small, and sums split among threads would differ from one machine to the next.
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_HARMLESS = ("PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX", "PYTHONUTF8", "PYTHONFAULTHANDLER")


def solver_environment() -> dict[str, str]:
    """Let the solver process find our solvers and Blender's libraries, and keep its kernels with the user's data."""
    environment = {name: value for name, value in os.environ.items() if _is_passed_on(name, value)}
    environment["PYTHONPATH"] = os.pathsep.join([str(ROOT), *library_folders()])
    environment |= dict.fromkeys(_BLAS_THREADS, "1")
    if folder := extension_cache():
        environment[cache_folder.VARIABLE] = folder
    if folder := _cpp_runtime_folder():
        environment.setdefault(libraries.RUNTIME_VARIABLE, folder)
    return environment


def library_folders() -> list[str]:
    specs = [importlib.util.find_spec(name) for name in libraries.NAMES]
    return list(dict.fromkeys(str(Path(spec.origin).parents[1]) for spec in specs if spec and spec.origin))


def extension_cache() -> str | None:
    """The extension's user folder, unless this is the pip package or the user has chosen another."""
    package = __package__.rsplit(".", 2)[0]
    if not package.startswith("bl_ext.") or os.environ.get(cache_folder.VARIABLE):
        return None
    import bpy

    return bpy.utils.extension_path_user(package)


def _is_passed_on(name: str, value: str) -> bool:
    """Blender ignores Python's variables, which other programs' installers set for a Python of their own."""
    if name == "PYTHONHOME":
        return Path(value) == Path(sys.base_prefix)
    return not name.startswith("PYTHON") or name in _HARMLESS


def _cpp_runtime_folder() -> str | None:
    """On Windows, where Blender keeps Microsoft's C++ runtime. Its Python lies at `<version>/python/bin`."""
    if sys.platform != "win32":
        return None
    package = importlib.util.find_spec("bpy")
    starts = [sys.executable, package.origin] if package and package.origin else [sys.executable]
    for folder in (parent for start in starts for parent in Path(start).parents[:4]):
        for place in (folder / "blender.crt", folder):
            if (place / libraries.CPP_RUNTIME).is_file():
                return str(place)
    return None
