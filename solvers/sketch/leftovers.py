"""What a snapped primitive leaves unexplained. A small distance to the strokes that it took says nothing of those."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Mask
from .drawing import Drawing
from .fitting import misfit
from .primitive import Primitive
from .search import image_size
from .shapes.base import norm

_LEFT = 0.4  # A stroke with this share of it off every primitive is left over.
_SCRAP = 0.1  # of the primitive's size: less is a slip of the pen
_ROOM = 0.1  # of the primitive's size: how far past the rough placement its strokes may lie
_MUCH = 0.12  # of the samples that the primitive has
_CORNERS = 3  # Strokes that leave from so many of its corners are of one figure with it, however it was placed.
_SHRUNK = 0.75  # of its placement: a primitive that came out smaller may have stopped short of its strokes
_POOR = 0.012  # of its size, beside the noise: a primitive that is further off its strokes is of the wrong kind


class Leftovers(NamedTuple):
    notes: list[str]
    warnings: list[str]


def leftovers(drawing: Drawing, taken: Mask, primitive: Primitive) -> Leftovers:
    """Strokes of parts still to come get a note. Those that seem to be of this part get a warning."""
    shape = primitive.shape
    label = shape.label.lower()
    size = image_size(shape, primitive.x)
    reach = drawing.step + 3 * drawing.noise
    off = cKDTree(primitive.smooth).query(drawing.smooth)[0] > reach
    shares = np.bincount(drawing.owners, off) / drawing.counts
    left = (shares > _LEFT) & (shares * drawing.lengths > _SCRAP * size) & ~taken
    notes = [f"{left.sum()} of {len(left)} strokes belong to no primitive yet."] if left.any() else []

    corners = shape.corners(primitive.x, shape.outline(primitive.x, shape.coarse, 0.0))
    tips = np.array([stroke.path[[0, -1]] for stroke in drawing.strokes])
    at_corner = (norm(tips[:, :, None] - corners) < 2 * reach).any(axis=1) & left[:, None]
    rough = shape.outline(shape.complete(primitive.rough), shape.fine, 0.0).points[shape.fine.beyond < 0]
    within = np.bincount(drawing.owners, off & _amid(drawing.smooth, rough, _ROOM * size)) > _LEFT * drawing.counts
    # A stroke that leaves from a corner, or that follows the outline and then strays from it.
    attached = at_corner.any(axis=1) | (left & (shares < 1 - _LEFT))
    own = attached if at_corner.any(axis=0).sum() >= _CORNERS else attached & within
    if (shape.dimensions(primitive.x) < _SHRUNK * shape.dimensions(shape.complete(primitive.rough))).any():
        beyond = ~_amid(drawing.smooth, primitive.smooth, reach)
        own = own | (left & within & (np.bincount(drawing.owners, beyond) > _LEFT * drawing.counts))
    warnings = []
    if np.sum(shares * drawing.counts * own) > _MUCH * len(primitive.smooth):
        warnings.append(
            f"The {label} leaves {own.sum()} of the strokes around it unexplained. Unless they are of another part, "
            "try another kind, or turn it as it is drawn and snap again."
        )
    if (distance := misfit(primitive)) > 1.5 * drawing.noise + _POOR * size:
        warnings.append(
            f"The {label} is {distance / size:.0%} of its size off its strokes: try another kind, or draw without "
            "perspective."
        )
    return Leftovers(notes, warnings)


def _amid(points: Floats, cloud: Floats, margin: float) -> Mask:
    """Which points lie within `margin` of the convex hull of `cloud`, about."""
    directions = np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2).T
    return (points @ directions < (cloud @ directions).max(axis=0) + margin).all(axis=1)
