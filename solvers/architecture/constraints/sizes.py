"""Edge lengths, panel areas and the enclosed volume."""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.geometry import dot, norm, sum_at
from ...mesh.polygons import Polygons
from ...mesh.topology import components
from ...optimize.guided_projection import Block, Quadratic
from ..shared.model import SHORTEST, TINY, Model


def _bound_lengths(half_squares: Quadratic, shortest: Floats, longest: Floats) -> None:
    """Bound a term of half squared lengths, which start at about one, so that its errors are relative."""
    half_squares.low = shortest**2 / 2
    half_squares.high = longest**2 / 2
    half_squares.unit = 2 * np.clip(0.5, half_squares.low, half_squares.high)


class EdgeLengths(Quadratic):
    """The `chosen` edges are between `shortest` and `longest`, which may be equal, and may be given per edge."""

    def __init__(self, model: Model, chosen: Mask, shortest: Floats | float, longest: Floats | float) -> None:
        lengths = model.lengths[chosen]
        vectors = model.edge_vectors[chosen]
        super().__init__(vectors.dot(vectors) * 0.5)
        _bound_lengths(self, shortest / lengths, longest / lengths)


class EqualLengths(Quadratic):
    """The `chosen` edges have one length, whichever that turns out to be."""

    def __init__(self, model: Model, chosen: Mask) -> None:
        vectors = model.edge_vectors[chosen]
        lengths = model.lengths[chosen]
        square = model.variables.add("common squared length", np.ones(1))
        super().__init__((vectors.dot(vectors) * (lengths / lengths.mean()) ** 2 - square) * 0.5)


class AreaVectors(Quadratic):
    """Each face's area vector is half the sum of the cross products of its consecutive corners."""

    def __init__(self, model: Model, vectors: Block) -> None:
        mesh = model.mesh
        sizes = _start_areas(model)
        crosses = model.points[mesh.corners].cross(model.points[mesh.heads]) * (0.5 / sizes[mesh.corner_faces, None])
        rows = np.arange(3 * len(mesh)).reshape(-1, 3)
        super().__init__((crosses, rows[mesh.corner_faces]), (vectors * -1.0, rows))


def _start_areas(model: Model) -> Floats:
    return np.maximum(model.mesh.face_areas(model.start), SHORTEST**2)


def _area_vectors(model: Model, purpose: str) -> Block:
    """Each face's area vector over its area at the start."""
    start = model.mesh.area_vectors(model.start) / _start_areas(model)[:, None]
    return model.auxiliary("area vectors", start, lambda vectors: AreaVectors(model, vectors), purpose)


class PanelAreas(Quadratic):
    """Each face's area is between `smallest` and `largest`."""

    def __init__(self, model: Model, smallest: float, largest: float) -> None:
        areas = _start_areas(model)
        vectors = _area_vectors(model, "the panel areas")
        super().__init__(vectors.dot(vectors) * 0.5)
        _bound_lengths(self, smallest / areas, largest / areas)


class Volume(Quadratic):
    """The mesh encloses `volume`: a third of the sum of its faces' area vectors times their centres.

    Each border loop is closed by a lid through its centre at the start.
    """

    dense = True

    def __init__(self, model: Model, volume: float) -> None:
        mesh = model.mesh
        points = model.points
        areas = _start_areas(model)
        shares = (areas / mesh.sizes / 3)[mesh.corner_faces]
        cones = _area_vectors(model, "the volume")[mesh.corner_faces].dot(points[mesh.corners]) * shares
        tails, heads, centres = _lids(mesh, model.start)
        lids = points[heads].cross(points[tails]).dot(centres / 6)
        # Scaled so that its gradient is as long as those of the local constraints.
        scale = np.sqrt(len(mesh)) / areas.sum()
        super().__init__(*((part * scale, np.zeros(part.shape, int)) for part in (cones, lids)))
        self.low = self.high = volume * scale
        self.unit = abs(volume) * scale


def enclosed_volume(mesh: Polygons, points: Floats) -> float:
    """As `Volume` measures it; negative if the normals point inward."""
    tails, heads, centres = _lids(mesh, points)
    cones = dot(mesh.area_vectors(points), mesh.face_centres(points)).sum() / 3
    return float(cones + dot(np.cross(points[heads], points[tails]), centres).sum() / 6)


def _lids(mesh: Polygons, points: Floats) -> tuple[Ints, Ints, Floats]:
    """The border's halfedges, and the centre of each one's loop."""
    border = mesh.edge_face_counts[mesh.corner_edges] == 1
    tails = mesh.corners[border]
    heads = mesh.heads[border]
    loops = components(len(points), tails, heads)[tails]
    lengths = norm(points[heads] - points[tails])
    sums = sum_at(loops, (points[tails] + points[heads]) * lengths[:, None] / 2, len(points))
    return tails, heads, sums[loops] / np.maximum(np.bincount(loops, lengths, len(points))[loops, None], TINY)
