"""Quads put in the place of the selected faces of a mesh in Edit Mode, with the data of those faces."""

from typing import Any

import bmesh
import numpy as np
from mathutils import Vector

from ....solvers.mesh.polygons import Polygons
from ....solvers.remesh.messages import FREE, Located, Patches, Remeshed, Seating
from ...scene.mesh_arrays import transform
from .marks import FACE_SETS, FACE_SETS_MOVED, FORMER_FACE_SETS, SEAMS_ADDED, TROUBLE
from .selection import Selection, corner_layers

_BLENDED_KINDS = ("float", "float_vector", "float_color", "color")


def replace_selection(obj: Any, selection: Selection, made: Remeshed, operator: Any) -> None:
    """`operator` has Quad Remesh's settings. The new faces end up selected."""
    assert made.located is not None and made.seating is not None
    edit_mesh = bmesh.from_edit_mesh(obj.data)
    _add_layers(edit_mesh, made, operator)
    splice = _Splice(edit_mesh, selection, made, made.located, made.seating)
    splice.add_faces()
    splice.carry_edge_data()
    splice.carry_corner_data()
    splice.remove_old_faces()
    sides = [loop.edge for loop in splice.loops]
    _mark_creases(edit_mesh, [side for side, crease in zip(sides, made.creases, strict=True) if crease], operator)
    if made.patches and operator.patch_face_sets:
        made.report.notes += _mark_face_sets(edit_mesh, splice.faces, made.patches)
    if made.patches and operator.patch_seams:
        made.report.notes += [SEAMS_ADDED] * any(side.seam for side in sides)
        for side, on_border in zip(sides, made.patches.borders, strict=True):
            side.seam = side.seam or bool(on_border)
    if (trouble := edit_mesh.faces.layers.int.get(TROUBLE)) is not None:
        for face, flaw in zip(splice.faces, made.trouble.tolist(), strict=True):
            face[trouble] = flaw
    if any(modifier.type == "MULTIRES" and modifier.total_levels for modifier in obj.modifiers):
        made.report.warnings.append(
            "The new faces have none of the Multiresolution modifier's detail: to keep it, undo and apply the modifier."
        )
    edit_mesh.select_history.clear()
    for face in splice.faces:
        face.select_set(True)
    edit_mesh.normal_update()
    bmesh.update_edit_mesh(obj.data)


