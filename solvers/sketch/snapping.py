"""Snapping one primitive to a drawing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from .drawing import Drawing
from .fitting import fit_part
from .matching import match
from .model import Part
from .pairing import paired_starts
from .search import Candidate, Start, image_size, loose_corners, search, sharpness
from .shapes import SHAPES
from .shapes.base import norm
from .shapes.tubes import Tube

_LEAST_COVERAGE = 0.3  # of the visible outline; less lies on strokes by chance
_FIRST_SMOOTHING = 2.0


class Effort(NamedTuple):
    variations: int  # of the placement, for the search
    finalists: int  # that are matched and fitted
    rounds: int  # of matching and fitting


QUICK, THOROUGH = Effort(40, 1, 3), Effort(200, 5, 5)


class Placement(NamedTuple):
    """A rough primitive in the world: the centre, the axes (rows) and the size of its bounding box."""

    kind: str
    centre: Floats
    axes: Floats
    extents: Floats


def snap(drawing: Drawing, placement: Placement, effort: Effort, seed: int = 0, hint: Part | None = None) -> Part:
    """Problem 1: the primitive on the strokes near `placement`. `hint` is the result for a placement nearby."""
    shape, inverse = SHAPES[placement.kind], np.linalg.inv(drawing.view)
    scale = norm(inverse[0, :3])
    centre = inverse[:3, :3] @ placement.centre + inverse[:3, 3]
    rough = shape.rough(centre, placement.axes @ inverse[:3, :3].T / scale, scale * placement.extents)
    starts = [Start(x) for x in shape.variants(rough)]
    if isinstance(shape, Tube) and shape.is_free_form:
        starts += paired_starts(drawing, shape, rough)
    candidates = search(drawing, shape, starts, effort.variations, seed, hint.x if hint else None)
    empty, smoothing = np.zeros((0, 2)), np.full(len(shape.smoothers), _FIRST_SMOOTHING)
    blank = Part(
        placement.kind, drawing.view, rough, rough, drawing.noise, empty, empty, empty, empty, empty, smoothing
    )
    results = []
    for candidate in _different(candidates, blank, drawing, effort.finalists):
        part, quality = _refine(drawing, replace(blank, x=shape.complete(candidate.x)), effort.rounds)
        if part is not None:
            results.append((quality - candidate.cost, part))
    if not results:
        raise InputError(
            f"There are no strokes near the {shape.label.lower()} that it could snap to: put it over its outline, at "
            "about the size and angle drawn."
        )
    best = max(results, key=lambda result: result[0])[1]
    drift = best.x[shape.positions[:, 2]].mean() - centre[2]
    return replace(best, x=shape.moved(best.x, np.array([0, 0, -drift])))


def _different(candidates: list[Candidate], blank: Part, drawing: Drawing, count: int) -> list[Candidate]:
    """The first `count` candidates that do not look like an earlier one in the image."""
    if count == 1:
        return candidates[:1]
    outlines = blank.shape.outline(np.array([c.x for c in candidates]), blank.shape.coarse, 0.0).points
    apart = 3 * sharpness(drawing, image_size(blank.shape, blank.rough))
    kept = [0]
    for index in range(1, len(candidates)):
        if len(kept) < count and norm(outlines[kept] - outlines[index]).max(axis=1).min() > apart:
            kept.append(index)
    return [candidates[index] for index in kept]


def _refine(drawing: Drawing, part: Part, rounds: int) -> tuple[Part | None, float]:
    """Match and fit in turn, with a tolerance that closes in on how well the strokes were drawn."""
    size = image_size(part.shape, part.x)
    least = 2 * sharpness(drawing, size)
    tolerance = max(1.4 * least, 0.025 * size)
    for round_ in range(rounds):
        found = match(drawing, part, tolerance)
        if found.coverage < _LEAST_COVERAGE:
            return None, 0.0
        part = fit_part(found.part, exactly=round_ == rounds - 1)
        tolerance = float(np.clip(5 * np.median(found.distances), least, max(1.5 * least, 0.05 * size)))
    shape = part.shape
    if shape.dimensions(part.x).min() < drawing.noise:
        return None, 0.0
    closeness = np.mean(1 / (1 + (2 * found.distances / least) ** 2))
    loose = loose_corners(drawing, shape.corners(part.x, shape.outline(part.x, shape.coarse, 0.0)), 0.65 * least)
    return part, float(found.coverage * closeness * found.ownership - loose)
