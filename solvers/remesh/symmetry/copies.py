"""Parts that are copies or mirror images of each other, so that one of them is remeshed for all."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints
from ...mesh.features import NO_CURVE
from ...mesh.geometry import dot, norm, sum_at, unit
from ...mesh.surface import Surface
from ..attempt import PartResult

_TOLERANCE = 1e-3  # of a part's radius: what float32 leaves of a small part that lies far out
_SAME_FACING = 0.95  # a cosine
_MOST_TRIES = 64  # of pairs of vertices, on a part whose vertices come in another order
_MOST_ORIGINALS = 4  # that a part is compared with


class Copy(NamedTuple):
    """A part is the part `original` under the map x -> x . turn + shift."""

    original: int
    turn: Floats
    shift: Floats

    def of(self, points: Floats) -> Floats:
        return points @ self.turn + self.shift


def find_copies(parts: list[Surface]) -> dict[int, Copy]:
    """By the part's place in the list, which is by area. An original comes before its copies."""
    originals: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    copies = {}
    for index, part in enumerate(parts):
        likes = originals[len(part.points), len(part.triangles), len(part.curve_edges), len(part.creases)]
        for original in likes[: -_MOST_ORIGINALS - 1 : -1]:
            motion = _motion(parts[original], part)
            if motion is not None:
                copies[index] = Copy(original, *motion)
                break
        else:
            likes.append(index)
    return copies


def copied(result: PartResult, copy: Copy) -> PartResult:
    """Its curves keep the numbers that they have on the original."""
    placed = result.placed
    quads = placed.quads
    side_curves = placed.side_curves
    creases = result.creases
    if np.linalg.det(copy.turn) < 0:
        creases = creases[:, [2, 1, 0, 3]]
        quads = quads[:, ::-1]
        side_curves = side_curves.reshape(-1, 4)[:, [2, 1, 0, 3]].ravel()
    placed = replace(
        placed, points=copy.of(placed.points), quads=quads, normals=placed.normals @ copy.turn, side_curves=side_curves
    )
    trouble = result.trouble.moved(copy.of)
    return replace(result, placed=placed, trouble=trouble, creases=creases, chart=None, uvs=None)


def _motion(original: Surface, part: Surface) -> tuple[Floats, Floats] | None:
    if abs(part.areas.sum() / original.areas.sum() - 1) > 10 * _TOLERANCE:
        return None
    start = original.points.mean(axis=0)
    end = part.points.mean(axis=0)
    before = original.points - start
    after = part.points - end
    reach = _TOLERANCE * norm(before).max()
    if np.abs(np.sort(norm(before)) - np.sort(norm(after))).max() > reach:
        return None
    for partners in _pairings(before, after, reach):
        left, _, right = np.linalg.svd(before.T @ after[partners])
        for flip in (1, -1):  # A flat part fits both ways, and only one of them faces right.
            turn = left * [1, 1, flip] @ right
            if norm(before @ turn - after[partners]).max() < reach and _same_surface(original, part, partners, turn):
                return turn, end - start @ turn
    return None


def _pairings(before: Floats, after: Floats, reach: float) -> Iterator[Ints]:
    """Guesses at each vertex's partner: the one of its number, then by where two outlying vertices could go."""
    yield np.arange(len(before))
    first = before[norm(before).argmax()]
    second = before[norm(np.cross(before, first)).argmax()]
    frame = np.array([first, second, np.cross(first, second)])
    radii = norm(after)
    tree = cKDTree(after)
    tries = 0
    for one in after[np.abs(radii - norm(first)) < reach]:
        fitting = np.abs(radii - norm(second)) < reach
        fitting &= np.abs(norm(after - one) - norm(second - first)) < 2 * reach
        for other in after[fitting]:
            for hand in (1, -1):
                turn = np.linalg.lstsq(frame, [one, other, hand * np.cross(one, other)], rcond=None)[0]
                distances, partners = tree.query(before @ turn)
                if distances.max() < 4 * reach:
                    yield partners
            tries += 1
            if tries == _MOST_TRIES:
                return


def _same_surface(original: Surface, part: Surface, partners: Ints, turn: Floats) -> bool:
    """Whether features lie on the same edges, and the faces round each vertex face the same way."""
    ends = [np.sort([each.tail, each.head], axis=0)[:, each.curve != NO_CURVE] for each in (original, part)]
    if {*zip(*np.sort(partners[ends[0]], axis=0).tolist(), strict=True)} != {*zip(*ends[1].tolist(), strict=True)}:
        return False
    expected = _vertex_normals(original) @ turn
    return bool((dot(expected, _vertex_normals(part)[partners]) > _SAME_FACING).all())


def _vertex_normals(surface: Surface) -> Floats:
    """Weighted by angle, so that they do not depend on how polygons were split."""
    weighted = np.repeat(surface.normals, 3, axis=0) * surface.corner_angles[:, None]
    return unit(sum_at(surface.tail, weighted, len(surface.points)))
