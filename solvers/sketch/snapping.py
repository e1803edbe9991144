"""Problem 1: snapping one primitive to a drawing, at once or from move to move of a drag."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from .drawing import Drawing
from .fitting import fit_primitive
from .matching import Match, match
from .messages import Placement
from .pairing import paired_starts
from .primitive import Primitive
from .search import TAKEN, Start, cost_of, glance, image_size, loose_corners, search, sharpness
from .shapes import SHAPES
from .shapes.base import norm
from .shapes.tubes import Tube

_LEAST_COVERAGE = 0.28  # of the visible outline; less lies on strokes by chance
_MOST_COST = 1.1  # A result that is dearer than this to reach lies on strokes that the user did not mean.
_VARIATIONS = 200
_FINALISTS = 5  # the candidates that are fitted
_ROUNDS = 5  # of matching and fitting
_DRAG_VARIATIONS = 24  # half as many for a generalized cylinder, whose paired starts are nearly right
_PAIRS = 4
_DRAG_PAIRS = 2
_LOYALTY = 4.0  # The placement weighs more in the last choice than in the search, which must keep options open.
_TWIN_COST = 0.4  # the most that a turn costs: hidden lines that are missing outweigh it
_USUAL_TURN = np.radians(25)
_WHOLE = 0.85  # of what shows of its rims: a tube with this much on strokes has found both
_TELLING = 50  # On fewer samples than this, the halves of a rim are hard to tell apart.
_RESIZE = np.log(3.5)  # the boldest change of proportions in a drag
_RESIZE_COST = 0.25  # of a factor e
_FURTHER = (0.03, 0.07, 0.12, 0.18)  # shares of its length at which a missing rim is looked for
_FIRST_SMOOTHING = 2.0


class _Finalist(NamedTuple):
    doubt: float
    match: Match


def snap(drawing: Drawing, placement: Placement, taken: Mask) -> Primitive:
    """The primitive on the strokes near `placement`. `taken` marks the strokes of other primitives."""
    blank, starts = _starts(drawing, placement, _PAIRS)
    shape = blank.shape
    tried: list[Floats] = []
    finalists = []
    for candidate in search(drawing, shape, starts, taken, _VARIATIONS):
        if len(tried) == _FINALISTS:
            break
        if candidate.cost >= _MOST_COST or (tried and _alike(drawing, blank, np.array(tried), candidate.x).any()):
            continue
        tried.append(candidate.x)
        found = _refine(drawing, replace(blank, x=shape.complete(candidate.x)), _ROUNDS)
        if found is None:
            continue
        # Fitting may carry a candidate far. A free form has more ways to change than the search can price.
        cost = candidate.cost if shape.smoothers else cost_of(shape, starts, found.primitive.x)
        # Good merits differ mostly by what is hidden, so they are drawn together; poor ones are spread out.
        doubt = 1 / max(_merit(drawing, found, taken), 0.05) + _LOYALTY * cost
        finalists.append(_Finalist(doubt, found))
    if not finalists:
        raise _no_strokes(blank)
    best = min(finalists, key=lambda finalist: finalist.doubt)
    return _facing(drawing, _with_rims(drawing, best.match, taken))


def preview(
    drawing: Drawing, placement: Placement, taken: Mask, former: Primitive | None, move: int
) -> Primitive | None:
    """A step toward what `snap` finds, from the `former` preview. `move` counts the steps. None if nothing is near."""
    blank, starts = _starts(drawing, placement, _DRAG_PAIRS)
    count = _DRAG_VARIATIONS // 2 if blank.shape.smoothers else _DRAG_VARIATIONS
    if not blank.shape.smoothers:
        starts += _resized_starts(drawing, placement, former, move)
    best = glance(drawing, blank.shape, starts, taken, count, move, former.x if former else None)
    if best.cost >= _MOST_COST:
        return None
    if former and _alike(drawing, blank, former.x, best.x):
        primitive = replace(former, rough=blank.rough)
    else:
        primitive = replace(blank, x=blank.shape.complete(best.x))
    found = _refine(drawing, primitive, 1)
    return found.primitive if found else None


def finish(drawing: Drawing, previewed: Primitive, taken: Mask) -> Primitive:
    """The preview that the user let go of, fitted to the end."""
    if found := _refine(drawing, previewed, _ROUNDS):
        return _facing(drawing, _with_rims(drawing, found, taken))
    raise _no_strokes(previewed)


def _with_rims(drawing: Drawing, found: Match, taken: Mask) -> Primitive:
    """Look a little past the ends of a tube that lacks a rim, or much of one: it may have stopped short."""
    for end in (0, 1):
        primitive = found.primitive
        shape = found.primitive.shape
        if isinstance(shape, Tube) and (end not in primitive.curves or found.feature_coverage < _WHOLE):
            starts = [Start(shape.lengthened(primitive.x, end, share)) for share in _FURTHER]
            x = shape.complete(search(drawing, shape, starts, taken, _DRAG_VARIATIONS)[0].x)
            longer = _refine(drawing, replace(primitive, x=x), 3)
            if (
                longer
                and end in longer.primitive.curves
                and _merit(drawing, longer, taken) > _merit(drawing, found, taken)
            ):
                found = longer
    return found.primitive


def _facing(drawing: Drawing, primitive: Primitive) -> Primitive:
    """Of the primitive and its twins, the one whose hidden lines were left out, or else that nearest the placement."""
    least = 2 * sharpness(drawing, image_size(primitive.shape, primitive.x))

    trust = min(np.sum(~primitive.shape.is_silhouette[primitive.curves]) / _TELLING, 1) ** 2

    def score(twin: Primitive) -> float:
        turn = twin.shape.turn(twin.x, twin.rough) / _USUAL_TURN
        return trust * match(drawing, twin, least, 2 * least).feature_coverage - _TWIN_COST * turn**2 / (1 + turn**2)

    best = max([primitive, *(replace(primitive, x=x) for x in primitive.shape.twins(primitive.x))], key=score)
    found = None if best is primitive else _refine(drawing, best, 3)
    return found.primitive if found else primitive


def _no_strokes(primitive: Primitive) -> InputError:
    return InputError(
        f"There are no strokes near the {primitive.shape.label.lower()} that it could snap to: put it over its "
        "outline, at about the size and angle drawn."
    )


def _rough(drawing: Drawing, placement: Placement) -> Floats:
    inverse = np.linalg.inv(drawing.view)
    scale = norm(inverse[0, :3])
    centre = inverse[:3, :3] @ placement.centre + inverse[:3, 3]
    return SHAPES[placement.kind].rough(centre, placement.axes @ inverse[:3, :3].T / scale, scale * placement.extents)


def _resized_starts(drawing: Drawing, placement: Placement, former: Primitive | None, move: int) -> list[Start]:
    """The placement with other proportions, new ones on each move, and with those found so far.

    So the user need not size a primitive before it finds a flat base or a thin pole.
    """
    shape = SHAPES[placement.kind]
    random = np.random.default_rng(move)
    sides = {"SPHERE": [0, 0, 0], "BOX": [0, 1, 2]}.get(placement.kind, [0, 0, 1])  # the dimension along each axis
    stretches = list(random.uniform(-_RESIZE, _RESIZE, (2, 3))[:, sides])
    if former:
        stretches.append(np.log(shape.dimensions(former.x)[sides] * norm(drawing.view[:3, 0]) / placement.extents))
    starts = []
    for stretch in stretches:
        variants = shape.variants(_rough(drawing, placement._replace(extents=placement.extents * np.exp(stretch))))
        starts.append(Start(variants[random.integers(len(variants))], _RESIZE_COST * np.mean(stretch**2)))
    return starts


def _starts(drawing: Drawing, placement: Placement, pairs: int) -> tuple[Primitive, list[Start]]:
    """The rough primitive, still without strokes, and what the search should vary."""
    shape = SHAPES[placement.kind]
    rough = _rough(drawing, placement)
    starts = [Start(x) for x in shape.variants(rough)]
    if isinstance(shape, Tube) and shape.is_free_form:
        starts += paired_starts(drawing, shape, rough, pairs)
    blank = Primitive(
        kind=placement.kind,
        view=drawing.view,
        x=rough,
        rough=rough,
        noise=drawing.noise,
        points=np.zeros((0, 2)),
        smooth=np.zeros((0, 2)),
        weights=np.zeros(0),
        curves=np.zeros(0, int),
        tips=np.zeros((0, 4)),
        smoothing=np.full(len(shape.smoothers), _FIRST_SMOOTHING),
    )
    return blank, starts


def _alike(drawing: Drawing, primitive: Primitive, others: Floats, x: Floats) -> Mask:
    """Which of `others` look like x in the image."""
    outlines = primitive.shape.outline(np.vstack([x, others]), primitive.shape.coarse, 0.0)
    apart = 3 * sharpness(drawing, float(norm(np.ptp(outlines.points[0], axis=0))))
    offsets = outlines.points[1:] - outlines.points[0]
    across = np.abs((offsets * outlines.normals[0]).sum(axis=-1))
    return np.maximum(across, norm(offsets) / 3).max(axis=1) < apart


def _refine(drawing: Drawing, primitive: Primitive, rounds: int) -> Match | None:
    """Match and fit in turn, with a tolerance that closes in on how well the strokes were drawn."""
    shape = primitive.shape
    size = image_size(primitive.shape, primitive.x)
    least = 2 * sharpness(drawing, size)
    tolerance = max(1.4 * least, 0.03 * size)
    for round_ in range(rounds):
        found = match(drawing, primitive, least, tolerance)
        if found.coverage < _LEAST_COVERAGE:
            return None
        primitive = fit_primitive(found.primitive, exactly=0 < round_ == rounds - 1)
        tolerance = float(np.clip(8 * np.median(found.distances), least, max(1.5 * least, 0.05 * size)))
    if shape.dimensions(primitive.x).min() < drawing.noise or found.coverage * found.shares.mean() < _LEAST_COVERAGE:
        return None
    depths = shape.positions[:, 2]
    drift = primitive.x[depths].mean() - primitive.rough[depths].mean()
    return found._replace(primitive=replace(primitive, x=shape.moved(primitive.x, np.array([0, 0, -drift]))))


def _merit(drawing: Drawing, found: Match, taken: Mask) -> float:
    """The covered share of the outline. A sample counts fully if close, on a stroke that is all this primitive's."""
    shape = found.primitive.shape
    x = found.primitive.x
    reach = sharpness(drawing, image_size(shape, x))
    worth = found.shares * np.where(taken[found.strokes], TAKEN, 1) / (1 + (found.distances / reach) ** 2)
    corners = shape.corners(x, shape.outline(x, shape.coarse, 0.0))
    return float(found.coverage * worth.mean() - loose_corners(drawing, corners, reach))
