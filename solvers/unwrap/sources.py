"""From the user's objects to one marked mesh, and from its map back to their corners."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..mesh.intake import take_in
from ..mesh.polygons import NONE
from ..mesh.topology import BORDER
from .joining import join, share_with_doubles
from .marked_mesh import MarkedMesh
from .messages import Surface, SurfaceMap
from .settings import UnwrapSettings


class Source:
    """One object. Arrays of shape (m, 3) are by corner or by halfedge of the triangles that are unwrapped."""

    def __init__(self, surface: Surface, settings: UnwrapSettings) -> None:
        self.surface = surface
        self.intake = take_in(surface.mesh)
        self._given = surface.mesh.polygons()
        self._chosen_corners = surface.chosen_faces[self._given.corner_faces]
        self.joined = join(self.intake, self._given, surface.triangle_corners, surface.chosen_faces)
        self.points = surface.mesh.points - self.intake.centre
        self.triangles = self._given.corners[self.joined.corners]
        self.diagonals = self.joined.edges == NONE
        self.seams = surface.seams[self.joined.edges] & ~self.diagonals
        self.sharp = surface.sharp[self.joined.edges] & ~self.diagonals
        self.weights = self.intake.vertices.to_user(self.intake.vertices.to_clean(surface.importance))
        self.old_uv = np.zeros(self.triangles.shape, complex)
        self.pins = np.zeros(self.triangles.shape, bool)
        if surface.old_map:
            old_uv = np.nan_to_num(surface.old_map.coordinates.astype(float), posinf=0, neginf=0) @ (1, 1j)
            pins = surface.old_map.pins
            if settings.relax:
                vertices = self.intake.vertices.index[self._given.corners]
                pins = pins | _shared_with_rest(vertices, old_uv, self._chosen_corners)
            self.old_uv = old_uv[self.joined.corners]
            self.pins = pins[self.joined.corners]

    def map_from(self, corners: Complexes, stretches: Floats, areas: Floats) -> SurfaceMap:
        """The map of the user's mesh, given the UVs (m, 3), stretches and areas of the triangles."""
        uv = np.full(len(self._given.corners), np.nan, complex)
        uv[self.joined.corners] = corners
        uv = share_with_doubles(uv, ~np.isnan(uv), self.intake.corners.index)
        faces = self._given.corner_faces[self.joined.corners[:, 0]]
        count = len(self._given)
        with np.errstate(invalid="ignore"):  # Faces that were left out have no stretch to show.
            by_face = np.sqrt(np.bincount(faces, areas * stretches**2, count) / np.bincount(faces, areas, count))
        by_face = share_with_doubles(by_face, ~np.isnan(by_face), self.intake.faces.index)
        return SurfaceMap(
            np.where(self._chosen_corners, uv, np.nan), np.where(self.surface.chosen_faces, by_face, np.nan)
        )

    def notes(self) -> list[str]:
        clean = self.intake.mesh.polygons()
        clashing = clean.clashing & self.intake.faces.to_clean(self.surface.chosen_faces)[clean.corner_faces]
        notes = []
        if count := len(np.unique(clean.corner_edges[clashing])):
            notes.append(
                f"{count:,} edges with more than two faces, or between faces whose normals disagree, were taken as "
                "seams."
            )
        notes += self.intake.notes
        if count := self.joined.slit_edges:
            notes.append(f"{count:,} edges are slits within one piece, and stayed open as seams.")
        if count := self.joined.resplit_faces:
            notes.append(
                f"{count:,} faces share two edges with a neighbor, and were flattened along their other diagonal."
            )
        return notes


def combined(sources: Sequence[Source]) -> MarkedMesh:
    """All objects as one mesh, each about its own centre."""
    triangles = []
    twins = []
    vertex_count = 0
    halfedge_count = 0
    for source in sources:
        triangles.append(source.triangles + vertex_count)
        twins.append(np.where(source.joined.twin == BORDER, BORDER, source.joined.twin + halfedge_count))
        vertex_count += len(source.points)
        halfedge_count += source.triangles.size
    has_maps = all(source.surface.old_map for source in sources) or any(source.pins.any() for source in sources)
    return MarkedMesh(
        points=np.concatenate([source.points for source in sources]),
        triangles=np.concatenate(triangles),
        twin=np.concatenate(twins),
        seams=np.concatenate([source.seams for source in sources]),
        diagonals=np.concatenate([source.diagonals for source in sources]),
        old_uv=np.concatenate([source.old_uv for source in sources]) if has_maps else None,
        pins=np.concatenate([source.pins for source in sources]),
        weights=np.concatenate([source.weights for source in sources]),
        sharp=np.concatenate([source.sharp for source in sources]),
        objects=np.repeat(np.arange(len(sources)), [len(own) for own in triangles]),
    )


def _shared_with_rest(vertices: Ints, uv: Complexes, chosen: Mask) -> Mask:
    """The corners that share their vertex and their UV with one that is not chosen."""
    if chosen.all():
        return ~chosen
    _, labels = np.unique(np.column_stack([vertices, uv.real, uv.imag]), axis=0, return_inverse=True)
    labels = labels.ravel()
    return np.bincount(labels, ~chosen)[labels] > 0
