"""Running the command line within a test, and making and opening its files with Blender's own operators."""

import re
from pathlib import Path

import bpy
import pytest

from meshwright.addon.cli import entry as cli

OPERATORS = {"blend": "wm.open_mainfile wm.save_as_mainfile", "fbx": "import_scene.fbx export_scene.fbx"}
OPERATORS |= dict.fromkeys(("glb", "gltf"), "import_scene.gltf export_scene.gltf")
OPERATORS |= {
    kind: f"wm.{kind[:3]}_import wm.{kind[:3]}_export" for kind in ("obj", "ply", "stl", "usda", "usdc", "usdz")
}


@pytest.fixture
def run(scene, tmp_path, monkeypatch, capfd):
    """Run a command that must succeed, in a folder of its own, and return its warnings."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        capfd.readouterr()
        code = cli.run([*line.split(), *more, "--force", "--quiet"])
        said = capfd.readouterr().err
        assert code == 0, said
        return "\n".join(re.findall(r"warning: (.*)", said))

    return command


def save(name, **options):
    if str(name).endswith(".gltf"):
        options["export_format"] = "GLTF_SEPARATE"
    _call(Path(name), 1, options)


def load(name, **options):
    """In place of the scene."""
    bpy.ops.wm.read_homefile(use_empty=True)
    if Path(name).suffix in (".glb", ".gltf"):
        options["disable_bone_shape"] = True
    _call(Path(name), 0, options)
    return bpy.context.scene.objects


def _call(path, direction, options):
    module, name = OPERATORS[path.suffix[1:]].split()[direction].split(".")
    if path.suffix == ".obj":
        options |= {"up_axis": "Z", "forward_axis": "Y"}
    getattr(getattr(bpy.ops, module), name)(filepath=str(path.absolute()), **options)
    bpy.context.view_layer.update()
