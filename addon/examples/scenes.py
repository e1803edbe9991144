"""A generated scene for each tool, with the sidebar set so that the tool's button is all there is to press."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np
from mathutils import Euler, Vector

from ..jobs import toolbox
from ..scene.mesh_arrays import read_values
from ..tools.sketch import setup as sketch_setup
from . import lamp, shapes

_VIEW = Euler(np.radians([62, 0, 28])).to_quaternion()
_VIEW_DISTANCE = 1.5  # in diagonals of the model
_BESIDE_SIDEBAR = 0.14  # of that distance: how far the view is shifted, as the sidebar covers its right side


class Example(NamedTuple):
    label: str
    description: str
    build: Callable[[Any], Any]  # fills the context's empty scene, and returns the object to work on
    hint: str = ""  # what to do, unless it is to press the tool's button


def add(context: Any, example: Example) -> None:
    """Build the example in a new scene and go there, so that the user's own scene and settings stay as they are."""
    scene = bpy.data.scenes.new(f"{example.label} Example")
    window = context.window or context.window_manager.windows[0]
    window.scene = scene
    context.window_manager.meshwright_show_overlay = False
    with context.temp_override(window=window, scene=scene, view_layer=scene.view_layers[0]):
        obj = example.build(context)
        context.view_layer.update()
        obj.select_set(True)
        context.view_layer.objects.active = obj
    toolbox.choose(scene, _tool_of(example))
    for area in window.screen.areas:
        if area.type == "VIEW_3D":
            _look_at(area.spaces[0], obj, scene)
            toolbox.open_sidebar(area)


def _tool_of(example: Example) -> str:
    key = next(key for key, each in EXAMPLES.items() if each is example)
    return next(name for name in toolbox.TOOLS if name.startswith(key.lower()))


def shown_in(scene: Any) -> Example | None:
    name, _, _ = scene.name.partition(".")
    return next((each for each in EXAMPLES.values() if name == f"{each.label} Example"), None)


def _look_at(space: Any, obj: Any, scene: Any) -> None:
    view = space.region_3d
    corners = np.array(obj.bound_box)
    view.view_location = Vector(corners.mean(axis=0))
    view.view_rotation = _VIEW
    view.view_distance = _VIEW_DISTANCE * np.linalg.norm(np.ptp(corners, axis=0))
    view.view_location += _VIEW @ Vector((_BESIDE_SIDEBAR * view.view_distance, 0, 0))
    view.view_perspective = "CAMERA" if scene.camera else "PERSP"
    space.camera = scene.camera
    view.view_camera_zoom = 10
    view.view_camera_offset = (0, 0)
    if obj.active_material and space.shading.type == "SOLID":
        space.shading.color_type = "TEXTURE"


def _object(context: Any, name: str, shape: shapes.Mesh | None = None) -> Any:
    mesh = bpy.data.meshes.new(name)
    if shape:
        points, faces = shape
        mesh.from_pydata(points.tolist(), [], faces)
    obj = bpy.data.objects.new(name, mesh)
    obj.show_wire = obj.show_all_edges = True
    context.scene.collection.objects.link(obj)
    return obj


def _primitive(context: Any, name: str, create: Callable[..., Any], **options: Any) -> Any:
    obj = _object(context, name)
    work = bmesh.new()
    create(work, **options)
    work.to_mesh(obj.data)
    work.free()
    return obj


def _apply_modifiers(context: Any, obj: Any) -> None:
    old = obj.data
    name = obj.data.name
    obj.data = bpy.data.meshes.new_from_object(obj.evaluated_get(context.evaluated_depsgraph_get()))
    obj.modifiers.clear()
    bpy.data.meshes.remove(old)
    obj.data.name = name


def _points(obj: Any) -> Any:
    return read_values(obj.data.vertices, "co", np.float32, 3)


def _group(obj: Any, name: str, chosen: Any) -> str:
    obj.vertex_groups.new(name=name).add(np.flatnonzero(chosen).tolist(), 1.0, "REPLACE")
    return name


def _on_corners(obj: Any) -> str:
    plan = np.abs(_points(obj)[:, :2])
    return _group(obj, "Supports", (plan == plan.max()).all(axis=1))


def _quad_remesh(context: Any) -> Any:
    obj = _primitive(context, "Suzanne", bmesh.ops.create_monkey)
    obj.modifiers.new("", "SUBSURF").levels = 3
    obj.modifiers.new("", "DECIMATE").ratio = 0.2
    obj.modifiers.new("", "TRIANGULATE")
    _apply_modifiers(context, obj)
    settings = context.scene.meshwright.quad_remesh
    settings.target_quads = 3000
    settings.symmetry = {"X"}
    return obj


def _panelize(context: Any) -> Any:
    context.scene.meshwright.panelize.target_quads = 700
    return _object(context, "Roof", shapes.hall())


