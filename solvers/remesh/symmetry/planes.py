"""The mirror planes of a part, in any pose, exact or approximate, and which of them a layout can follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...mesh.geometry import dot, norm, sample_segments, sample_surface, unit
from ...mesh.surface import Surface

# Lengths are in quads.
EXACT = 0.04  # a shape that is this near to its image everywhere needs no fitting
_MEAN_GAP = 0.22  # up to which it counts as symmetric
_WORST_GAP = 1.3
FEATURE_GAP = 0.45  # beyond it, a feature has no image
_ROUGH_GAP = 0.8  # the mean gap of a plane that is worth refining
_BESIDE = 0.45  # a crease or a wall that runs nearer than this beside the plane leaves no room for a row of quads
_MOST_BESIDE = 0.03  # of the area
_LONGEST_BESIDE = 2.0
_SQUARELY = np.cos(np.radians(28))  # a crease that meets the plane more aslant would get a pointed quad
_FEWEST_QUADS = (10, 80, 450)  # on the piece that one, two and three planes leave: with fewer, counts lie far apart
_ALIKE = 0.05  # moments that differ by less than this share have no axes of their own
_SAME_RADIUS = 1e-4
_MOST_PARTNERS = 16
_FEW_SAMPLES = 50
_FITTING_SAMPLES = 300
_SAMPLES = 1500
_REFINEMENTS = 6
_STALLED = 0.95  # of the gap before: a plane that is too far off and gains no more is given up
_SQUARE_TO = 0.05  # the cosine below which a plane is turned to be square to those before it
_SAME_WAY = 1 - 1e-7  # a cosine
_SHORTER = 0.97  # a cut must be this much shorter than an earlier one to go before it


class Plane(NamedTuple):
    normal: Floats
    offset: float

    def heights(self, points: Floats) -> Floats:
        return points @ self.normal - self.offset

    def images(self, points: Floats) -> Floats:
        return points - 2 * self.heights(points)[:, None] * self.normal

    def turned(self, vectors: Floats) -> Floats:
        return Plane(self.normal, 0).images(vectors)


@dataclass(frozen=True)
class Mirrors:
    """Coordinates in which the first `count` coordinate planes are mirror planes."""

    axes: Floats  # its rows; a rotation
    offsets: Floats
    count: int
    gap: float  # in quads: the furthest that the shape lies from its images

    def inward(self, points: Floats) -> Floats:
        return points @ self.axes.T - self.offsets

    def outward(self, points: Floats) -> Floats:
        return (points + self.offsets) @ self.axes


def find_mirrors(surface: Surface, quads: float) -> Mirrors | None:
    """Up to three planes, square to each other, for a part that is to have so many `quads`."""
    most = sum(quads / 2 ** (index + 1) >= fewest for index, fewest in enumerate(_FEWEST_QUADS))
    if not most:
        return None
    shape = _Shape(surface, float(np.sqrt(surface.areas.sum() / quads)))
    found: list[tuple[Plane, float]] = []
    for plane in shape.candidates():
        slants = np.array([other.normal @ plane.normal for other, _ in found])
        if len(found) == 3 or (np.abs(slants) > _SQUARE_TO).any():
            continue
        plane = shape.refined(plane, [other.normal for other, _ in found])
        gap = shape.gap(plane)
        if gap < _WORST_GAP and shape.leaves_room(plane):
            found.append((plane, gap))
    if not found:
        return None
    # A long cut is met by many strips, and each that meets it twice closes.
    found.sort(key=lambda each: (each[1] > EXACT, -round(np.log(shape.cut_length(each[0])) / -np.log(_SHORTER))))
    found = found[:most]
    axes = _completed([plane.normal for plane, _ in found])
    offsets = np.zeros(3)
    for index, (plane, _) in enumerate(found):
        offsets[index] = plane.offset * (plane.normal @ axes[index])
    return Mirrors(axes, offsets, len(found), max(gap for _, gap in found))


def _completed(normals: list[Floats]) -> Floats:
    """A rotation whose first rows are the `normals`, but for the sign of a third."""
    first = normals[0]
    second = normals[1] if len(normals) > 1 else np.eye(3)[np.abs(first).argmin()]
    second = unit(second - (second @ first) * first)
    return np.array([first, second, np.cross(first, second)])


class _Shape:
    def __init__(self, surface: Surface, size: float) -> None:
        self._surface = surface
        self._size = size
        self._centre = np.average(surface.centres, axis=0, weights=surface.areas)
        samples, faces = sample_surface(surface.points, surface.triangles, _SAMPLES)
        order = np.random.default_rng(0).permutation(len(samples))
        self._samples = samples[order]
        self._normals = surface.normals[faces[order]]

    def candidates(self) -> list[Plane]:
        """The planes that roughly fit. Exact ones go first, and of those the ones with a short cut.

        A box also has diagonal planes, but their cuts are longer than those that run along its edges.
        """
        normals = [*np.eye(3), *self._own_axes()]
        normals = [each * np.sign(each[np.abs(each).argmax()]) for each in normals]
        fresh = np.abs(np.tril(np.array(normals) @ np.array(normals).T, -1)).max(axis=1) < _SAME_WAY
        planes = [Plane(each, float(each @ self._centre)) for each, new in zip(normals, fresh, strict=True) if new]
        images = np.concatenate([plane.images(self._samples[:_FEW_SAMPLES]) for plane in planes])
        gaps = norm(self._surface.closest(images).points - images).reshape(len(planes), -1) / self._size
        kept = [(plane, row.max()) for plane, row in zip(planes, gaps, strict=True) if row.mean() < _ROUGH_GAP]
        if len(kept) <= 3:
            return [plane for plane, _ in sorted(kept, key=lambda each: each[1] > EXACT)]
        waiting = [(gap > EXACT, self.cut_length(plane), plane) for plane, gap in kept]
        ordered = []
        while waiting:
            rough, shortest = min(each[:2] for each in waiting)
            place = next(i for i, each in enumerate(waiting) if each[0] == rough and _SHORTER * each[1] <= shortest)
            ordered.append(waiting.pop(place)[2])
        return ordered

    def _own_axes(self) -> list[Floats]:
        """The principal axes. Where they are not distinct, also the lines from an outermost vertex to its likes."""
        surface = self._surface
        spokes = surface.points - self._centre
        middles = surface.centres - self._centre
        weights = np.bincount(surface.tail, np.repeat(surface.areas, 3), len(spokes))
        moments, axes = np.linalg.eigh((spokes.T * weights) @ spokes + 9 * (middles.T * surface.areas) @ middles)
        alike = np.diff(moments) < _ALIKE * moments[1:]
        if not alike.any():
            return list(axes.T)
        if not alike.all():
            distinct = axes[:, 2 if alike[0] else 0]
            spokes = spokes - np.outer(spokes @ distinct, distinct)
        radii = norm(spokes)
        outermost = spokes[radii > (1 - _SAME_RADIUS) * radii.max()]
        outermost = outermost[np.unique((outermost / radii.max()).round(4), axis=0, return_index=True)[1]]
        by_distance = np.argsort(norm(outermost - outermost[0]), kind="stable")
        first, *partners = outermost[by_distance[: 1 + _MOST_PARTNERS]]
        lines = [unit(partner - first) for partner in partners]
        if not alike.all():
            lines = [*lines, unit(first)]
            lines += [np.cross(distinct, line) for line in lines]
        return [*lines, *axes.T]

    def refined(self, plane: Plane, square_to: list[Floats]) -> Plane:
        """The plane that brings the images nearest to the surface, by Gauss-Newton steps."""
        samples = self._samples[:_FITTING_SAMPLES]
        others = np.reshape(square_to, (-1, 3))
        before = np.inf
        for _ in range(_REFINEMENTS):
            normal = unit(plane.normal - others.T @ (others @ plane.normal))
            plane = Plane(normal, plane.offset + (normal - plane.normal) @ self._centre)
            images = plane.images(samples)
            feet, faces = self._surface.closest(images)
            gaps = norm(feet - images) / self._size
            stalled = gaps.mean() > max(_STALLED * before, _MEAN_GAP)
            if gaps.max() < EXACT or stalled or len(others) == 2:
                break
            before = gaps.mean()
            facing = self._surface.normals[faces]
            across = (facing @ normal)[:, None]
            by_turn = -2 * (across * (samples - self._centre) + plane.heights(samples)[:, None] * facing)
            by_turn -= by_turn @ np.vstack([others, normal]).T @ np.vstack([others, normal])
            step = np.linalg.lstsq(np.hstack([by_turn, 2 * across]), dot(feet - images, facing), rcond=1e-2)[0]
            turned = unit(normal + step[:3])
            plane = Plane(turned, plane.offset + step[3] + (turned - normal) @ self._centre)
        return plane

    def gap(self, plane: Plane) -> float:
        """In quads: the furthest that the image lies from the shape, or infinity if the two differ in other ways."""
        surface = self._surface
        images = plane.images(self._samples)
        facing = plane.turned(self._normals)
        feet, faces = surface.closest(images, facing=facing, detour=self._size)
        gaps = norm(feet - images) / self._size
        if gaps.mean() > _MEAN_GAP or np.mean(dot(surface.normals[faces], facing) < 0) > _MOST_BESIDE:
            return np.inf
        feature_gap = self._feature_gap(plane)
        if feature_gap > FEATURE_GAP:
            return np.inf
        tips = plane.images(surface.points[:: 1 + len(surface.points) // (2 * _SAMPLES)])
        return float(max(gaps.max(), feature_gap, norm(surface.closest(tips).points - tips).max() / self._size))

    def _feature_gap(self, plane: Plane) -> float:
        surface = self._surface
        edges = surface.curve_edges
        if not len(edges):
            return 0.0
        ends = surface.points[surface.tail[edges]], surface.points[surface.head[edges]]
        images = plane.images(sample_segments(*ends, self._size / 2)[0])
        return float(norm(surface.closest_on_curves(images).points - images).max() / self._size)

    def leaves_room(self, plane: Plane) -> bool:
        """Whether an edge loop can run in the plane without pointed or narrow quads beside it."""
        surface = self._surface
        parallel = np.abs(self._normals @ plane.normal) > _SQUARELY
        if np.mean(parallel & (np.abs(plane.heights(self._samples)) < _BESIDE * self._size)) > _MOST_BESIDE:
            return False
        edges = surface.curve_edges
        heights = plane.heights(surface.points[np.stack([surface.tail[edges], surface.head[edges]])]) / self._size
        heights[np.abs(heights) < EXACT / 4] = 0
        in_plane = (heights == 0).all(axis=0)
        aslant = np.abs(surface.vectors[edges] @ plane.normal) < _SQUARELY * surface.lengths[edges]
        meeting = (heights.prod(axis=0) <= 0) & ~in_plane
        beside = (np.abs(heights) < _BESIDE).all(axis=0) & aslant & ~in_plane
        return not (meeting & aslant).any() and surface.lengths[edges[beside]].sum() < _LONGEST_BESIDE * self._size

    def cut_length(self, plane: Plane) -> float:
        surface = self._surface
        heights = plane.heights(surface.points)[surface.triangles] + 1e-3 * self._size
        crossed = (heights > 0) != (np.roll(heights, -1, axis=1) > 0)
        halfedges = np.flatnonzero(crossed)
        tails = heights.ravel()[halfedges]
        shares = tails / (tails - heights.ravel()[surface.following[halfedges]])
        places = surface.points[surface.tail[halfedges]] + shares[:, None] * surface.vectors[halfedges]
        return float(norm(places[::2] - places[1::2]).sum()) + 1e-3 * self._size
