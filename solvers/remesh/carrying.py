"""What passes between the source and the quads: the source's data one way, the seamless map the other."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh.closest import ClosestPoints
from ..mesh.geometry import as_rows, dot, norm, sum_at, unit
from ..mesh.polygons import Polygons
from ..mesh.transfer import Transfer, match_edges
from .grid_map.chart import nearest_axis
from .messages import DataToCarry, Located, OwnFaces, SeamlessMap
from .pipeline import RemeshResult


def locate_on_source(
    points: Floats, faces: Polygons, source: tuple[Floats, Ints], closest: ClosestPoints, data: DataToCarry
) -> Located:
    """Where each vertex, face and side lies on the source's triangles, and their corner layers carried over."""
    normals = faces.vertex_normals(points), faces.face_normals(points)
    transfer = Transfer(source, closest, points, faces.corners, faces.corner_faces, normals)
    sides = points[faces.corners], points[faces.heads]
    return Located(
        vertex_triangles=transfer.vertex_triangles,
        vertex_weights=transfer.vertex_weights,
        face_triangles=transfer.face_triangles,
        side_edges=match_edges(source[0], data.edges, *sides) if len(data.edges) else None,
        layers={name: transfer.corner_values(layer.values, layer.is_uv) for name, layer in data.layers.items()},
    )


def map_on_polygons(result: RemeshResult, faces: OwnFaces) -> SeamlessMap | None:
    """The integer-grid map at the corners and side middles of polygons that lie on the input, and the field on each.

    One unit of the map is one quad. Parts that the fallback made have no map; their faces take the nearest part's.
    """
    prepared = result.prepared
    mapped = [(part.chart, part.uvs) for part in result.parts if part.chart is not None and part.uvs is not None]
    if not mapped:
        return None
    starts = np.cumsum([0] + [len(chart.surface.points) for chart, _ in mapped])
    working = (
        np.concatenate([chart.surface.points for chart, _ in mapped]),
        np.concatenate([chart.surface.triangles + starts[k] for k, (chart, _) in enumerate(mapped)]),
    )
    uvs = np.concatenate([uvs for _, uvs in mapped]).view(float).reshape(-1, 3, 2)
    along_u = np.concatenate([chart.surface.vectors_in_space(np.exp(1j * chart.angles)) for chart, _ in mapped])
    closest = ClosestPoints(*working)
    polygons = Polygons(faces.corners, faces.face_sizes, len(faces.points))
    points = prepared.unit_scale.inward(faces.points)
    face_of = polygons.corner_faces
    corners = polygons.corners
    mirrored = np.isin(np.arange(3), prepared.settings.symmetry)
    sides, face_sides = (np.where(mirrored & (p < 0), -1, 1) for p in (points, polygons.face_centres(points)))
    normals = polygons.face_normals(points)
    facing = unit(sum_at(corners, normals[face_of], len(points))) * sides, normals * face_sides
    transfer = Transfer(working, closest, points * sides, corners, face_of, facing)

    # Make each corner beyond a seam an exact image of its vertex: a turn by right angles and a whole shift.
    estimate = transfer.corner_values(uvs, extrapolate=True)
    own = transfer.vertex_values(uvs)[corners]
    here = transfer.face_triangles[face_of]
    there = transfer.vertex_triangles[corners]
    carried = _carried(along_u[there], closest.normals[there], closest.normals[here])
    turn = nearest_axis(dot(carried, along_u[here]) + 1j * dot(carried, np.cross(closest.normals[here], along_u[here])))
    turned = (own @ [1, 1j]) * np.where(norm(estimate - own) == 0, 1, turn)
    image = turned + np.round(estimate @ [1, 1j] - turned)
    flat = as_rows(image)
    return SeamlessMap(flat, (flat + flat[polygons.following]) / 2, along_u[transfer.face_triangles] * face_sides)


def _carried(vectors: Floats, start: Floats, end: Floats) -> Floats:
    """The vectors after the least rotation that takes the normals `start` to `end`."""
    axes = np.cross(start, end)
    swept = np.cross(axes, vectors)
    return vectors + swept + np.cross(axes, swept) / (1 + dot(start, end)).clip(min=1e-3)[:, None]
