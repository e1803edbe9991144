"""One mesh in arrays, as PLY, STL and OFF hold it. Nothing here needs Blender."""

from dataclasses import dataclass, field

import numpy as np

from ...solvers.core.arrays import Floats, Ints, Mask, enumerate_groups, pair_keys
from .inventory import Inventory
from .text import Damaged, fits_float32, require_finite


def _no_indices() -> Ints:
    return np.zeros(0, np.int64)


@dataclass
class BareMesh:
    points: Floats  # in double precision, and the file's own axes and unit
    corners: Ints = field(default_factory=_no_indices)
    sizes: Ints = field(default_factory=_no_indices)
    edges: Ints = field(default_factory=lambda: _no_indices().reshape(0, 2))  # those without faces
    normals: Floats | None = None  # of the vertices
    uvs: Floats | None = None  # of the corners
    vertex_colours: Floats | None = None  # sRGB and alpha, from 0 to 1
    face_colours: Floats | None = None
    vertex_values: dict[str, Floats] = field(default_factory=dict)
    face_values: dict[str, Floats] = field(default_factory=dict)
    pictures: list[str] = field(default_factory=list)  # the textures' file names
    face_pictures: Ints | None = None  # each face's place among those
    has_face_uvs: bool = False  # whether the file keeps UVs on the faces, and not on the vertices
    extras: set[str] = field(default_factory=set)  # see `Inventory`

    def inventory(self) -> Inventory:
        found = Inventory(
            has_bare_edges=bool(len(self.edges)),
            uv_maps=int(self.uvs is not None),
            colour_sets=(self.vertex_colours is not None) + (self.face_colours is not None),
            pictures=len(set(self.pictures)),
            attributes={*self.vertex_values, *self.face_values},
            extras=set(self.extras),
        )
        found.add_faces(len(self.sizes), len(self.corners))
        return found

    def check(self) -> None:
        """Refuse what would do harm in Blender."""
        if not len(self.points):
            raise Damaged("has no vertices")
        require_finite(self.points, "coordinates")
        indices = np.concatenate([self.corners, self.edges.ravel()])
        wrong = indices[(indices < 0) | (indices >= len(self.points))]
        if len(wrong):
            raise Damaged(f"refers to vertex {wrong[0]:,}, and has vertices 0 to {len(self.points) - 1:,}")

    def clear_bad_values(self) -> int:
        """Set the UVs and colours that are no numbers to zero, and return how many there were."""
        count = 0
        for values in (self.uvs, self.vertex_colours, self.face_colours):
            if values is not None:
                is_bad = ~fits_float32(values)
                values[is_bad] = 0
                count += int(is_bad.any(axis=1).sum())
        return count

    def drop_collapsed(self) -> int:
        """Blender's faces name three vertices or more, and none twice. Returns how many faces had to go."""
        corners, faces = sound_corners(self.corners, self.sizes)
        owners, _ = enumerate_groups(self.sizes)
        pairs = self.corners[self.sizes[owners] == 2].reshape(-1, 2)  # Some programs write an edge as a face.
        edges = np.concatenate([self.edges, pairs])
        dropped = int((~faces & (self.sizes != 2)).sum())
        self.edges = edges[edges[:, 0] != edges[:, 1]]
        self.sizes = np.bincount(owners[corners], minlength=len(faces))[faces]
        self.corners = self.corners[corners]
        self.uvs = _of(self.uvs, corners)
        self.face_colours = _of(self.face_colours, faces)
        self.face_pictures = _of(self.face_pictures, faces)
        self.face_values = {name: values[faces] for name, values in self.face_values.items()}
        return dropped


def sound_corners(corners: Ints, sizes: Ints) -> tuple[Mask, Mask]:
    """The corners and the faces to keep. A vertex twice in a row is one corner, as in a triangle written as a quad."""
    owners, places = enumerate_groups(sizes)
    following = np.arange(len(corners)) + np.where(places + 1 == sizes[owners], -places, 1)
    kept = corners != corners[following]
    faces = np.bincount(owners[kept], minlength=len(sizes)) > 2
    large = kept & (sizes[owners] > 3)
    count = int(corners.max(initial=0)) + 1
    keys = np.sort(pair_keys(owners[large], corners[large], count))
    faces[keys[1:][keys[1:] == keys[:-1]] // count] = False
    return kept & faces[owners], faces


def first_alike(rows: Floats) -> Ints:
    """For each row, the first that equals it."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    firsts = np.empty(len(rows), np.int64)
    firsts[order] = order[is_new][np.cumsum(is_new) - 1]
    return firsts


def _of(values: Floats | None, chosen: Mask) -> Floats | None:
    return None if values is None else values[chosen]
