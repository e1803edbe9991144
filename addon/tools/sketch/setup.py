"""A scene to sketch in: an orthographic camera, something to draw on, and perhaps a picture to trace."""

import os
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....solvers.core.arrays import Floats
from ....solvers.core.errors import InputError
from ...scene.mesh_arrays import world_matrix
from ...scene.strokes import STROKE_TYPES, object_polylines
from . import cameras
from . import reading as sketch_input
from .operator import leave_drawing_mode

_FRONT = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
_PAGE = 4.0  # the height of a new sketch
_MARGIN = 1.2
_FLAT = 1e-3  # Strokes thinner than this share of their extent lie in a plane.
_LIGHT_INK = (0.9, 0.9, 0.9, 1.0)
_DARK_INK = (0.0, 0.0, 0.0, 1.0)


def set_up(context: Any, image_path: str) -> None:
    """Frame the selected strokes. Without any, go back to the Grease Pencil of last time, or add one to draw on."""
    scene = context.scene
    drawn = sketch_input.selected_stroke_objects(context) or _former_page(context)
    lines = [line for obj in drawn for line in object_polylines(context, obj)]
    space = context.space_data if context.space_data and context.space_data.type == "VIEW_3D" else None
    camera = cameras.sketch_camera(scene)
    camera = camera if cameras.is_orthographic(camera) else None
    rotation = sketch_input.camera_rotation(camera) if camera else _FRONT
    image = _load_image(image_path) if image_path else None
    leave_drawing_mode(context)
    if space and space.region_3d.view_perspective == "ORTHO" and (lines or not camera):
        rotation = sketch_input.view_rotation(context)
    centre = np.array(scene.cursor.location, float)
    extents = np.full(2, _PAGE)
    if lines:
        points = np.concatenate(lines)
        # Strokes that an orthographic camera already sees were drawn for it, on whatever plane.
        if camera and _aspect(points @ sketch_input.camera_rotation(camera)) > 0.05:
            rotation = sketch_input.camera_rotation(camera)
        else:
            rotation = _facing(points, rotation)
            camera = None
        seen = points @ rotation
        centre = rotation @ (seen.min(axis=0) + seen.max(axis=0)) / 2
        extents = np.ptp(seen, axis=0)[:2]
    elif camera:
        eye = world_matrix(camera)[:3, 3]
        centre = eye - rotation[:, 2] * max((eye - centre) @ rotation[:, 2], camera.data.ortho_scale)
        extents = camera.data.ortho_scale * _frame_shape(scene) / _MARGIN
    if camera is None:
        camera = add_camera(context, rotation, centre, extents)
        cameras.adopt(scene, camera)
    if image:
        _add_reference(context, image, rotation, centre, extents)
    if space:
        cameras.look_through(context, camera)
        cameras.frame_camera(context)
    if not drawn:
        drawn = [_add_grease_pencil(context, rotation, centre)]
    if drawn == _former_page(context):
        _take_up_pen(context, drawn[0], start_drawing=space is not None)


def _former_page(context: Any) -> list[Any]:
    """The Grease Pencil that was added last time, if it is still there. Older files know it only by its name."""
    page = context.scene.meshwright_sketch.page or context.view_layer.objects.get("Sketch")
    is_there = page and context.view_layer.objects.get(page.name) == page
    return [page] if is_there and page.type in STROKE_TYPES and page.type != "CURVE" and not page.library else []


def _aspect(seen: Floats) -> float:
    extents = np.ptp(seen[:, :2], axis=0)
    return float(extents.min() / (extents.max() or 1))


def _facing(points: Floats, rotation: Floats) -> Floats:
    """The view square on to strokes that lie in a plane, from the side of `rotation`; for others, `rotation` itself."""
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    if spreads[0] > _FLAT**2 * spreads[2] or spreads[1] < _FLAT**2 * spreads[2]:
        return rotation
    toward = axes[:, 0] * np.sign(axes[:, 0] @ (rotation[:, 2] + [1e-4, 0, 1e-2]) or 1)
    right = np.cross([0, 0, 1] if abs(toward[2]) < 0.999 else [0, 1, 0], toward)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(toward, right), toward]).T


