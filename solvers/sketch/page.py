"""A drawing and the ways to read it: as an orthographic view and, if it has an oblique figure, as an oblique one."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from . import snapping
from .drawing import Drawing
from .messages import DrawnLines, Mark, Placement
from .oblique import Slant, find_slant
from .primitive import Primitive
from .search import image_size, sharpness
from .shapes.base import norm

_DOUBT = 0.1  # by how much more of the strokes the less likely reading must explain


class _Warp(NamedTuple):
    """An affine map of the world."""

    matrix: Floats
    centre: Floats

    def __call__(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.matrix.T + self.centre

    def inverse(self) -> "_Warp":
        return _Warp(np.linalg.inv(self.matrix), self.centre)


class Reading(NamedTuple):
    drawing: Drawing
    taken: Mask  # the strokes of other primitives
    warp: _Warp  # from the strokes as drawn to those of `drawing`
    slant: Slant | None = None

    def as_drawn(self, points: Floats) -> Floats:
        """Points of this reading's image, in the world where they lie on the user's strokes."""
        return self.warp.inverse()(self.drawing.to_world(points))

    def placed(self, placement: Placement) -> Placement:
        """A rough primitive in this reading. One of the oblique figure's kind is turned as that is."""
        placement = placement._replace(centre=self.warp(placement.centre))
        if self.slant is None or placement.kind != self.slant.kind:
            return placement
        view = self.drawing.view[:3, :3]
        axes = self.slant.axes @ view.T / norm(view[0])
        turns = [np.diag([1, sign, sign]) for sign in (1, -1)]
        if placement.kind == "BOX":
            orders = itertools.permutations(np.eye(3))
            signs = itertools.product((1, -1), repeat=3)
            turns = [np.array(order) * sign for order, sign in itertools.product(orders, signs)]
        proper = [turn @ axes for turn in turns if np.linalg.det(turn) > 0]
        return placement._replace(axes=max(proper, key=lambda turned: np.vdot(turned, placement.axes)))


class Snapped(NamedTuple):
    primitive: Primitive
    reading: Reading


class Page:
    def __init__(self, drawn: DrawnLines, others: Sequence[Primitive]) -> None:
        drawing = Drawing(drawn.lines, drawn.rotation, drawn.marks)
        self.plain = Reading(drawing, drawing.strokes_under(others), _Warp(np.eye(3), np.zeros(3)))
        self.oblique = None
        if drawn.may_be_oblique and (slant := find_slant(drawing)):
            narrowing = np.eye(3)
            narrowing[:2, :2] = slant.narrowing
            warp = _Warp(drawn.rotation @ narrowing @ drawn.rotation.T, drawing.to_world(slant.centre))
            marks = [Mark(warp(mark.point), mark.is_silhouette) for mark in drawn.marks]
            narrowed = Drawing([warp(line) for line in drawn.lines], drawn.rotation, marks)
            # The others were snapped in either reading.
            taken = narrowed.strokes_under([*others, *(_warped(other, warp) for other in others)])
            self.oblique = Reading(narrowed, taken, warp, slant)
            taken = drawing.strokes_under([*others, *(_warped(other, warp.inverse()) for other in others)])
            self.plain = self.plain._replace(taken=taken)

    def likeliest(self, placement: Placement) -> Reading:
        """The oblique reading for a primitive of the oblique figure's kind, unless it is placed elsewhere."""
        if self.oblique is None or self.oblique.slant is None or self.oblique.slant.kind != placement.kind:
            return self.plain
        place = np.linalg.solve(self.plain.drawing.view, [*placement.centre, 1])[:2]
        return self.oblique if norm(place - self.oblique.slant.centre) < self.oblique.slant.size else self.plain

    def snap(self, placement: Placement, previewed: Snapped | None = None) -> Snapped:
        """The primitive in the reading in which it explains most. A preview stands for the search in its reading."""
        likeliest = previewed.reading if previewed else self.likeliest(placement)
        found = []
        failure = None
        for reading in (self.plain, self.oblique) if self.oblique else (self.plain,):
            try:
                if previewed and reading is previewed.reading:
                    primitive = snapping.finish(reading.drawing, previewed.primitive, reading.taken)
                else:
                    primitive = snapping.snap(reading.drawing, reading.placed(placement), reading.taken)
                found.append(Snapped(primitive, reading))
            except InputError as error:
                failure = error
        if failure and not found:
            raise failure
        return max(found, key=lambda snapped: _explained(snapped) * (1 + _DOUBT * (snapped.reading is likeliest)))


def _warped(primitive: Primitive, warp: _Warp) -> Primitive:
    """With its strokes moved; nothing else of it is right then."""
    view = primitive.view.copy()
    view[:3, :3] = warp.matrix @ view[:3, :3]
    view[:3, 3] = warp(view[:3, 3])
    return replace(primitive, view=view)


def _explained(snapped: Snapped) -> float:
    """The share of the drawing's samples that the primitive has, each counted by how near it lies."""
    primitive = snapped.primitive
    drawing = snapped.reading.drawing
    reach = sharpness(drawing, image_size(primitive.shape, primitive.x))
    outline = primitive.shape.outline(primitive.x, primitive.shape.fine, 0.0)
    offsets = primitive.smooth[:, None] - outline.points
    nearest = norm(offsets).argmin(axis=1)
    distances = np.sum(offsets[np.arange(len(nearest)), nearest] * outline.normals[nearest], axis=1)
    return float(np.sum(1 / (1 + (distances / reach) ** 2)) / len(drawing.points))
