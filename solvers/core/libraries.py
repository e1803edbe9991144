"""Loading the compiled libraries, and saying what to do when one does not load."""

import contextlib
import ctypes
import os
import platform
import sys

NAMES = ("numpy", "scipy", "numba", "llvmlite", "cvxopt")
RUNTIME_VARIABLE = "MESHWRIGHT_RUNTIME_DIR"
CPP_RUNTIME = "msvcp140.dll"
# A missing system library is an ImportError in an extension module, but an OSError in llvmlite, which uses ctypes.
LOAD_ERRORS = (ImportError, OSError)


def find_cpp_runtime() -> None:
    """Numba needs Microsoft's C++ runtime. Where Windows has none, use Blender's, which its Python does not see."""
    if sys.platform != "win32":
        return
    try:
        ctypes.CDLL(CPP_RUNTIME)
    except OSError:
        with contextlib.suppress(KeyError, OSError):
            os.add_dll_directory(os.environ[RUNTIME_VARIABLE])
            ctypes.CDLL(os.path.join(os.environ[RUNTIME_VARIABLE], CPP_RUNTIME))


def remedy() -> str:
    """What to do about a library that does not load, to follow a colon."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    advice = f"install the Meshwright zip built for this platform and Python {python}"
    if sys.platform == "win32":
        return f"install the Microsoft Visual C++ Redistributable (x64), and {advice}"
    if sys.platform == "darwin":
        return f"{advice}, and check in the manual that it runs on macOS {platform.mac_ver()[0]}"
    return advice