def _warped_roof(context: Any) -> Any:
    context.scene.meshwright.planarize.tolerance = context.scene.meshwright.analyze.tolerance = 0.25
    context.window_manager.meshwright_show_overlay = True
    return _object(context, "Roof", shapes.grid(22))


def _form_find(context: Any) -> Any:
    obj = _object(context, "Shell", shapes.grid(16, shapes.flat))
    settings = context.scene.meshwright.form_find
    settings.preset = "SHELL"
    settings.rise = 7
    settings.pin_group = _on_corners(obj)
    return obj


def _flat_panels(context: Any) -> Any:
    context.scene.meshwright.export_fabrication.joint_gap = 20
    # One curve swept along another has flat quads.
    return _object(context, "Dome", shapes.grid(6, lambda u, v: 0.7 - 0.4 * u * u - 0.3 * v * v, size=3))


def _size_beams(context: Any) -> Any:
    obj = _object(context, "Roof", shapes.grid(8, size=6))
    settings = context.scene.meshwright.size_beams
    settings.catalogue = "TIMBER"
    settings.build_geometry = True
    settings.pin_group = _on_corners(obj)
    return obj


def _fair(context: Any) -> Any:
    obj = _primitive(context, "Pebble", bmesh.ops.create_icosphere, subdivisions=5, radius=1)
    obj.data.vertices.foreach_set("co", shapes.pebble(_points(obj)).ravel())
    obj.data.update()
    obj.show_wire = False
    context.scene.meshwright.fair.feature_size = 0.4
    return obj


def _unwrap(context: Any) -> Any:
    """A hilly patch, textured from above, so that the checker is drawn out on the slopes."""
    points, quads = shapes.grid(48, lambda u, v: np.exp(-9 * ((u - 0.3) ** 2 + v * v)) + 0.3 * np.sin(3 * u + 2 * v), 1)
    obj = _object(context, "Hill", (points, quads))
    corner_uvs = (points[np.ravel(quads), :2] + 1) / 2
    obj.data.uv_layers.new(name="From Above").uv.foreach_set("vector", corner_uvs.ravel())
    obj.data.shade_smooth()
    obj.show_wire = False
    obj.data.materials.append(_checker_material())
    return obj


def _checker_material() -> Any:
    material = bpy.data.materials.new("Checker")
    checker = bpy.data.images.new("Checker", 1024, 1024)
    checker.generated_type = "COLOR_GRID"
    if material.node_tree is None:  # before Blender 5
        material.use_nodes = True
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    tree.nodes.active = texture
    texture.image = checker
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    return material


def _elastic(context: Any) -> Any:
    obj = _object(context, "Bar", shapes.box((40, 6, 6), 0.05))
    x = _points(obj)[:, 0]
    settings = context.scene.meshwright.elastic_deform
    settings.stiffness = 3e6
    settings.pin_group = _group(obj, "Root", x < -0.9)
    _group(obj, "Tip", x > 0.9)
    context.scene.frame_end = context.scene.meshwright.elastic_bake.frame_end = 48
    return obj


def _sketch(context: Any) -> Any:
    curve = bpy.data.curves.new("Sketch", "CURVE")
    lines = lamp.drawing()
    curve.dimensions = "3D"
    for line in lines:
        spline = curve.splines.new("POLY")
        spline.points.add(len(line) - 1)
        spline.points.foreach_set("co", np.column_stack([line, np.ones(len(line))]).ravel())
    obj = bpy.data.objects.new(curve.name, curve)
    obj.show_in_front = True
    context.scene.collection.objects.link(obj)
    rotation = np.array(Euler((np.pi / 2 - lamp.VIEW, 0, 0)).to_matrix())
    seen = np.concatenate(lines) @ rotation
    centre = rotation @ (seen.min(axis=0) + seen.max(axis=0)) / 2
    context.scene.camera = sketch_setup.add_camera(context, rotation, centre, np.ptp(seen, axis=0)[:2])
    return obj


EXAMPLES = {
    "QUAD_REMESH": Example("Quad Remesh", "Suzanne in uneven triangles", _quad_remesh),
    "PANELIZE": Example("Panelize", "A freeform roof in triangles", _panelize),
    "PLANARIZE": Example("Planarize", "A roof of warped quads", _warped_roof),
    "FORM_FIND": Example("Form Find", "A flat net on four supports", _form_find),
    "ANALYZE": Example("Analyze", "A warped roof to measure", _warped_roof),
    "SIZE_BEAMS": Example("Size Beams", "A timber roof on four supports", _size_beams),
    "EXPORT_FABRICATION": Example("Export Fabrication", "A dome of flat panels", _flat_panels),
    "FAIR": Example("Fair", "A pebble with a warty skin", _fair),
    "UNWRAP": Example("Unwrap", "A hill whose texture is drawn out on its slopes", _unwrap),
    "ELASTIC": Example("Elastic Deform", "A rubber bar held at one end", _elastic),
    "SKETCH": Example("Sketch to 3D", "A drawing of a lamp", _sketch, "Drop a Cylinder on the lamp's base."),
}
