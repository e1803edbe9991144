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
from ....solvers.sketch.messages import Fitted, SolveResult
from ....solvers.sketch.primitive import FORMAT_VERSION, Assembly, Primitive, Relation
from ...scene import reports
from ...scene.mesh_arrays import new_mesh, read_values, transform, world_matrix
from . import store as sketch_store

REPORTING_TOOL = "snap_primitive"
_ROUNDING = 2e-6  # of a mesh's size: what float32 does to its vertices
_SHARP = np.radians(40)


@dataclass
class PrimitiveObject:
    """`vertices` are the mesh's, with the user's edits, in the frame of `pose(primitive)`."""

    obj: Any
    primitive: Primitive
    segments: int
    vertices: Floats
    rounding: float  # what float32 may have done to those vertices where they are stored


class SceneAssembly:
    """The scene's primitives and relations as they are now. `relations` are by their place in the scene's list."""

    def __init__(self, context: Any) -> None:
        scene = context.scene
        sketch_store.check_format(scene)
        context.view_layer.update()
        self.objects = [obj for obj in scene.objects if sketch_store.is_primitive(obj)]
        self._read = [read_primitive(obj) for obj in self.objects]
        self.primitives = [each.primitive for each in self._read]
        self.relations = sketch_store.read_relations(scene, self.objects)
        self.enabled = {place for place in self.relations if scene.meshwright_sketch.relations[place].enabled}

    def with_relations(self, places: set[int], more: Sequence[Relation] = ()) -> Assembly:
        """The assembly for a job, with the relations at `places` and `more`."""
        return Assembly(self.primitives, [*(self.relations[place] for place in sorted(places)), *more])

    def add(self, context: Any, primitive: Primitive, segments: int) -> None:
        self.objects.append(_add_object(context, primitive, segments))

    def update(self, context: Any, result: SolveResult) -> None:
        """Store the solved primitives that were in the scene already, parents first, and keep their reports true."""
        known = [index for index in result.fitted if index < len(self._read)]
        current = [index for index in known if not reports.staleness(self.objects[index])]
        for index in sorted(known, key=lambda index: _generation(self.objects[index])):
            _update(self._read[index], result.fitted[index].primitive)
        context.view_layer.update()
        for index in current:
            _renew_report(self.objects[index], result.fitted[index], result.report.violation)


def _renew_report(obj: Any, fitted: Fitted, violation: float) -> None:
    """A solve is no edit of the user's: the primitive's report gets the new measurements instead of going stale."""
    former = reports.load(obj)
    if former and former["tool"] == REPORTING_TOOL:
        report = fitted.report(former["relations"], violation, former["warnings"])
        reports.store(obj, REPORTING_TOOL, report, former["seconds"])


def pose(primitive: Primitive) -> Floats:
    """The world matrix of the primitive's object, which has no scale."""
    centre, axes = primitive.shape.pose(primitive.x)
    matrix = np.eye(4)
    matrix[:3, 3] = transform(primitive.view, centre)
    if primitive.kind != "SPHERE":
        matrix[:3, :3] = primitive.view[:3, :3] @ axes.T / primitive.scale
    return matrix


def local_mesh(primitive: Primitive, segments: int) -> tuple[Floats, Ints]:
    centre, axes = primitive.shape.pose(primitive.x)
    points, quads = primitive.shape.mesh(primitive.x, segments)
    return (points - centre) @ axes.T * primitive.scale, quads


