"""Keeping a model exact: adding a snapped primitive with the relations it suggests, and solving again."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, SolverError
from ..core.progress import SILENT, Progress
from ..optimize.augmented_lagrangian.problem import Solution, Status
from .contacts import SAME_RADIUS, propose, share_stroke
from .directions import infer_directions
from .fitting import fit_model, fit_part, misfit
from .primitive import Part, Relation
from .relations import describe
from .search import image_size
from .shapes.base import unit
from .shapes.tubes import Tube

_COLLAPSED = 0.15  # of what a length was: relations that leave less are met only by flattening a part
_TORN = 0.07  # of a part's size: relations that move it further from its strokes do not describe the drawing
_FREE_OF_DEPTH = ("PARALLEL", "ORTHOGONAL", "EQUAL_RADIUS")


class Assembly(NamedTuple):
    """`parts` that were not touched are the very objects that came in."""

    parts: list[Part]
    inferred: list[Relation]
    warnings: list[str]


def add_part(
    parts: Sequence[Part],
    relations: Sequence[Relation],
    new: int,
    angle: float,
    refused: Sequence[Relation] = (),
    progress: Progress = SILENT,
) -> Assembly:
    """Infer the relations of `parts[new]`, for directions within `angle`, and solve all that hangs together with it.

    An inferred relation is only a guess: one that contradicts the others or the strokes is left out, with a warning.
    Those that the user has `refused` are not proposed again.
    """
    parts, warnings = _without_borrowed_rims(parts, new), list[str]()
    tied = {index for relation in relations for index, _ in relation.members} - {new}
    directions = infer_directions(parts, new, angle, tied)
    # Strokes may hardly show a tilt, and the depths of the rims depend on it, so the directions are settled first.
    turned = _solve(parts, directions, [new], SILENT)[0] if directions else parts
    turned = [parts[index] if index in tied else part for index, part in enumerate(turned)]
    contacts, placed = _choose_contacts(turned, relations, new)
    known = {relation.key for relation in (*relations, *refused)}
    inferred = [found for found in directions + contacts if found.key not in known]
    while inferred:
        solved, solution, used = _solve(placed, [*relations, *inferred], [new], progress)
        if solution.status is Status.CONVERGED and not _collapsed(parts, solved) and not _torn(parts, solved):
            return Assembly(solved, inferred, warnings)
        blamed = max((used[index] for index in solution.conflict), default=-1) - len(relations)
        dropped = inferred.pop(blamed if blamed >= 0 else -1)
        warnings.append(f"{describe(dropped, parts)} was left out: it does not agree with the rest of the model.")
    solved, _, more = solve(parts, relations, [new], progress)
    return Assembly(solved, [], warnings + more)


def solve(
    parts: Sequence[Part], relations: Sequence[Relation], changed: Sequence[int], progress: Progress = SILENT
) -> Assembly:
    """Problem 2 for the parts `changed` and all that relations join to them."""
    solved, solution, used = _solve(parts, relations, changed, progress)
    if solution.status is Status.INFEASIBLE:
        names = [describe(relations[used[index]], parts) for index in solution.conflict]
        if len(names) == 1:
            raise InputError(f"{names[0]} contradicts the shape of its primitives: choose other rims or faces.")
        raise InputError(f"These relations contradict each other: {'; '.join(names)}. Switch one of them off first.")
    if flattened := _collapsed(parts, solved):
        own = [describe(r, parts) for r in relations if any(index == flattened[0] for index, _ in r.members)]
        if not own:
            raise InputError(
                f"The strokes of {parts[flattened[0]].name} do not outline such a shape: try another kind."
            )
        raise InputError(
            f"These relations contradict each other unless {parts[flattened[0]].name} shrinks to nothing: "
            f"{'; '.join(own)}. Switch one of them off first."
        )
    if solution.status is not Status.CONVERGED:
        raise SolverError("The relations could not be met from here: move the primitives closer to where they belong.")
    warnings = [f"The relations pull {parts[index].name} far off its strokes." for index in _torn(parts, solved)]
    return Assembly(solved, [], warnings)


def _without_borrowed_rims(parts: Sequence[Part], new: int) -> list[Part]:
    """Where a tube passes behind a slightly wider one, it may have taken that one's rim. It gives it back."""
    parts, frame = list(parts), parts[new].view
    tubes = [index for index, part in enumerate(parts) if isinstance(part.shape, Tube)]
    for old, *ends in itertools.product(tubes if new in tubes else [], (0, 1), (0, 1)):
        rims = list(zip((new, old), ends, strict=True))
        ours, theirs = (parts[index].stroke(end, frame) for index, end in rims)
        if old != new and share_stroke(ours, theirs, parts[new].noise):
            (narrow, index, end), (wide, *other) = sorted((parts[i].features(frame)[e].radius, i, e) for i, e in rims)
            part, tilt = parts[index], parts[other[0]].features(frame)[other[1]].normal[2]
            if narrow < SAME_RADIUS * wide and wide * abs(tilt) > part.noise and end in part.tips[:, 0]:
                kept = part.curves != end
                samples = {name: getattr(part, name)[kept] for name in ("points", "smooth", "weights", "curves")}
                parts[index] = fit_part(replace(part, **samples), exactly=True)
    return parts


