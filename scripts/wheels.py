"""The libraries that Blender lacks, fetched as wheels for any platform and Python that it runs on."""

import platform
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

LIBRARIES = ("scipy", "numba", "cvxopt")
# The oldest NumPy that comes with a Blender on each Python. It is never bundled, but the wheels must accept it.
OLDEST_NUMPY = {"3.11": "1.24.3", "3.13": "2.2.4"}
# Blender's name for a platform, and the wheel tags that run on it.
PLATFORMS = {
    "linux-x64": ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_12_0_arm64"],  # the oldest for which SciPy and numba have wheels
}
# Libraries that have no wheel for those tags. Where this one does not load, the solvers use SuperLU and say so.
LATER_SYSTEMS = {("macos-arm64", "3.13"): {"cvxopt": ["macosx_15_0_arm64"]}}


def this_platform() -> str:
    system = {"linux": "linux", "win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def this_python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def python_of_blender(executable: str) -> str:
    question = "import sys; print('PYTHON', *sys.version_info[:2])"
    answer = subprocess.check_output([executable, "-b", "--factory-startup", "--python-expr", question], text=True)
    return ".".join(re.findall(r"PYTHON (\d+) (\d+)", answer)[0])


def fetch(command: Sequence[str | Path], python: str, target_platform: str, extra: Sequence[str] = ()) -> None:
    """Run `pip <command>` for the libraries and `extra`."""
    later = LATER_SYSTEMS.get((target_platform, python), {})
    packages = [*(name for name in LIBRARIES if name not in later), f"numpy=={OLDEST_NUMPY[python]}", *extra]
    _pip(command, python, PLATFORMS[target_platform], packages)
    for name, tags in later.items():
        _pip([*command, "--no-deps"], python, tags, [name])


def _pip(command: Sequence[str | Path], python: str, tags: Sequence[str], packages: Sequence[str]) -> None:
    platforms = [word for tag in tags for word in ("--platform", tag)]
    options = ["--quiet", "--only-binary=:all:", "--python-version", python, *platforms]
    if subprocess.run([sys.executable, "-m", "pip", *command, *options, *packages]).returncode:
        sys.exit(f"pip could not get the wheels for Python {python} on {tags[0]}.")