def read_primitive(obj: Any) -> PrimitiveObject:
    try:
        stored = json.loads(obj.meshwright_primitive.data)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{obj.name} was made with a newer Meshwright: update the add-on to work on it.")
        primitive = Primitive.from_plain(stored)
        segments = stored["segments"]
        written = np.array(stored["matrix"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"The primitive stored in {obj.name} is damaged: delete the object and snap it again."
        ) from None
    matrix = world_matrix(obj)
    vertices = read_values(obj.data.vertices, "co", np.float32, 3).astype(float)
    if not (np.isfinite(matrix).all() and np.isfinite(vertices).all()) or np.linalg.cond(matrix[:3, :3]) > 1e6:
        raise InputError(f"{obj.name} is scaled to nothing or has NaN coordinates: undo that, or delete it.")
    rounding = _ROUNDING * np.abs(vertices @ matrix[:3, :3].T).max(initial=0)
    made, _ = local_mesh(primitive, segments)
    placed = matrix @ _applied_transform(made, vertices)
    if _has_moved(placed, written):
        change = placed @ np.linalg.inv(written)
        left, scales, right = np.linalg.svd(change[:3, :3])
        even_scale = scales[1]  # the middle one, so that a stretch along one axis counts as an edit
        change[:3, :3] = even_scale * left @ right
        change[:3, 3] = placed[:3, 3] - change[:3, :3] @ written[:3, 3]
        primitive = replace(primitive, view=change @ primitive.view)
        own = change @ written
        own[:3, :3] /= even_scale
        vertices = transform(np.linalg.solve(own, matrix), vertices)
    return PrimitiveObject(obj, replace(primitive, name=obj.name), segments, vertices, rounding)


def _has_moved(matrix: Floats, written: Floats) -> bool:
    """Whether the matrices differ by more than Blender's splitting one into location, rotation and scale explains."""
    slack = _ROUNDING / 10 * np.abs(written)
    slack[:, :3] += _ROUNDING
    return bool((np.abs(matrix - written) > slack).any())


def _applied_transform(made: Floats, vertices: Floats) -> Floats:
    """What Apply Transform or Set Origin has moved from the object into its mesh, if that is all that happened."""
    matrix = np.eye(4)
    size = np.abs(vertices).max(initial=0)
    if made.shape != vertices.shape or np.abs(made - vertices).max() <= _ROUNDING * size:
        return matrix
    matrix[:3] = np.linalg.lstsq(np.c_[made, np.ones(len(made))], vertices, rcond=None)[0].T
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    exact = np.abs(transform(matrix, made) - vertices).max() <= _ROUNDING * size
    return matrix if exact and scales[0] < 1.001 * scales[2] else np.eye(4)


def _generation(obj: Any) -> int:
    return 1 + _generation(obj.parent) if obj.parent else 0


def _add_object(context: Any, primitive: Primitive, segments: int) -> Any:
    points, quads = local_mesh(primitive, segments)
    mesh = new_mesh(primitive.shape.label, points, quads.ravel(), np.full(len(quads), 4))
    mesh.shade_smooth()
    mesh.set_sharp_from_angle(angle=_SHARP)
    obj = bpy.data.objects.new(primitive.shape.label, mesh)
    collection = context.collection
    locked = collection.library or collection.override_library
    if locked or collection.hide_viewport or not context.view_layer.active_layer_collection.is_visible:
        collection = context.scene.collection
    collection.objects.link(obj)
    space = context.space_data
    if space and space.type == "VIEW_3D" and space.local_view:
        context.view_layer.update()
        obj.local_view_set(space, True)
    _store(obj, primitive, segments)
    return obj


def _update(before: PrimitiveObject, primitive: Primitive) -> None:
    """Move the vertices as the primitive's have moved. A mesh that was cut differently is stretched instead."""
    obj = before.obj
    vertices = before.vertices
    old, _ = local_mesh(before.primitive, before.segments)
    new, _ = local_mesh(primitive, before.segments)
    if vertices.shape != old.shape:
        vertices = (vertices - old.min(axis=0)) * np.ptp(new, axis=0) / np.ptp(old, axis=0) + new.min(axis=0)
    else:
        edits = vertices - old
        vertices = new + edits * (np.abs(edits) > _ROUNDING * np.abs(old).max() + before.rounding)
    if obj.data.users > 1 or obj.data.library:
        obj.data = obj.data.copy()
    mesh = obj.data
    moves = vertices - read_values(mesh.vertices, "co", np.float32, 3)
    for points in (mesh.vertices, *(key.data for key in (mesh.shape_keys.key_blocks if mesh.shape_keys else ()))):
        points.foreach_set("co", (read_values(points, "co", np.float32, 3) + moves).astype(np.float32).ravel())
    mesh.update()
    _store(obj, primitive, before.segments)


def _store(obj: Any, primitive: Primitive, segments: int) -> None:
    obj.matrix_world = Matrix(pose(primitive).tolist())
    stored = primitive.to_plain() | {"segments": segments, "matrix": world_matrix(obj).tolist()}
    obj.meshwright_primitive.kind = primitive.kind
    obj.meshwright_primitive.data = json.dumps(stored)
