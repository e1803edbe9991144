"""Curves, Grease Pencil and annotations as polylines in world space.

A polyline is an array (n, 3) with n >= 2. A closed one ends with a copy of its first point.
"""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ...solvers.core.arrays import Floats, Ints
from ...solvers.core.errors import InputError
from .mesh_arrays import read_values, transform, world_matrix

STROKE_TYPES = frozenset({"CURVE", "CURVES", "GPENCIL", "GREASEPENCIL"})
_STEPS = 24  # per Bezier segment: a circle of four then strays from its polyline by 0.05 % of its radius
_BEZIER = 2  # in the "curve_type" attribute


def object_polylines(context: Any, obj: Any) -> list[Floats]:
    """The splines of a curve, the visible strokes of Grease Pencil at the current frame, or a mesh's bare edges."""
    if obj.type == "MESH" and not len(obj.data.polygons):
        local = _wire_lines(obj.evaluated_get(context.evaluated_depsgraph_get()))
    elif obj.type not in STROKE_TYPES:
        raise InputError(f"{obj.name} has no strokes: use a curve, a Grease Pencil object or a mesh of bare edges.")
    elif obj.type == "CURVE":
        local = _curve_lines(context, obj)
    elif obj.type == "CURVES":
        local = list(_attribute_lines(obj.data.attributes, obj.data.curve_offset_data))
    else:
        local = list(_grease_pencil_lines(obj))
    matrix = world_matrix(obj)
    return _checked([transform(matrix, line) for line in local], obj.name)


def annotation_polylines(scene: Any) -> list[Floats]:
    """The strokes on the scene's visible annotation layers at the current frame, without the rulers."""
    data = scene.annotation if hasattr(scene, "annotation") else scene.grease_pencil
    lines = []
    for layer in data.layers if data else ():
        shown = [frame for frame in layer.frames if frame.frame_number <= scene.frame_current]
        if shown and not layer.annotation_hide and not layer.is_ruler:
            frame = max(shown, key=lambda frame: frame.frame_number)
            # Strokes that stick to the screen have no place in the world. Not every version tells them apart.
            placed = [stroke for stroke in frame.strokes if getattr(stroke, "display_mode", "3DSPACE") == "3DSPACE"]
            lines += [_stroke_points(stroke) for stroke in placed]
    return _checked(lines, "An annotation")


def _checked(lines: list[Floats], owner: str) -> list[Floats]:
    if not all(np.isfinite(line).all() for line in lines):
        raise InputError(f"{owner} has NaN or infinite coordinates: delete those points, or reset the transform.")
    return [line.astype(float) for line in lines if len(line) > 1 and np.ptp(line, axis=0).any()]


def _curve_lines(context: Any, obj: Any) -> list[Floats]:
    """Modifiers count as long as the curve stays a wire. A filled or bevelled one gives its bare splines."""
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    if len(obj.modifiers):
        lines = _wire_lines(obj.evaluated_get(context.evaluated_depsgraph_get()))
        if lines:
            return lines
    curve = obj.data.copy()
    bare = bpy.data.objects.new("Strokes", curve)
    try:
        curve.dimensions = "3D"
        curve.bevel_mode = "ROUND"
        curve.bevel_object = None
        curve.bevel_depth = curve.extrude = curve.offset = 0
        for spline in curve.splines:
            spline.resolution_u = max(spline.resolution_u, _STEPS)
        return _wire_lines(bare)
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(curve)


def _wire_lines(obj: Any) -> list[Floats]:
    mesh = obj.to_mesh()
    try:
        if mesh is None or len(mesh.polygons):
            return []
        points = read_values(mesh.vertices, "co", np.float32, 3)
        return [points[chain] for chain in _chains(read_values(mesh.edges, "vertices", np.int32, 2))]
    finally:
        obj.to_mesh_clear()


