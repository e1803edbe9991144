"""Edits to a set of singularities, and the reasons why some cannot be made.

A singularity's index is four minus its valence. The indices on a surface, or on a region bounded by features, have a
sum that its topology fixes (Poincare-Hopf), so every edit only moves index from one place to another.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh.geometry import norm
from .controls import Singularities
from .model import Model, fold_over


def nearest_parts(model: Model, points: Floats) -> Ints:
    if len(model.parts) == 1:
        return np.zeros(len(points), int)
    return np.argmin([norm(part.closest(points).points - points) for part in model.parts], axis=0)


def share_out(model: Model, singularities: Singularities | None) -> list[Singularities | None]:
    """For each part, its share of singularities that are given in the input's coordinates."""
    if singularities is None:
        return [None] * len(model.parts)
    inside = singularities.moved(model.frame.inward(singularities.points))
    inside = inside.subset((inside.points == fold_over(inside.points, model.settings.symmetry)).all(axis=1))
    part = nearest_parts(model, inside.points)
    return [inside.subset(part == index) for index in range(len(model.parts))]
