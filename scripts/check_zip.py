"""Build the zips for this platform, and run `tour.py` from them in every Blender that this machine can have.

Each bpy package gets an environment with nothing else in it, kept in `.cache`. One whose Python is missing is skipped,
and the last lines say so.
"""

import argparse
import functools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import wheels
from build_zip import ROOT, build_with_wheels

TOUR = Path(__file__).with_name("tour.py")
# The Python and the packages of each. NumPy is the one that comes with that Blender.
PACKAGES = {
    "4.2": ("3.11", ["bpy==4.2.*", f"numpy=={wheels.OLDEST_NUMPY['3.11']}"]),
    "4.5": ("3.11", ["bpy==4.5.*", "numpy<2"]),
    "newest": ("3.13", ["bpy"]),
}
_SECONDS = 1800


class Failure(Exception):
    pass


def find_python(version: str) -> str | None:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    candidates = [sys.executable, shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in map(str, filter(None, candidates)):
        if subprocess.run([python, "-V"], capture_output=True, text=True).stdout.startswith(f"Python {version}."):
            return python
    return None


def bare_environment(name: str, python: str, packages: list[str]) -> Path:
    folder = ROOT / ".cache" / f"bpy-{name}"
    interpreter = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not interpreter.exists():
        _run([python, "-m", "venv", folder])
    _run([interpreter, "-m", "pip", "install", "--upgrade", "--no-compile", *packages])
    return interpreter


def tour(command: list[str | Path], archive: Path, executable: str | None = None) -> str:
    """Blender's version. With an `executable`, its command line and its window are tried too."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        left_out = ("PYTHONPATH", "MESHWRIGHT_CACHE_DIR")
        environment = {name: value for name, value in os.environ.items() if name not in left_out}
        environment |= {"BLENDER_USER_RESOURCES": scratch, "MESHWRIGHT_ZIP": str(archive)}
        run = functools.partial(_run, env=environment, cwd=scratch)
        version = re.search(r"TOUR PASSED on Blender (.*)", run([*command, shutil.copy(TOUR, scratch)]))
        if not version:
            raise Failure("The tour did not reach its end.")
        if executable:
            run([executable, "-c", "meshwright", "check_installation"])
            Path(scratch, "in").mkdir()
            Path(scratch, "recipe.toml").write_text('[[step]]\ntool = "planarize"\ntolerance = 0.25\n')
            run([executable, "-c", "meshwright", "add_example", "in/roof.obj", "--tool", "planarize"])
            run([executable, "-c", "meshwright", "batch", "recipe.toml", "in", "out"])
            if not Path(scratch, "out", "roof.obj").is_file():
                raise Failure("The batch wrote nothing.")
            if sys.platform == "linux" and not os.environ.get("DISPLAY"):
                return f"{version[1]}; its window was skipped: there is no DISPLAY"
            for script in TOUR.parent.glob("window_*.py"):
                shutil.copy(script, scratch)
            window = ["--enable-event-simulate", "--window-geometry", "0", "0", "1280", "860"]
            if "WINDOW PASSED" not in run([executable, *window, "--python", Path(scratch, "window_tour.py")]):
                raise Failure("The tour of the window did not reach its end.")
        return version[1]


def _run(command: list[str | Path], **options: Any) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_SECONDS, **options)
    if done.returncode:
        raise Failure(f"{done.stdout[-3000:]}\n{done.stderr[-3000:]}\nExit code {done.returncode} from {command}")
    return done.stdout


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blender", default="blender", help="a real executable (default: the one on the PATH)")
    parser.add_argument("--only", nargs="+", choices=[*PACKAGES, "executable"], default=[*PACKAGES, "executable"])
    parser.add_argument("--no-skips", action="store_true", help="fail if one of them cannot be run")
    options = parser.parse_args()
    verdicts = {}
    with tempfile.TemporaryDirectory() as folder:
        zip_for = functools.cache(lambda python: build_with_wheels(Path(folder), python, wheels.this_platform()))

        def check(name: str) -> str:
            if wheels.this_platform() not in wheels.PLATFORMS:
                return f"skipped: there is no zip for {wheels.this_platform()}"
            if name == "executable":
                if not (found := shutil.which(options.blender)):
                    return f"skipped: there is no {options.blender} to run; name one with BLENDER="
                blender = os.path.abspath(found)
                command: list[str | Path] = [blender, "-b", "--python-exit-code", "1", "--python"]
                return f"passed on {tour(command, zip_for(wheels.python_of_blender(blender)), blender)}"
            version, packages = PACKAGES[name]
            if not (python := find_python(version)):
                return f"skipped: there is no Python {version}"
            return f"passed on {tour([bare_environment(name, python, packages)], zip_for(version))}"

        for name in options.only:
            print(f"Checking the zip: {name}", flush=True)
            try:
                verdicts[name] = check(name)
            except (Failure, subprocess.TimeoutExpired) as failure:
                print(failure, flush=True)
                verdicts[name] = "FAILED"
    for name, verdict in verdicts.items():
        print(f"{name:12}{verdict}")
    has_skipped = any(verdict.startswith("skipped") for verdict in verdicts.values())
    return int("FAILED" in verdicts.values() or (options.no_skips and has_skipped))


if __name__ == "__main__":
    sys.exit(main())
