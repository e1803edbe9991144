"""An object and its guides as the source of a remeshing."""

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....solvers.core.arrays import Floats, Mask
from ....solvers.core.errors import InputError
from ....solvers.remesh.controls import Guidance, RemeshSettings, Skin
from ....solvers.remesh.messages import Source
from ...scene.attributes import read_attribute
from ...scene.editable import read_group
from ...scene.mesh_arrays import read_points, read_values, transform, world_matrix
from ...scene.rest_shape import evaluated_meshes
from ...scene.results import FLATTENED
from ...scene.strokes import STROKE_TYPES, annotation_polylines, object_polylines
from . import singularities
from .carried_data import CarriedData
from .uniting import united

_FEW_EDGES = 200  # on a larger mesh, marks on most edges mean flat shading, not features
_DENSITY_RANGE = 4.0  # at weight 1; its inverse at weight 0


@dataclass
class Reading:
    source: Source
    identity: int  # the object's session_uid, which outlasts undo and renaming
    data: CarriedData | None
    notes: list[str]


def read_source(
    context: Any, obj: Any, operator: Any, settings: RemeshSettings, with_data: bool, unite: bool = True
) -> Reading:
    """`operator` has `FlowSettings`. Its parts are united if it says so, unless `unite` forbids it."""
    skin = None
    notes = []
    with evaluated_meshes(context, obj, at_rest=operator.use_transfer) as in_shape:
        mesh = in_shape(0)
        read_points(obj, mesh)  # for its checks
        matrix, unit = solver_matrix(obj, bool(settings.symmetry))
        own = skin_of(mesh, matrix, operator.features)
        density = read_density(obj, mesh, operator.density_group)
        data = CarriedData(obj, in_shape) if with_data else None
        if operator.unite_parts and unite:
            with united(context, obj.name, in_shape(0)) as union:
                skin = skin_of(union.mesh, matrix, operator.features)
                notes.append(union.note)
    source = guided_source(context, obj, operator, replace(settings, unit=unit), matrix, own, density)
    source = replace(source, guidance=replace(source.guidance, skin=skin))
    return Reading(source, obj.session_uid, data, notes)


def read_density(obj: Any, mesh: Any, group: str) -> Floats | None:
    return _DENSITY_RANGE ** (2 * read_group(obj, mesh, group) - 1) if group else None


def guided_source(
    context: Any, obj: Any, operator: Any, settings: RemeshSettings, matrix: Floats, own: Skin, density: Floats | None
) -> Source:
    """The triangles `own`, with the guides that the operator names and the object's edited singularities."""
    inward = from_world(obj, matrix)
    flow_guides = _guide_lines(context, operator.flow_guides, annotations=operator.annotations == "FLOW")
    loop_guides = _guide_lines(context, operator.loop_guides, annotations=operator.annotations == "LOOP")
    stored = singularities.load(obj)
    guidance = Guidance(
        marked=own.marked,
        density=density,
        flow_guides=[transform(inward, line) for line in flow_guides],
        loop_guides=[transform(inward, line) for line in loop_guides],
        singularities=stored.moved(transform(matrix, stored.points)) if stored else None,
    )
    return Source(obj.name, own.points, own.triangles, matrix, settings, guidance)


def skin_of(mesh: Any, matrix: Floats, features: set[str]) -> Skin:
    return Skin(
        points=transform(matrix, read_values(mesh.attributes["position"].data, "vector", np.float32, 3)),
        triangles=read_values(mesh.loop_triangles, "vertices", np.int32, 3),
        marked=_marked_halfedges(mesh, features),
    )


def from_world(obj: Any, matrix: Floats) -> Floats:
    """The matrix from the world to the solver's coordinates, given that from the object's."""
    world = world_matrix(obj)
    return np.eye(4) if np.array_equal(matrix, world) else matrix @ np.linalg.inv(world)


def solver_matrix(obj: Any, symmetric: bool) -> tuple[Floats, float]:
    """Only what changes the shape, so that moving, turning, mirroring or evenly scaling the object changes no quad."""
    world = world_matrix(obj)
    if np.linalg.cond(world[:3, :3]) > FLATTENED:
        if symmetric:
            raise InputError(f"{obj.name} is scaled flat, so it has no mirror planes: apply its scale.")
        return world, 1.0
    stretch = np.linalg.cholesky(world[:3, :3].T @ world[:3, :3]).T
    unit = float(stretch.diagonal().max())
    matrix = np.eye(4)
    # Rounding takes out the noise of float32. A shear would tilt the mirror planes, so symmetry leaves it out.
    matrix[:3, :3] = np.diag([float(f"{factor / unit:.4g}") for factor in stretch.diagonal()])
    if not symmetric:
        matrix[:3, :3] += np.triu(stretch / unit, 1).round(4)
    return matrix, unit


def _marked_halfedges(mesh: Any, features: set[str]) -> Mask | None:
    """(triangles, 3): the sides that lie on an edge of one of the chosen kinds."""
    edges = np.zeros(len(mesh.edges), bool)
    edge_of = read_values(mesh.loops, "edge_index", np.int32)
    sharp = read_attribute(mesh, "sharp_edge", "EDGE")
    if "SHARP" in features and sharp is not None and sharp.sum() < max(len(sharp) / 2, _FEW_EDGES):
        edges |= sharp
    if "SEAMS" in features:
        edges |= read_values(mesh.edges, "use_seam", bool)
    for kind, name in (("MATERIALS", "material_index"), ("FACE_SETS", ".sculpt_face_set")):
        if kind in features and (labels := read_attribute(mesh, name, "FACE")) is not None:
            labels = np.repeat(labels, read_values(mesh.polygons, "loop_total", np.int32))
            seen = np.zeros(len(edges))
            seen[edge_of] = labels
            edges[edge_of[seen[edge_of] != labels]] = True
    if not edges.any():
        return None
    ends = np.sort(read_values(mesh.edges, "vertices", np.int32, 2)[edges].astype(np.int64), axis=1)
    tails = read_values(mesh.loop_triangles, "vertices", np.int32, 3).astype(np.int64)
    heads = np.roll(tails, -1, axis=1)
    return np.isin(np.minimum(tails, heads) << 32 | np.maximum(tails, heads), ends[:, 0] << 32 | ends[:, 1])


def guide_objects(name: str) -> list[Any]:
    """The object of that name, or those of the collection that can be guides."""
    if name in bpy.data.objects:
        return [bpy.data.objects[name]]
    members = bpy.data.collections[name].all_objects if name in bpy.data.collections else ()
    return [obj for obj in members if obj.type in STROKE_TYPES]


def _guide_lines(context: Any, name: str, annotations: bool) -> list[Floats]:
    lines = annotation_polylines(context.scene) if annotations else []
    if annotations and not lines:
        raise InputError("There are no annotations to follow: draw some on the surface, or set Annotations to Ignore.")
    if not name:
        return lines
    if name not in bpy.data.objects and name not in bpy.data.collections:
        raise InputError(f'There is no object or collection "{name}" to take guides from: choose another, or none.')
    if not (own := [line for obj in guide_objects(name) for line in object_polylines(context, obj)]):
        raise InputError(f"{name} has no strokes to follow: draw some, or choose other guides.")
    return lines + own
