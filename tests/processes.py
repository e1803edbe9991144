"""Running scripts and commands in a Blender of their own."""

import subprocess
import sys
from pathlib import Path

import bpy

import meshwright

ROOT = Path(meshwright.__file__).resolve().parent


def run_script(text, **options):
    """In a new process: the executable if the tests run in one, and else Python with the bpy package."""
    if bpy.app.binary_path:
        text = f"import sys; sys.path.append({str(Path(meshwright.__file__).parents[1])!r})\n{text}"
        command = [bpy.app.binary_path, "-b", "--factory-startup", "--python-exit-code", "1", "--python-expr", text]
    else:
        command = [sys.executable, "-c", text]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().rpartition(")")[2].split()[0] != "Z"
