"""Seeded scenes from every format to others: each thing that went in comes out, or a warning names it.

Blender's own importers and exporters stand for the user's other programs, and judge what a file holds.
"""

import os
import re

import bpy
import numpy as np
import pytest
from commands import load, save
from mesh_files import off_text
from scenes import add_object
from support import roofs, shapes

from meshwright.addon.cli import entry as cli

pytestmark = pytest.mark.usefixtures("scene")

KINDS = ["blend", "obj", "ply", "stl", "glb", "gltf", "fbx", *["usda", "usdc", "usdz"] * bpy.app.build_options.usd]
SAVING = {"obj": {"export_colors": True}, "usd": {"export_animation": True}}
# What a warning says of each thing, if it is lost.
WORDS = {
    "names": "names",
    "quads": "only triangles",
    "uv_maps": "UV maps",
    "colours": "colours",
    "materials": "materials",
    "textures": "textures",
    "shape_keys": "shape keys",
    "rigs": "rig",
    "clips": "animation",
    "cameras": "cameras",
}


def pairs():
    """Each format to itself and to one other. ALL_FORMAT_PAIRS=1 takes every pair."""
    if os.environ.get("ALL_FORMAT_PAIRS"):
        return [(source, target) for source in (*KINDS, "off") for target in KINDS]
    order = np.random.default_rng(0).permutation(KINDS).tolist()
    return [*zip(KINDS, KINDS, strict=True), *zip(order, order[1:] + order[:1], strict=True), ("off", "ply")]


def random_scene(random, folder):
    scene = bpy.context.scene
    scene.frame_end = int(random.integers(5, 12))
    roof = add_object(roofs.grid(int(random.integers(2, 5))), "Roof")
    body = add_object(shapes.cube(), "Body")
    roof.location = random.uniform(-30, 30, 3)
    roof.rotation_euler = random.uniform(-3, 3, 3)
    roof.scale = random.uniform(0.2, 2, 3)
    for name in ("Paint", "Light")[: random.integers(1, 3)]:
        roof.data.uv_layers.new(name=name).uv.foreach_set("vector", random.random(2 * len(roof.data.loops)))
    colours = body.data.color_attributes.new("Dirt", "FLOAT_COLOR", "POINT")
    colours.data.foreach_set("color", np.column_stack([random.random((8, 3)), np.ones(8)]).ravel())
    body.data.color_attributes.active_color_index = body.data.color_attributes.render_color_index = 0
    roof.data.materials.append(textured(folder / "tiles.png"))
    body.shape_key_add(name="Basis")
    body.shape_key_add(name="Smile").data[0].co.x += 0.3
    body.data.shape_keys.key_blocks["Smile"].value = 0
    bpy.ops.object.camera_add()
    bpy.ops.object.armature_add()
    rig = body.parent = bpy.context.active_object
    body.modifiers.new("Rig", "ARMATURE").object = rig
    body.vertex_groups.new(name="Bone").add(range(8), 1, "REPLACE")
    for frame, shift in ((1, 0), (scene.frame_end, 2)):
        rig.pose.bones[0].location.x = shift
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    scene.frame_set(1)


def textured(path):
    bpy.data.images.new("Tiles", 4, 4).save(filepath=str(path))
    material = bpy.data.materials.new("Tiles")
    material.use_nodes = True
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(path))
    material.node_tree.links.new(texture.outputs[0], material.node_tree.nodes["Principled BSDF"].inputs[0])
    return material


def survey():
    """How much of each thing the scene has, and its triangles' corners at rest."""
    objects = bpy.context.scene.objects
    meshes = [obj for obj in objects if obj.type == "MESH"]
    materials = {material for obj in meshes for material in obj.data.materials if material}
    nodes = [node for material in materials if material.node_tree for node in material.node_tree.nodes]
    corners = [
        [obj.matrix_world @ obj.data.vertices[vertex].co for vertex in triangle.vertices]
        for obj in meshes
        for triangle in obj.data.loop_triangles
    ]
    return np.array(corners), {
        "names": len({"Roof", "Body"} & set(objects.keys())),
        "quads": sum(len(face.vertices) == 4 for obj in meshes for face in obj.data.polygons),
        "uv_maps": max(len(obj.data.uv_layers) for obj in meshes),
        "colours": max(len(obj.data.color_attributes) for obj in meshes),
        "materials": sum(material.name.startswith("Tiles") for material in materials),
        "textures": any(node.type == "TEX_IMAGE" and node.image.size[0] == 4 for node in nodes),
        "shape_keys": any(obj.data.shape_keys for obj in meshes),
        "rigs": any(obj.type == "ARMATURE" for obj in objects),
        "clips": any(np.ptp(action.frame_range) > 3 for action in bpy.data.actions),
        "cameras": sum(obj.type == "CAMERA" for obj in objects),
    }


@pytest.mark.parametrize(("source", "target"), pairs())
def test_each_thing_is_kept_or_named(source, target, tmp_path, capfd):
    (tmp_path / "out").mkdir()
    given = tmp_path / f"in.{source}"
    written = tmp_path / "out" / f"out.{target}"
    if source == "off":
        add_object(roofs.grid(3))
        given.write_text(off_text(roofs.grid(3)))
    else:
        random_scene(np.random.default_rng(list(f"{source}{target}".encode())), tmp_path)
        if source == "ply":  # Blender's exporter writes stray memory as the UVs of an object that has none.
            bpy.data.objects["Body"].data.uv_layers.new()
        save(given, **SAVING.get(source[:3], {}))
        load(given)
    corners, before = survey()
    capfd.readouterr()
    assert cli.run(["analyze", str(given), str(written), "--up", "Z", "--quiet"]) == 0
    warnings = "\n".join(re.findall(r"warning: (.*)", capfd.readouterr().err))
    load(written)
    new_corners, after = survey()
    if target == "ply":  # It names its texture in a comment, which Blender passes over.
        after["textures"] = any((written.parent / name).is_file() for name in pictures_in(written))

    assert len(new_corners) == len(corners)
    for extreme in (np.min, np.max):
        assert np.allclose(extreme(new_corners, axis=(0, 1)), extreme(corners, axis=(0, 1)), atol=1e-3)
    lost = {thing for thing in before if after[thing] < before[thing]}
    assert lost == {thing for thing, word in WORDS.items() if re.search(rf"\b{word}\b", warnings)}, warnings
    if source == target:
        assert not warnings


def pictures_in(path):
    return [name.decode() for name in re.findall(rb"TextureFile (.*)", path.read_bytes())]
