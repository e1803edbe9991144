"""What passes between the source and the quads: the source's data one way, the seamless map the other."""

import numpy as np

from ..core.arrays import Arrays, Floats, Ints
from ..mesh.closest import ClosestPoints
from ..mesh.geometry import face_normals, norm, sum_at, unit, vertex_normals
from ..mesh.topology import heads
from ..mesh.transfer import Transfer, match_edges
from .chart import nearest_axis
from .model import fold_over
from .pipeline import RemeshResult


def locate_on_source(result: RemeshResult, layers: Arrays, edges: Ints) -> Arrays:
    """Where each vertex, quad and side lies on the input, and the corner `layers` carried over under their keys.

    A layer is (input triangles, 3, width), and is extrapolated over seams if its key starts with "uv". `edges` are
    the input's edges that hold data.
    """
    mesh, quads, points = result.model.sizing.mesh, result.quads, result.model.frame.inward(result.points)
    normals = vertex_normals(points, quads), face_normals(points, quads)
    face_of = np.arange(quads.size) // 4
    transfer = Transfer(mesh[:2], result.model.sizing.closest, points, quads.ravel(), face_of, normals)
    found = {key: transfer.corner_values(values, key.startswith("uv")) for key, values in layers.items()}
    if len(edges):
        found["side_edges"] = match_edges(mesh.points, edges, points[quads.ravel()], points[heads(quads)])
    return found | {
        "vertex_triangles": transfer.vertex_triangles,
        "vertex_weights": transfer.vertex_weights,
        "face_triangles": transfer.face_triangles,
    }


def map_on_polygons(result: RemeshResult, points: Floats, corners: Ints, face_sizes: Ints) -> Arrays:
    """The integer-grid map at the corners of polygons that lie on the input, and the field's direction on each.

    One unit of the map is one quad. Parts that the fallback made have no map; their faces take the nearest part's.
    """
    model = result.model
    mapped = [(part.chart, part.uvs) for part in result.parts if part.chart is not None and part.uvs is not None]
    if not mapped:
        return {}
    starts = np.cumsum([0] + [len(chart.surface.points) for chart, _ in mapped])
    working = (
        np.concatenate([chart.surface.points for chart, _ in mapped]),
        np.concatenate([chart.surface.triangles + starts[k] for k, (chart, _) in enumerate(mapped)]),
    )
    uvs = np.concatenate([uvs for _, uvs in mapped]).view(float).reshape(-1, 3, 2)
    along_u = np.concatenate([chart.surface.vectors_in_space(np.exp(1j * chart.angles)) for chart, _ in mapped])
    closest, face_of = ClosestPoints(*working), np.repeat(np.arange(len(face_sizes)), face_sizes)
    points = model.frame.inward(points)
    following = np.arange(len(corners)) + 1
    following[np.cumsum(face_sizes) - 1] -= face_sizes
    normals = sum_at(face_of, np.cross(points[corners], points[corners[following]]), len(face_sizes))
    sides = np.where(fold_over(points, model.settings.symmetry) == points, 1, -1)
    face_sides = np.where(sum_at(face_of, points[corners] - fold_over(points[corners], model.settings.symmetry) / 2, len(face_sizes)) < 0, -1, 1)
    face_sides = np.where(np.isin(np.arange(3), model.settings.symmetry), face_sides, 1)
    facing = unit(sum_at(corners, normals[face_of], len(points))) * sides, unit(normals) * face_sides
    transfer = Transfer(working, closest, points * sides, corners, face_of, facing)

    # Make each corner beyond a seam an exact image of its vertex: a turn by right angles and a whole shift.
    estimate, own = transfer.corner_values(uvs, extrapolate=True), transfer.vertex_values(uvs)[corners]
    here, there = transfer.face_triangles[face_of], transfer.vertex_triangles[corners]
    bend = np.cross(closest.normals[there], closest.normals[here])
    carried = along_u[there] + np.cross(bend, along_u[there])
    carried += np.cross(bend, carried - along_u[there]) / (1.001 + (closest.normals[there] * closest.normals[here]).sum(axis=1))[:, None]
    across = np.cross(closest.normals[here], along_u[here])
    turn = nearest_axis((carried * along_u[here]).sum(axis=1) + 1j * (carried * across).sum(axis=1))
    turned = (own @ [1, 1j]) * np.where(norm(estimate - own) == 0, 1, turn)
    image = turned + np.round(estimate @ [1, 1j] - turned)
    return {"map": np.column_stack([image.real, image.imag]), "field": along_u[transfer.face_triangles] * face_sides}