def _groups(count: int, relations: Sequence[Relation]) -> np.ndarray:
    """A label for each part, the same for those that the relations join."""
    labels = np.arange(count)
    for relation in relations:
        joined = labels[[index for index, _ in relation.members]]
        labels[np.isin(labels, joined)] = joined[0]
    return labels


def _solve(
    parts: Sequence[Part], relations: Sequence[Relation], changed: Sequence[int], progress: Progress
) -> tuple[list[Part], Solution, list[int]]:
    """Also returns the indices of the relations that took part, to which the solution's conflict refers."""
    labels = _groups(len(parts), relations)
    places = {int(index): place for place, index in enumerate(np.flatnonzero(np.isin(labels, labels[list(changed)])))}
    used = [number for number, relation in enumerate(relations) if relation.members[0][0] in places]
    own = [Relation(relations[n].kind, tuple((places[i], f) for i, f in relations[n].members)) for n in used]
    solved, solution = fit_model([parts[index] for index in places], own, progress)
    return [solved[places[index]] if index in places else part for index, part in enumerate(parts)], solution, used


def _collapsed(before: Sequence[Part], after: Sequence[Part]) -> list[int]:
    return [
        index
        for index, (old, new) in enumerate(zip(before, after, strict=True))
        if old is not new and (new.shape.dimensions(new.x) < _COLLAPSED * old.shape.dimensions(old.x)).any()
    ]


def _torn(before: Sequence[Part], after: Sequence[Part]) -> list[int]:
    def is_torn(old: Part, new: Part) -> bool:
        allowed = _TORN * image_size(old.shape, old.x)
        return np.abs(new.x - old.x).max() > allowed and misfit(new) > misfit(old) + allowed

    return [index for index, pair in enumerate(zip(before, after, strict=True)) if is_torn(*pair)]


def _choose_contacts(
    parts: Sequence[Part], relations: Sequence[Relation], new: int
) -> tuple[list[Relation], list[Part]]:
    """The proposals that agree in depth, and the parts moved to those depths.

    Parts that no relation ties in depth may slide along the line of sight, so the first proposal between two such
    groups is free. Later ones must hold where the first has put them.
    """
    groups = _groups(len(parts), [relation for relation in relations if relation.kind not in _FREE_OF_DEPTH])
    sight = parts[new].view[:3, 2]
    slides = np.array([abs(unit(part.view[:3, 2]) @ unit(sight)) > 1 - 1e-9 for part in parts])
    seated = [member for r in relations if r.kind in ("CONCENTRIC", "ON_SPHERE") for member in r.members]
    depths, granted, chosen = np.zeros(len(parts)), set[object](("seat", member) for member in seated), []
    for proposal in propose(parts, new):
        others = [index for index, _ in proposal.relations[0].members if index != new]
        if granted.intersection(proposal.claims) or depths[others[0]] != depths[others[-1]]:
            continue
        ours, theirs = groups == groups[new], groups == groups[others[0]]
        missing = proposal.shift + depths[others[0]] - depths[new]
        free = groups[new] != groups[others[0]]
        if (
            free
            and proposal.settles_depth
            and slides[ours].all()
            and (ours.sum() <= theirs.sum() or not slides[theirs].all())
        ):
            depths[ours] += missing
        elif free and proposal.settles_depth and slides[theirs].all():
            depths[theirs] -= missing
        elif abs(missing) > proposal.slack:
            continue
        if proposal.slack < np.inf:
            groups[np.isin(groups, groups[others])] = groups[new]
        granted.update(proposal.claims, proposal.implies)
        chosen += proposal.relations
    return chosen, [_deeper(part, depth * sight) if depth else part for part, depth in zip(parts, depths, strict=True)]


def _deeper(part: Part, offset: np.ndarray) -> Part:
    return replace(part, x=part.shape.moved(part.x, np.linalg.solve(part.view[:3, :3], offset)))
