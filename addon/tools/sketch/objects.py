"""Primitives as mesh objects, and back.

Moving, turning or evenly scaling an object takes its primitive and that one's strokes along. Any other change to it is
an edit on top of the primitive, and is kept when the primitive changes.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....solvers.core.arrays import Floats, Ints
from ....solvers.core.errors import InputError
from ....solvers.sketch.primitive import FORMAT_VERSION, Part, Relation
from ...scene.mesh_arrays import new_mesh, read_values, transform, world_matrix
from . import store as sketch_store

_ROUNDING = 2e-6  # of a mesh's size: what float32 does to its vertices
_SHARP = np.radians(40)


@dataclass
class Primitive:
    """`vertices` are the mesh's, with the user's edits, in the frame of `pose(part)`."""

    obj: Any
    part: Part
    segments: int
    vertices: Floats


class SceneModel:
    """The scene's primitives and relations as they are now. `relations` are by their place in the scene's list."""

    def __init__(self, context: Any) -> None:
        self.scene = context.scene
        sketch_store.check_format(self.scene)
        context.view_layer.update()
        self.objects = [obj for obj in self.scene.objects if sketch_store.is_primitive(obj)]
        self.primitives = [read_primitive(obj) for obj in self.objects]
        self.parts = [primitive.part for primitive in self.primitives]
        self.relations = sketch_store.read_relations(self.scene, self.objects)
        self.enabled = {place for place in self.relations if self.scene.meshwright_sketch.relations[place].enabled}

    def options(self, places: set[int], more: Sequence[Relation] = ()) -> dict[str, Any]:
        """The model for a job, with the relations at `places` and `more`."""
        relations = [*(self.relations[place] for place in sorted(places)), *more]
        return {"parts": [part.to_plain() for part in self.parts], "relations": [tuple(each) for each in relations]}

    def write(self, context: Any, parts: dict[int, dict[str, Any]], segments: int = 0) -> None:
        """Store solved parts. One past the known ones becomes a new object with `segments`."""
        if len(self.objects) in parts:
            self.objects.append(_add_object(context, Part.from_plain(parts[len(self.objects)]), segments))
        changed = [index for index in parts if index < len(self.primitives)]
        for index in sorted(changed, key=lambda index: _generation(self.objects[index])):
            _update(self.primitives[index], Part.from_plain(parts[index]))
        context.view_layer.update()


def pose(part: Part) -> Floats:
    """The world matrix of the part's object, which has no scale."""
    centre, axes = part.shape.pose(part.x)
    matrix = np.eye(4)
    matrix[:3, 3] = transform(part.view, centre)
    if part.kind != "SPHERE":
        matrix[:3, :3] = part.view[:3, :3] @ axes.T / np.linalg.norm(part.view[:3, 0])
    return matrix


def local_mesh(part: Part, segments: int) -> tuple[Floats, Ints]:
    centre, axes = part.shape.pose(part.x)
    points, quads = part.shape.mesh(part.x, segments)
    return (points - centre) @ axes.T * np.linalg.norm(part.view[:3, 0]), quads


def read_primitive(obj: Any) -> Primitive:
    try:
        stored = json.loads(obj.meshwright_primitive.data)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{obj.name} was made with a newer Meshwright: update the add-on to work on it.")
        part, segments, written = Part.from_plain(stored), stored["segments"], np.array(stored["matrix"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The primitive stored in {obj.name} is damaged: delete the object and snap it again."
        ) from None
    matrix, vertices = world_matrix(obj), read_values(obj.data.vertices, "co", np.float32, 3).astype(float)
    if not (np.isfinite(matrix).all() and np.isfinite(vertices).all()) or np.linalg.cond(matrix[:3, :3]) > 1e6:
        raise InputError(f"{obj.name} is scaled to nothing or has NaN coordinates: undo that, or delete it.")
    placed = matrix @ _applied_transform(local_mesh(part, segments)[0], vertices)
    if not np.allclose(placed, written, rtol=_ROUNDING / 10, atol=_ROUNDING * np.c_[np.ones((4, 3)), np.zeros(4)]):
        change = placed @ np.linalg.inv(written)
        left, scales, right = np.linalg.svd(change[:3, :3])
        change[:3, :3] = scales[1] * left @ right
        change[:3, 3] = placed[:3, 3] - change[:3, :3] @ written[:3, 3]
        part = replace(part, view=change @ part.view)
        own = change @ written
        own[:3, :3] /= scales[1]
        vertices = transform(np.linalg.solve(own, matrix), vertices)
    return Primitive(obj, replace(part, name=obj.name), segments, vertices)


def _applied_transform(made: Floats, vertices: Floats) -> Floats:
    """What Apply Transform or Set Origin has moved from the object into its mesh, if that is all that happened."""
    matrix, size = np.eye(4), np.abs(vertices).max(initial=0)
    if made.shape != vertices.shape or np.abs(made - vertices).max() <= _ROUNDING * size:
        return matrix
    matrix[:3] = np.linalg.lstsq(np.c_[made, np.ones(len(made))], vertices, rcond=None)[0].T
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    exact = np.abs(transform(matrix, made) - vertices).max() <= _ROUNDING * size
    return matrix if exact and scales[0] < 1.001 * scales[2] else np.eye(4)


def _generation(obj: Any) -> int:
    return 1 + _generation(obj.parent) if obj.parent else 0


def _add_object(context: Any, part: Part, segments: int) -> Any:
    points, quads = local_mesh(part, segments)
    mesh = new_mesh(part.shape.label, points, quads.ravel(), np.full(len(quads), 4))
    mesh.shade_smooth()
    mesh.set_sharp_from_angle(angle=_SHARP)
    obj = bpy.data.objects.new(part.shape.label, mesh)
    usable = not (context.collection.library or context.collection.override_library or context.collection.hide_viewport)
    (
        context.collection
        if usable and context.view_layer.active_layer_collection.is_visible
        else context.scene.collection
    ).objects.link(obj)
    if (space := context.space_data) and space.type == "VIEW_3D" and space.local_view:
        context.view_layer.update()
        obj.local_view_set(space, True)
    _store(obj, part, segments)
    return obj


def _update(primitive: Primitive, part: Part) -> None:
    """Move the vertices as the primitive's have moved. A mesh that was cut differently is stretched instead."""
    obj, vertices = primitive.obj, primitive.vertices
    old, new = (local_mesh(each, primitive.segments)[0] for each in (primitive.part, part))
    if vertices.shape != old.shape:
        vertices = (vertices - old.min(axis=0)) * np.ptp(new, axis=0) / np.ptp(old, axis=0) + new.min(axis=0)
    else:
        edits = vertices - old
        vertices = new + edits * (np.abs(edits) > _ROUNDING * (np.abs(old).max() + obj.matrix_world.translation.length))
    if obj.data.users > 1 or obj.data.library:
        obj.data = obj.data.copy()
    mesh = obj.data
    moves = vertices - read_values(mesh.vertices, "co", np.float32, 3)
    for points in (mesh.vertices, *(key.data for key in (mesh.shape_keys.key_blocks if mesh.shape_keys else ()))):
        points.foreach_set("co", (read_values(points, "co", np.float32, 3) + moves).astype(np.float32).ravel())
    mesh.update()
    _store(obj, part, primitive.segments)


def _store(obj: Any, part: Part, segments: int) -> None:
    obj.matrix_world = Matrix(pose(part).tolist())
    stored = part.to_plain() | {"segments": segments, "matrix": world_matrix(obj).tolist()}
    obj.meshwright_primitive.kind, obj.meshwright_primitive.data = part.kind, json.dumps(stored)
