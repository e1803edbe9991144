"""Writes the files beside it, which stand for what users have saved. Never write them anew with later code.

They come from commit 15111c4 and bpy 4.5. With that commit checked out as FOLDER/meshwright:

    PYTHONPATH=FOLDER python tests/addon/released/make.py

    scenes.blend   a scene for each kind of stored data
    scenes.json.gz what that Meshwright read from the file
    batch.zip      a recipe, its inputs, and the output folder with its journal
"""

import contextlib
import gzip
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import bpy
import numpy as np

import meshwright

HERE = Path(__file__).resolve().parent
ATTRIBUTES = ("warp", "deviation", "beam_force", "reaction", "node_axis", "section", "beam_group", "utilisation")
RECIPE = """format_version = 1
pattern = ["*.obj", "*.ply"]
format = "ply"
up = "Z"
unit_scale = 0.5
timeout = 900

[[step]]
tool = "planarize"
tolerance = 0.5
boundary = "free"
group.Feet = ["border x<1%", "0,1"]
pin-group = "Feet"

[[step]]
tool = "quad_remesh"
target_quads = 60
use_sharp = true
sharp_angle = 50
features = ["SHARP", "SEAMS"]

[[step]]
tool = "analyze"
"""
ops = bpy.ops.meshwright


def example(tool, name):
    ops.add_example(tool=tool)
    bpy.context.scene.name = name
    bpy.context.active_object.name = name
    return bpy.context.active_object


def new_scene(name):
    bpy.context.window_manager.windows[0].scene = bpy.data.scenes.new(name)
    return bpy.context.scene


def sidebar(scene):
    """Each tool's name, its settings, and the definition of one of them."""
    for tool in scene.meshwright.bl_rna.properties:
        if tool.type == "POINTER" and tool.identifier != "rna_type":
            group = getattr(scene.meshwright, tool.identifier)
            for setting in group.bl_rna.properties:
                if setting.identifier not in ("rna_type", "name"):
                    yield tool.identifier, group, setting


def default_of(setting):
    return setting.default_flag if setting.is_enum_flag else setting.default


def unusual_value(setting):
    default = default_of(setting)
    if setting.type == "ENUM":
        others = [item.identifier for item in setting.enum_items if item.identifier not in default]
        return {others[-1] if others else min(default)} if setting.is_enum_flag else others[-1]
    if setting.type == "BOOLEAN":
        return not default
    if setting.type == "STRING":
        return f"My {setting.identifier}"
    step = 3 if setting.type == "INT" else 0.125
    return default + step if default + step <= setting.hard_max else default - step


def add_settings():
    scene = new_scene("Settings")
    # A preset sets the constraints, and a constraint resets the preset. The scene Shell has one.
    settings = [(group, setting) for _, group, setting in sidebar(scene) if setting.identifier != "preset"]
    for group, setting in settings:
        setattr(group, setting.identifier, unusual_value(setting))
    for group, setting in settings:
        assert getattr(group, setting.identifier) != default_of(setting), setting.identifier
    new_scene("Sharp Off").meshwright.quad_remesh.use_sharp = False
    new_scene("Sharp Unset").meshwright.quad_remesh.target_quads = 1234


def add_reports():
    example("SIZE_BEAMS", "Beams")
    ops.size_beams(catalogue="TIMBER", pin_group="Supports", build_geometry=True, evaluations=60)
    example("FORM_FIND", "Shell")
    ops.form_find(preset="SHELL", pin_group="Supports", rise=6, output="IN_PLACE")
    example("SIZE_BEAMS", "Warp")
    ops.analyze(tolerance=0.25)


def add_singularities():
    new_scene("Singularities")
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
    bpy.context.active_object.name = "Singularities"
    ops.preview_field(target_quads=1200)
    start = np.array(meshwright.report(bpy.context.active_object)["singularities"][0]["location"])
    aside = np.cross(start, [0.6, 0.8, 0])
    goal = start + 0.4 * aside / np.linalg.norm(aside)
    goal /= np.linalg.norm(goal)
    ops.edit_singularity(action="MOVE", location=start, target=goal, target_quads=1200)


def add_handles():
    example("ELASTIC", "Handles")
    ops.elastic_add_handle(group="Tip", offset=(-0.1, 0, 0.4))


