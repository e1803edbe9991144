"""The command line: `entry` parses it, `command/` runs one file through tools, and `batch/` a folder."""

import importlib
import sys


def main() -> None:
    """The command that pip installs."""
    importlib.import_module("...", __package__).register()
    from .entry import run

    sys.exit(run(sys.argv[1:]))
