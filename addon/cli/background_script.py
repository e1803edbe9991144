"""What the second Blender of `background_check` runs. It has no extensions, so this loads Meshwright itself."""

import importlib
import importlib.util
import os
import sys
from pathlib import Path


def main() -> None:
    spec = importlib.util.spec_from_file_location("meshwright", Path(__file__).parents[2] / "__init__.py")
    assert spec and spec.loader
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    package.register()
    installation = importlib.import_module("meshwright.addon.cli.installation")
    passed = installation.check(lambda line: os.write(1, f"\n@meshwright {line}\n".encode(errors="replace")))
    os.write(1, b"\n@passed\n" if passed else b"\n@failed\n")


if __name__ == "__main__":
    main()