def add_sketch():
    example("SKETCH", "Sketch")
    for name, height, size in (("Base", 0.1, (1, 1, 0.2)), ("Stem", 0.7, (0.22, 0.22, 1))):
        ops.snap_primitive(kind="CYLINDER", location=(0, 0, height), rotation=(0, 0, 0), size=size, segments=16)
        bpy.context.active_object.name = name
    ops.add_relation(kind="EQUAL_RADIUS", first="Base", first_feature="BOTTOM", second="Stem", second_feature="TOP")
    ops.enable_relation(index=len(bpy.context.scene.meshwright_sketch.relations) - 1, enable=False)
    ops.mark_stroke(location=bpy.data.objects["Sketch"].data.splines[0].points[0].co[:3], role="SILHOUETTE")


def attribute_values(attribute):
    if attribute.data_type == "FLOAT_VECTOR":
        return [list(element.vector) for element in attribute.data]
    return [element.value for element in attribute.data]


def contents():
    settings = {}
    for tool, group, setting in sidebar(bpy.data.scenes["Settings"]):
        value = getattr(group, setting.identifier)
        settings.setdefault(tool, {})[setting.identifier] = sorted(value) if setting.is_enum_flag else value
    reported = [obj for obj in bpy.data.objects if meshwright.report(obj)]
    sketch = bpy.data.scenes["Sketch"].meshwright_sketch
    return {
        "settings": settings,
        "reports": {obj.name: meshwright.report(obj) for obj in reported},
        "attributes": {
            obj.name: {each.name: attribute_values(each) for each in obj.data.attributes if each.name in ATTRIBUTES}
            for obj in reported
            if obj.type == "MESH"
        },
        "relations": [
            {
                "kind": relation.kind,
                "first": relation.first.name,
                "second": relation.second.name,
                "features": list(relation.features),
                "enabled": relation.enabled,
                "inferred": relation.inferred,
            }
            for relation in sketch.relations
        ],
        "marks": [{"location": list(mark.location), "is_silhouette": mark.is_silhouette} for mark in sketch.marks],
    }


def without_paths(data):
    """The bytes, once they are known to name no folder of this machine."""
    for folder in (Path.cwd(), Path.home(), tempfile.gettempdir(), HERE, sys.prefix, Path(meshwright.__file__).parent):
        top = "/" + Path(folder).parts[1]
        assert top.encode() not in data, data[data.find(top.encode()) :][:200]
    return data


def write_scenes():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    for add in (add_settings, add_reports, add_singularities, add_handles, add_sketch):
        add()
    for scene in bpy.data.scenes:
        scene.render.filepath = "//"
    for screen in bpy.data.screens:
        for area in screen.areas:
            for space in area.spaces:
                if space.type == "FILE_BROWSER" and space.params:
                    space.params.directory = b"//"
    bpy.ops.wm.save_as_mainfile(
        filepath=str(Path.cwd() / "scenes.blend"), compress=False, copy=True, relative_remap=False
    )
    data = without_paths(Path("scenes.blend").read_bytes())
    (HERE / "scenes.blend").write_bytes(gzip.compress(data, mtime=0))  # Blender opens it as it is.
    bpy.ops.wm.open_mainfile(filepath=str(HERE / "scenes.blend"))
    text = without_paths(json.dumps(contents()).encode())
    (HERE / "scenes.json.gz").write_bytes(gzip.compress(text, mtime=0))


def command(*words):
    script = "from meshwright.addon.cli import main; main()"
    subprocess.run([sys.executable, "-c", script, *words], check=True)


def write_batch():
    Path("in/halls").mkdir(parents=True)
    Path("recipe.toml").write_text(RECIPE)
    command("add_example", "in/dome.obj", "--tool", "export_fabrication")
    command("add_example", "in/halls/roof.ply", "--tool", "size_beams")
    command("batch", "recipe.toml", "in", "out")
    with zipfile.ZipFile(HERE / "batch.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted([Path("recipe.toml"), *Path("in").rglob("*"), *Path("out").rglob("*")]):
            if path.is_file():
                archive.writestr(path.as_posix(), without_paths(path.read_bytes()))


if __name__ == "__main__":
    meshwright.register()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_scenes()
        write_batch()
