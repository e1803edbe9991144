"""How far panels are from the design, both ways, and further nodes where flat panels of that size cannot be near."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import norm, sample_segments, sample_surface
from ...mesh.polygons import Polygons
from ..shared.splitting import fanning_well, split_faces
from .design import Design, Kind

_SAMPLES_PER_PANEL = 6
_FEWEST_SAMPLES = 4000
_CURVE_STEP = 0.2  # in sides
_LAST_STRETCH = 1.6  # in sides: as much of a loose end as can lie within one panel
_AIM = 0.92  # of the limit: it may be further between the samples, and from the other diagonal of a warped quad
_ROUNDS = 6
_BESIDE_EDGE = 0.2  # in sides: a new node this near an edge goes on it
_BESIDE_NODE = 0.12  # in sides: and one this near a node would only make slivers
_ON_CURVE = 0.15  # of an edge's length: so near a curve, the edge stands for it


class Gaps(NamedTuple):
    """Samples of the distance between design and panels."""

    places: Floats  # on the design
    sizes: Floats

    @property
    def worst(self) -> float:
        return float(self.sizes.max())


def measure_gaps(mesh: Polygons, points: Floats, design: Design) -> Gaps:
    surface = design.surface
    count = max(_SAMPLES_PER_PANEL * len(mesh), _FEWEST_SAMPLES)
    triangles = fanning_well(mesh, points).triangles
    theirs = np.vstack([surface.points, sample_surface(surface.points, surface.triangles, count)[0]])
    lost = norm(ClosestPoints(points, triangles)(theirs).points - theirs)
    ours = np.vstack([points, points[mesh.edges].mean(axis=1), sample_surface(points, triangles, count)[0]])
    feet = surface.closest(ours).points
    return Gaps(np.vstack([theirs, feet]), np.append(lost, norm(feet - ours)))


def worst_joint_gap(mesh: Polygons, points: Floats, design: Design, side: float, *kinds: Kind) -> float:
    """How far the design's curves of these kinds are from the panels' edges."""
    segments = design.segments_of(*kinds)
    if not len(segments):
        return 0.0
    starts, ends = design.surface.points[segments.T]
    samples = sample_segments(starts, ends, _CURVE_STEP * side)[0]
    samples = samples[cKDTree(design.loose_ends()).query(samples)[0] > _LAST_STRETCH * side]
    edges = mesh.edges[mesh.border_edges] if kinds == (Kind.OUTLINE,) and len(mesh.border_edges) else mesh.edges
    return float(norm(ClosestPoints(points, edges)(samples).points - samples).max(initial=0))


def close_gaps(mesh: Polygons, points: Floats, design: Design, side: float, limit: float) -> tuple[Polygons, Floats]:
    """Put a node on the design wherever it is over `limit` from the panels, with triangles around it."""
    for _ in range(_ROUNDS):
        gaps = measure_gaps(mesh, points, design)
        far = np.flatnonzero(gaps.sizes > _AIM * limit)
        if not len(far):
            break
        before = len(points)
        mesh, points = _with_nodes_at(mesh, points, gaps.places[far[np.argsort(-gaps.sizes[far])]], design, side)
        if len(points) == before:
            break
    return mesh, points


def _with_nodes_at(
    mesh: Polygons, points: Floats, places: Floats, design: Design, side: float
) -> tuple[Polygons, Floats]:
    """At most one in each face, the first."""
    mesh = fanning_well(mesh, points)
    feet, triangles = ClosestPoints(points, mesh.triangles)(places)
    owners = np.repeat(np.arange(len(mesh)), mesh.sizes - 2)[triangles]
    on_edges, edges = ClosestPoints(points, mesh.edges)(feet)
    convex = mesh.face_sums((mesh.corner_angles(points) > np.pi).astype(int)) == 0
    faces = mesh.faces()
    changed = np.zeros(len(mesh), bool)
    fans = []
    nodes: list[Floats] = []
    for index in np.sort(np.unique(owners, return_index=True)[1]):
        owner = owners[index]
        node = len(points) + len(nodes)
        ends = points[mesh.edges[edges[index]]]
        if changed[owner] or norm(ends - places[index]).min() < _BESIDE_NODE * side:
            continue
        room = min(side, float(norm(np.ptp(points[faces[owner]], axis=0))) / np.sqrt(2))
        if norm(on_edges[index] - feet[index]) > _BESIDE_EDGE * room and convex[owner]:
            ring = faces[owner]
            faces[owner] = [ring[-1], ring[0], node]
            fans += [[ring[i - 1], ring[i], node] for i in range(1, len(ring))]
            changed[owner] = True
            nodes.append(places[index])
            continue
        corners = np.flatnonzero(mesh.corner_edges == edges[index])
        if changed[mesh.corner_faces[corners]].any():
            continue
        for corner, face in zip(corners, mesh.corner_faces[corners], strict=True):
            faces[face].insert(corner - mesh.starts[face] + 1, node)
            changed[face] = True
        nodes.append(_place_on_edge(places[index], ends, len(corners) == 1, design))
    points = np.vstack([points, *nodes])
    mesh = Polygons.from_faces(faces + fans, len(points))
    return split_faces(mesh, points, np.pad(changed, (0, len(fans)))), points


def _place_on_edge(place: Floats, ends: Floats, on_border: bool, design: Design) -> Floats:
    """An edge along one of the design's curves gets its new node on that curve."""
    if not len(design.surface.curve_edges):
        return place
    checked = np.vstack([ends, ends.mean(axis=0)])
    gaps = norm(design.surface.closest_on_curves(checked).points - checked)
    if on_border or gaps.max() < _ON_CURVE * norm(ends[1] - ends[0]):
        return design.surface.closest_on_curves(place[None]).points[0]
    return place