def _chains(edges: Ints) -> Iterator[list[int]]:
    """The vertices of each run of edges between ends and junctions, and then of each loop."""
    unwalked: dict[int, list[int]] = {}
    for a, b in edges.tolist():
        unwalked.setdefault(a, []).append(b)
        unwalked.setdefault(b, []).append(a)
    stops = {vertex for vertex, neighbours in unwalked.items() if len(neighbours) != 2}
    for start in (*sorted(stops), *sorted(unwalked)):
        while unwalked[start]:
            chain = [start]
            while unwalked[chain[-1]] and (len(chain) == 1 or chain[-1] not in stops):
                chain.append(unwalked[chain[-1]].pop(0))
                unwalked[chain[-1]].remove(chain[-2])
            yield chain


def _grease_pencil_lines(obj: Any) -> Iterator[Floats]:
    for layer in obj.data.layers:
        if _is_hidden(layer):
            continue
        if obj.type == "GPENCIL":  # before Blender 4.3
            lines = [_stroke_points(stroke) for stroke in layer.active_frame.strokes] if layer.active_frame else []
        else:
            frame = layer.current_frame()
            drawing = frame.drawing if frame else None
            lines = list(_attribute_lines(drawing.attributes, drawing.curve_offsets)) if drawing else []
        matrix = _layer_matrix(obj, layer)
        yield from (transform(matrix, line) for line in lines)


def _is_hidden(node: Any) -> bool:
    return node is not None and (node.hide or _is_hidden(getattr(node, "parent_group", None)))


def _layer_matrix(obj: Any, layer: Any) -> Floats:
    """From a Grease Pencil layer's space to its object's."""
    old = obj.type == "GPENCIL"
    matrix = np.array(layer.matrix_layer if old else layer.matrix_local, float)
    if layer.parent is None:
        return matrix
    parent = world_matrix(layer.parent)
    if layer.parent.pose and (bone := layer.parent.pose.bones.get(layer.parent_bone)):
        parent = parent @ np.array(bone.matrix, float)
    parent = parent @ np.array(layer.matrix_inverse if old else layer.matrix_parent_inverse, float)
    return np.linalg.pinv(world_matrix(obj)) @ parent @ matrix


def _stroke_points(stroke: Any) -> Floats:
    points = read_values(stroke.points, "co", np.float32, 3)
    return np.concatenate([points, points[:1]]) if getattr(stroke, "use_cyclic", False) else points


def _attribute_lines(attributes: Any, offsets: Any) -> Iterator[Floats]:
    """The curves of a drawing or of a Curves object. Only Bezier ones are more than their control points."""
    if len(offsets) < 2 or "position" not in attributes:
        return
    starts = read_values(offsets, "value", np.int32)
    points = read_values(attributes["position"].data, "vector", np.float32, 3)

    def optional(name: str, field: str, default: Any, width: int = 1) -> Any:
        return read_values(attributes[name].data, field, default.dtype, width) if name in attributes else default

    cyclic = optional("cyclic", "value", np.zeros(len(starts) - 1, bool))
    kinds = optional("curve_type", "value", np.zeros(len(starts) - 1, np.int8))
    left = optional("handle_left", "vector", points, 3)
    right = optional("handle_right", "vector", points, 3)
    for start, end, closed, kind in zip(starts[:-1], starts[1:], cyclic, kinds, strict=True):
        ids = np.arange(start, end)
        if closed and end > start:
            ids = np.append(ids, start)
        if kind == _BEZIER and len(ids) > 1:
            tails = ids[:-1]
            heads = ids[1:]
            yield _bezier(np.stack([points[tails], right[tails], left[heads], points[heads]], axis=1))
        else:
            yield points[ids]


def _bezier(segments: Floats) -> Floats:
    """Points along cubic segments (m, 4, 3) that follow one another."""
    t = np.arange(_STEPS) / _STEPS
    basis = np.stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3], axis=1)
    return np.concatenate([(basis @ segments).reshape(-1, 3), segments[-1:, 3]])
