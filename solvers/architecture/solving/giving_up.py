"""Flat faces within a largest deviation. Where both cannot be had, as few faces as will do are left warped."""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.progress import Progress
from ...mesh.polygons import NONE, Polygons
from ..constraints.deviation import Band
from .projection import Projection

_PATIENCE = 5  # steps without gain
_STUBBORN_STEPS = 12
_SHARES = (0.15, 0.25, 0.4, 0.6, 1.0, 1.0)  # of the faces that are still over: the most to give up in each round


def flatten_or_give_up(
    projection: Projection, window_faces: Ints, counted: Mask, hardest_pull: float, progress: Progress
) -> None:
    """The first constraint is the warp of windows in `window_faces`, of which the `counted` should be flat.

    One face that is let go frees a whole row of others from its twist, so they are given up a few at a time.
    `hardest_pull` is the most that one face's warp may pull at its corners, against the surface's pull of 1 per edge.
    """
    model = projection.model
    warp = projection.tightenings[0]
    warp.heaviest = np.minimum(warp.heaviest, np.full(len(counted), hardest_pull / projection.tolerance))
    counted = counted.copy()
    for done, share in enumerate(_SHARES):
        start = model.variables.x.copy()
        projection.run(progress.part(done, len(_SHARES)), "Planarizing", _PATIENCE, counted)
        if np.array_equal(start, model.variables.x) and (projection.shares[0][counted] > 1).any():
            # Every step left the band by more than it gained. Going on regardless lets the band's weights catch up.
            for _ in range(_STUBBORN_STEPS):
                projection.step()
        misses = np.zeros(len(model.mesh))
        np.maximum.at(misses, window_faces, projection.shares[0] * counted)
        if misses.max() <= 1:
            break
        given_up = _worst_apart(model.mesh, misses, share)[window_faces]
        counted &= ~given_up
        warp.heaviest = np.where(given_up, 0, warp.heaviest)
        warp.constraint.weight = np.where(given_up, 0, warp.constraint.weight)
    else:
        projection.run(progress.span(1, 1), "Planarizing", _PATIENCE, counted)
    for _, constraint in model.constraints:
        if isinstance(constraint, Band):
            constraint.pull_in(model.variables.x)
    projection.go_to(model.variables.x)


def _worst_apart(mesh: Polygons, misses: Floats, share: float) -> Mask:
    """That share of the faces whose `misses` are over 1: the worst, but unless all are wanted, no two side by side."""
    over = np.flatnonzero(misses > 1)
    if share == 1:
        return misses > 1
    neighbours = np.split(
        np.where(mesh.twins == NONE, mesh.corner_faces, mesh.corner_faces[mesh.twins]), mesh.starts[1:]
    )
    chosen = np.zeros(len(mesh), bool)
    left = share * len(over)
    for face in over[np.argsort(-misses[over], kind="stable")]:
        if left > 0 and not chosen[neighbours[face]].any():
            chosen[face] = True
            left -= 1
    return chosen
