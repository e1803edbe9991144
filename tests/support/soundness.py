"""Whether its owner would accept a remeshed part, measured with Blender's own tools and not the solvers'."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import bmesh
import numpy as np
from mathutils.bvhtree import BVHTree
from mathutils.kdtree import KDTree

_SAMPLES = 4000
_CREASE = np.radians(35)
_WIDEST_MITRE = 2  # in quads
MOST_GAP, MOST_VOLUME_ERROR, MOST_COUNT_ERROR, LEAST_CREASES, MOST_IRREGULAR = 0.015, 0.03, 0.25, 0.9, 0.12


@dataclass(frozen=True)
class Soundness:
    closed_like_source: bool  # all quads, manifold, and of the source's Euler number unless that has cracks
    folded: int
    gap: float  # the greatest distance either way, over the diagonal
    volume_error: float
    count_error: float
    creases_kept: float  # the share of their length within a tenth of a quad of an edge
    irregular: float  # vertices per quad

    @property
    def faults(self) -> list[str]:
        found = {
            "topology": not self.closed_like_source,
            "folded": self.folded > 0,
            "distance": self.gap > MOST_GAP,
            "volume": self.volume_error > MOST_VOLUME_ERROR,
            "count": self.count_error > MOST_COUNT_ERROR,
            "creases": self.creases_kept < LEAST_CREASES,
            "irregular": self.irregular > MOST_IRREGULAR,
        }
        return [name for name, present in found.items() if present]


def measure(source_mesh: Any, result_mesh: Any, count: int) -> Soundness:
    """Both are Blender meshes of closed solids, in one space."""
    source, result = _at_unit_size(source_mesh, result_mesh)
    size = float(np.mean([edge.calc_length() for edge in result.edges]))
    manifold = all(edge.is_contiguous for edge in result.edges) and all(vertex.is_manifold for vertex in result.verts)
    cracked = not all(edge.is_manifold for edge in source.edges)
    all_quads = all(len(face.verts) == 4 for face in result.faces)
    return Soundness(
        closed_like_source=manifold and all_quads and (cracked or _euler(result) == _euler(source)),
        folded=sum(not all(corner.is_convex for corner in face.loops) for face in result.faces),
        gap=max(_greatest_gap(source, result), _greatest_gap(result, source)),
        volume_error=abs(result.calc_volume() / source.calc_volume() - 1),
        count_error=abs(len(result.faces) / count - 1),
        creases_kept=_creases_kept(source, result, size),
        irregular=sum(len(vertex.link_edges) != 4 for vertex in result.verts) / len(result.faces),
    )


def _at_unit_size(*meshes: Any) -> list[Any]:
    points = np.array([vertex.co for vertex in meshes[0].vertices])
    solids = [bmesh.new() for _ in meshes]
    for solid, mesh in zip(solids, meshes, strict=True):
        solid.from_mesh(mesh)
        bmesh.ops.translate(solid, verts=solid.verts, vec=-points.mean(axis=0))
        bmesh.ops.scale(solid, verts=solid.verts, vec=[1 / np.linalg.norm(np.ptp(points, axis=0))] * 3)
        solid.normal_update()
    return solids


def _euler(solid: Any) -> int:
    return len(solid.verts) - len(solid.edges) + len(solid.faces)


def _greatest_gap(start: Any, end: Any) -> float:
    corners = np.array([[corner.vert.co for corner in triangle] for triangle in start.calc_loop_triangles()])
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    random = np.random.default_rng(0)
    chosen = corners[random.choice(len(corners), _SAMPLES, p=areas / areas.sum())]
    samples = np.einsum("nc,ncx->nx", random.dirichlet([1, 1, 1], _SAMPLES), chosen)
    tree = BVHTree.FromBMesh(end)
    return max(tree.find_nearest(point)[3] for point in [*samples, *(vertex.co for vertex in start.verts)])


def _creases_kept(source: Any, result: Any, size: float) -> float:
    steep = [edge for edge in source.edges if edge.calc_face_angle(0) > _CREASE]
    creases = [edge for network in _networks(steep) if not _is_mitre(network, size) for edge in network]
    if not creases:
        return 1.0
    wire = _along(result.edges, size / 12)
    tree = KDTree(len(wire))
    for index, point in enumerate(wire):
        tree.insert(point, index)
    tree.balance()
    return float(np.mean([tree.find(point)[2] < size / 10 for point in _along(creases, size / 4)]))


def _networks(edges: list[Any]) -> list[list[Any]]:
    networks, unseen = [], set(edges)
    for first in edges:
        if first not in unseen:
            continue
        unseen.remove(first)
        network = [first]
        for edge in network:
            linked = [other for vertex in edge.verts for other in vertex.link_edges if other in unseen]
            unseen.difference_update(linked)
            network += linked
        networks.append(network)
    return networks


def _is_mitre(network: list[Any], size: float) -> bool:
    """Whether steep edges are only the warped faces in the corner of a bevel: a small knot with loose ends."""
    ends = Counter(vertex for edge in network for vertex in edge.verts)
    extent = np.linalg.norm(np.ptp([vertex.co for vertex in ends], axis=0))
    return 1 in ends.values() and bool(extent < _WIDEST_MITRE * size)


def _along(edges: Any, step: float) -> Any:
    ends = np.array([[vertex.co for vertex in edge.verts] for edge in edges])
    counts = np.ceil(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / step).astype(int).clip(min=1)
    shares = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])[:, None]
    ends = np.repeat(ends, counts, axis=0)
    return ends[:, 0] * (1 - shares) + ends[:, 1] * shares
