#!/usr/bin/env python3
"""Stand in for the `blender` executable over the bpy package, as far as pytest-blender needs one."""

import atexit
import importlib.metadata
import os
import runpy
import sys


def main() -> None:
    own = sys.argv[: sys.argv.index("--")] if "--" in sys.argv else sys.argv
    if "--version" in own:
        print("Blender", importlib.metadata.version("bpy"))
        return
    # pytest-xdist notes the path now for its workers. With Blender's folders on it, they could not import bpy.
    importlib.import_module("xdist.plugin")
    import bpy  # noqa: F401 - this starts Blender

    for flag, value in zip(own, own[1:], strict=False):  # noqa: RUF007
        if flag == "--python":
            runpy.run_path(value, run_name="__main__")
        elif flag == "--python-expr":
            exec(value, {"__name__": "__main__"})


if __name__ == "__main__":
    try:
        main()
    except SystemExit as stop:  # The package hangs on exit while a failed test's traceback holds Blender's data.
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(stop.code if isinstance(stop.code, int) else int(bool(stop.code)))