class _Splice:
    def __init__(
        self, edit_mesh: Any, selection: Selection, made: Remeshed, located: Located, seating: Seating
    ) -> None:
        self._mesh = edit_mesh
        self._selection = selection
        self._located = located
        self._seating = seating
        self._points = transform(np.linalg.inv(selection.source.matrix), made.points)
        self._polygons = Polygons(made.corners, made.face_sizes, len(made.points))
        edit_mesh.verts.ensure_lookup_table()
        edit_mesh.faces.ensure_lookup_table()
        self._old_vertices = [edit_mesh.verts[index] for index in selection.vertices.tolist()]
        self._old_faces = [edit_mesh.faces[index] for index in selection.faces.tolist()]  # per triangle
        self.faces: list[Any] = []
        self.loops: list[Any] = []  # in the order of the result's corners

    def add_faces(self) -> None:
        originals = self._seating.originals
        corners = self._polygons.corners
        new = {index: self._add_vertex(index) for index in np.unique(corners[originals == FREE]).tolist()}
        pairs = zip(corners.tolist(), originals.tolist(), strict=True)
        vertices = [new[index] if old == FREE else self._old_vertices[old] for index, old in pairs]
        places = zip(self._polygons.starts, self._polygons.sizes, self._located.face_triangles, strict=True)
        for start, size, triangle in places:
            own = vertices[start : start + size]
            # A face that has only kept vertices may be there already.
            face = self._mesh.faces.get(own) or self._mesh.faces.new(own, self._old_faces[triangle])
            by_vertex = {loop.vert: loop for loop in face.loops}
            self.faces.append(face)
            self.loops += [by_vertex[vertex] for vertex in own]

    def carry_edge_data(self) -> None:
        if self._located.side_edges is None:
            return
        ends = self._selection.data.edges.tolist()
        old = [self._mesh.edges.get([self._old_vertices[end] for end in pair]) for pair in ends]
        new_faces = set(self.faces)
        for loop, match in zip(self.loops, self._located.side_edges.tolist(), strict=True):
            if match >= 0 and new_faces.issuperset(loop.edge.link_faces) and loop.edge != old[match]:
                loop.edge.copy_from(old[match])

    def carry_corner_data(self) -> None:
        for name, (kind, layer) in corner_layers(self._mesh).items():
            values = self._located.layers.get(name, np.zeros(0)).tolist()
            for loop, value in zip(self.loops, values, strict=False):
                if kind == "uv":
                    loop[layer].uv = value
                else:
                    loop[layer] = value[0] if kind == "float" else value

    def remove_old_faces(self) -> None:
        replaced = {face for face, gone in zip(self._old_faces, self._seating.replaced, strict=True) if gone}
        bmesh.ops.delete(self._mesh, geom=list(replaced - set(self.faces)), context="FACES")

    def _add_vertex(self, index: int) -> Any:
        """It has the blend of the values at the corners of the triangle under it, or those of the nearest."""
        triangle = self._selection.source.triangles[self._located.vertex_triangles[index]]
        weights = self._located.vertex_weights[index].tolist()
        shares = [(self._old_vertices[corner], weight) for corner, weight in zip(triangle, weights, strict=True)]
        nearest = max(shares, key=lambda share: share[1])[0]
        vertex = self._mesh.verts.new(self._points[index])
        layers = self._mesh.verts.layers
        for layer in [*layers.int.values(), *layers.string.values(), *getattr(layers, "bool", {}).values()]:
            vertex[layer] = nearest[layer]
        for layer in (layer for kind in _BLENDED_KINDS for layer in getattr(layers, kind).values()):
            vertex[layer] = np.dot(weights, [old[layer] for old, _ in shares]).tolist()
        for layer in layers.shape.values():
            vertex[layer] = sum((weight * (old[layer] - old.co) for old, weight in shares), Vector(vertex.co))
        for layer in layers.skin.values():
            vertex[layer].radius = nearest[layer].radius
        for layer in layers.deform.values():
            for old, weight in shares:
                for group, value in old[layer].items() if weight else ():
                    vertex[layer][group] = vertex[layer].get(group, 0) + weight * value
        return vertex


def _add_layers(edit_mesh: Any, made: Remeshed, operator: Any) -> None:
    """First of all, since a new layer invalidates the references to its elements."""
    if operator.crease_weights and made.creases.any() and "crease_edge" not in edit_mesh.edges.layers.float:
        edit_mesh.edges.layers.float.new("crease_edge")
    layers = edit_mesh.faces.layers.int
    if made.trouble.any() and TROUBLE not in layers:
        layers.new(TROUBLE)
    if not operator.patch_face_sets:
        return
    if FACE_SETS not in layers:
        face_sets = layers.new(FACE_SETS)
        for face in edit_mesh.faces:
            face[face_sets] = 1
    elif len({face[layers[FACE_SETS]] for face in edit_mesh.faces}) > 1 and FORMER_FACE_SETS not in layers:
        former = layers.new(FORMER_FACE_SETS)
        former.copy_from(layers[FACE_SETS])


def _mark_creases(edit_mesh: Any, edges: list[Any], operator: Any) -> None:
    for edge in edges:
        edge.smooth = False
        if operator.crease_weights:
            edge[edit_mesh.edges.layers.float["crease_edge"]] = 1


def _mark_face_sets(edit_mesh: Any, faces: list[Any], patches: Patches) -> list[str]:
    """Each patch gets a number that no other face has. Returns a note if the faces had sets of their own."""
    face_sets = edit_mesh.faces.layers.int[FACE_SETS]
    former = edit_mesh.faces.layers.int.get(FORMER_FACE_SETS)
    first = max(face[face_sets] for face in edit_mesh.faces) + 1
    for face, label in zip(faces, patches.labels.tolist(), strict=True):
        if former is not None:
            face[former] = face[face_sets]
        face[face_sets] = first + label
    return [] if former is None else [FACE_SETS_MOVED]