def _frame_shape(scene: Any) -> Floats:
    render = scene.render
    sides = np.array([render.resolution_x * render.pixel_aspect_x, render.resolution_y * render.pixel_aspect_y])
    return sides / sides.max()


def _matrix(rotation: Floats, location: Floats) -> Any:
    return Matrix.Translation(location) @ Matrix(rotation.tolist()).to_4x4()


def _load_image(path: str) -> Any:
    if not os.path.isfile(bpy.path.abspath(path)):
        raise InputError(f"There is no image at {path}: choose a picture file.")
    try:
        image = bpy.data.images.load(path)
        if image.size[0]:
            return image
        bpy.data.images.remove(image)
    except RuntimeError:
        pass
    raise InputError(f"Blender cannot read {path} as an image: choose a PNG or JPEG file, or import an SVG as curves.")


def add_camera(context: Any, rotation: Floats, centre: Floats, extents: Floats) -> Any:
    lens = bpy.data.cameras.new("Sketch Camera")
    lens.type = "ORTHO"
    lens.ortho_scale = _MARGIN * (extents / _frame_shape(context.scene)).max()
    lens.clip_start = 0.01 * lens.ortho_scale
    lens.clip_end = 20 * lens.ortho_scale
    camera = bpy.data.objects.new(lens.name, lens)
    camera.matrix_world = _matrix(rotation, centre + 2 * lens.ortho_scale * rotation[:, 2])
    context.scene.collection.objects.link(camera)
    return camera


def _add_reference(context: Any, image: Any, rotation: Floats, centre: Floats, extents: Floats) -> None:
    reference = bpy.data.objects.new("Sketch Reference", None)
    pixels = np.array(image.size)
    reference.empty_display_type = "IMAGE"
    reference.data = image
    reference.empty_display_size = (extents / pixels).min() * pixels.max()
    reference.empty_image_depth = "BACK"
    reference.use_empty_image_alpha = True
    reference.color[3] = 0.35
    reference.matrix_world = _matrix(rotation, centre)
    reference.hide_select = reference.hide_render = True
    context.scene.collection.objects.link(reference)
    context.scene.meshwright_sketch.reference = reference


def _add_grease_pencil(context: Any, rotation: Floats, centre: Floats) -> Any:
    known = set(bpy.data.materials)
    (bpy.ops.object.gpencil_add if bpy.app.version < (4, 3) else bpy.ops.object.grease_pencil_add)(type="EMPTY")
    page = context.view_layer.objects.active
    page.name = "Sketch"
    page.show_in_front = True
    page.hide_render = True
    page.use_grease_pencil_lights = False
    page.matrix_world = _matrix(rotation @ _FRONT.T, centre)
    for layer in page.data.layers:
        layer.use_lights = False
    page.data.materials.clear()
    bpy.data.batch_remove(set(bpy.data.materials) - known)
    page.data.materials.append(_ink(context))
    context.scene.meshwright_sketch.page = page
    return page


def _ink(context: Any) -> Any:
    """Blender's own is black, which the dark theme all but hides."""
    paper = context.preferences.themes[0].view_3d.space.gradients.high_gradient
    ink = bpy.data.materials.new("Sketch Ink")
    bpy.data.materials.create_gpencil_data(ink)
    ink.grease_pencil.color = _LIGHT_INK if sum(paper) / 3 < 0.5 else _DARK_INK
    return ink


def _take_up_pen(context: Any, page: Any, start_drawing: bool) -> None:
    page.hide_viewport = False
    page.hide_set(False)
    page.select_set(True)
    context.view_layer.objects.active = page
    tools = context.scene.tool_settings
    tools.gpencil_stroke_placement_view3d = "ORIGIN"
    tools.gpencil_sculpt.lock_axis = "VIEW"
    if start_drawing and page.visible_get():
        bpy.ops.object.mode_set(mode="PAINT_GPENCIL" if bpy.app.version < (4, 3) else "PAINT_GREASE_PENCIL")
