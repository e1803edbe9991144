"""Build the extension with its wheels by Blender's own builder, and check it with Blender's validator."""

import argparse
import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import web_manual
import wheels

ROOT = Path(__file__).resolve().parents[1]
_CONTENT = ("__init__.py", "LICENSE", "README.md", "addon", "operators", "panels", "solvers")


def build_with_wheels(folder: Path, python: str, platform: str) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        wheels.fetch(["download", "--dest", scratch], python, platform)
        bundled = sorted(wheel for wheel in Path(scratch).glob("*.whl") if not wheel.name.startswith("numpy-"))
        return build(folder, python, platform, bundled)


def build(folder: Path, python: str, platform: str, bundled: list[Path]) -> Path:
    manifest = (ROOT / "blender_manifest.toml").read_text()
    target = folder / f"meshwright-{tomllib.loads(manifest)['version']}-{platform}-py{python}.zip"
    additions = [
        f"platforms = {json.dumps([platform])}",
        f"wheels = {json.dumps([f'./wheels/{w.name}' for w in bundled])}",
    ]
    if python == "3.11":
        additions.append('blender_version_max = "5.1.0"')  # the first on Python 3.13
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch)
        for name in _CONTENT:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, stage / name)
        web_manual.write(stage / "manual")
        (stage / "wheels").mkdir()
        for wheel in bundled:
            shutil.copy(wheel, stage / "wheels")
        (stage / "blender_manifest.toml").write_text("\n".join([*additions, manifest]))
        _extension_command("build", "--source-dir", stage, "--output-filepath", target)
    _extension_command("validate", target)
    return target


def _extension_command(*arguments: str | Path) -> None:
    spec = importlib.util.find_spec("bpy")
    assert spec and spec.origin
    script = next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    subprocess.run([sys.executable, script, *arguments], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", nargs="+", choices=wheels.OLDEST_NUMPY, default=list(wheels.OLDEST_NUMPY))
    parser.add_argument("--platform", nargs="+", choices=wheels.PLATFORMS, default=list(wheels.PLATFORMS))
    options = parser.parse_args()
    for platform in options.platform:
        for python in options.python:
            build_with_wheels(options.folder, python, platform)


if __name__ == "__main__":
    main()
