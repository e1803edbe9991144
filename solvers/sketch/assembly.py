"""Keeping an assembly exact: adding a snapped primitive with the relations it suggests, and solving again."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError, SolverError
from ..core.progress import SILENT, Progress
from ..optimize.augmented_lagrangian.problem import Status
from .contacts import SAME_RADIUS, Claim, Seated, leeways, propose, share_stroke
from .directions import infer_directions
from .fitting import fit_assembly, fit_primitive, misfit
from .primitive import Member, Primitive, Relation
from .relations import describe
from .search import image_size
from .shapes.base import unit
from .shapes.tubes import Tube
from .sight import Leeway

_COLLAPSED = 0.15  # of what a length was: relations that leave less are met only by flattening a primitive
_TORN = 0.07  # of a primitive's size: relations that move it further off its strokes do not describe the drawing
_FREE_OF_DEPTH = ("PARALLEL", "ORTHOGONAL", "EQUAL_RADIUS")


class Solved(NamedTuple):
    """`primitives` that were not touched are the very objects that came in."""

    primitives: list[Primitive]
    inferred: list[Relation]
    warnings: list[str]


class _Attempt(NamedTuple):
    """The primitives after a solve, whether or not it met the relations."""

    primitives: list[Primitive]
    status: Status
    conflict: list[int]  # indices of relations that cannot hold together


class _Rim(NamedTuple):
    """Rims sort by their radius."""

    radius: float
    member: Member
    tilt: float  # the Z of its normal


def add_primitive(
    primitives: Sequence[Primitive],
    relations: Sequence[Relation],
    new: int,
    angle: float,
    refused: Sequence[Relation] = (),
    progress: Progress = SILENT,
) -> Solved:
    """Infer the relations of `primitives[new]`, for directions within `angle`, and solve all that is joined to it.

    An inferred relation is only a guess: one that contradicts the others or the strokes is left out, with a warning.
    Those that the user has `refused` are not proposed again.
    """
    primitives = _without_borrowed_rims(primitives, new)
    tied = {index for relation in relations for index in relation.primitives} - {new}
    directions = infer_directions(primitives, new, angle, tied)
    # Strokes may hardly show a tilt, and the depths of the rims depend on it, so the directions are settled first.
    turned = _attempt(primitives, directions, [new], SILENT).primitives if directions else primitives
    turned = [primitives[index] if index in tied else primitive for index, primitive in enumerate(turned)]
    contacts, placed = _choose_contacts(turned, relations, new)
    known = {relation.key for relation in (*relations, *refused)}
    inferred = [found for found in directions + contacts if found.key not in known]
    warnings: list[str] = []
    while inferred:
        attempt = _attempt(placed, [*relations, *inferred], [new], progress)
        converged = attempt.status is Status.CONVERGED
        if converged and not _collapsed(primitives, attempt.primitives) and not _torn(primitives, attempt.primitives):
            return Solved(attempt.primitives, inferred, warnings + _buried(attempt.primitives, new))
        blamed = max(attempt.conflict, default=-1) - len(relations)
        dropped = inferred.pop(blamed if blamed >= 0 else -1)
        warnings.append(f"{describe(dropped, primitives)} was left out: it does not agree with the rest of the model.")
    solved = solve(primitives if directions or contacts else placed, relations, [new], progress)
    return Solved(solved.primitives, [], warnings + solved.warnings + _buried(solved.primitives, new))


def solve(
    primitives: Sequence[Primitive], relations: Sequence[Relation], changed: Sequence[int], progress: Progress = SILENT
) -> Solved:
    """Problem 2 for the primitives `changed` and all that relations join to them."""
    attempt = _attempt(primitives, relations, changed, progress)
    solved = attempt.primitives
    if attempt.status is Status.INFEASIBLE:
        names = [describe(relations[index], primitives) for index in attempt.conflict]
        if len(names) == 1:
            raise InputError(f"{names[0]} contradicts the shape of its primitives: choose other rims or faces.")
        raise InputError(f"These relations contradict each other: {'; '.join(names)}. Switch one of them off first.")
    if flattened := _collapsed(primitives, solved):
        own = [describe(relation, primitives) for relation in relations if flattened[0] in relation.primitives]
        if not own:
            raise InputError(
                f"The strokes of {primitives[flattened[0]].name} do not outline such a shape: try another kind."
            )
        raise InputError(
            f"These relations contradict each other unless {primitives[flattened[0]].name} shrinks to nothing: "
            f"{'; '.join(own)}. Switch one of them off first."
        )
    if attempt.status is not Status.CONVERGED:
        raise SolverError("The relations could not be met from here: move the primitives closer to where they belong.")
    warnings = [
        f"The relations pull {primitives[index].name} far off its strokes." for index in _torn(primitives, solved)
    ]
    return Solved(solved, [], warnings)


def _buried(primitives: Sequence[Primitive], new: int) -> list[str]:
    warnings = []
    for index, room in leeways(primitives, new).items():
        if not room.allows(0):
            hidden, host = (new, index) if room.least > 0 else (index, new)
            warnings.append(
                f"{primitives[hidden].name} was drawn in sight, but lies inside or behind {primitives[host].name}: "
                "switch off the relation that holds it there, and move it forward."
            )
    return warnings


def _without_borrowed_rims(primitives: Sequence[Primitive], new: int) -> list[Primitive]:
    """Where a tube passes behind a slightly wider one, it may have taken that one's rim. It gives it back."""
    primitives = list(primitives)
    frame = primitives[new].view
    tubes = [index for index, primitive in enumerate(primitives) if isinstance(primitive.shape, Tube)]
    if new not in tubes:
        return primitives
    for old, new_end, old_end in itertools.product(tubes, (0, 1), (0, 1)):
        ours = primitives[new].stroke(new_end, frame)
        theirs = primitives[old].stroke(old_end, frame)
        if old == new or not share_stroke(ours, theirs, primitives[new].noise):
            continue
        narrow, wide = sorted(
            _rim(primitives, member, frame) for member in (Member(new, new_end), Member(old, old_end))
        )
        borrower = primitives[narrow.member.primitive]
        end = narrow.member.feature
        oblique = wide.radius * abs(wide.tilt) > borrower.noise
        if narrow.radius < SAME_RADIUS * wide.radius and oblique and end in borrower.tip_ends:
            primitives[narrow.member.primitive] = fit_primitive(_without_curve(borrower, end), exactly=True)
    return primitives


def _rim(primitives: Sequence[Primitive], member: Member, frame: Floats) -> _Rim:
    feature = primitives[member.primitive].features(frame)[member.feature]
    return _Rim(feature.radius, member, tilt=feature.normal[2])


def _without_curve(primitive: Primitive, curve: int) -> Primitive:
    kept = primitive.curves != curve
    return replace(
        primitive,
        points=primitive.points[kept],
        smooth=primitive.smooth[kept],
        weights=primitive.weights[kept],
        curves=primitive.curves[kept],
    )


def _groups(count: int, relations: Sequence[Relation]) -> Ints:
    """A label for each primitive, the same for those that the relations join."""
    labels = np.arange(count)
    for relation in relations:
        joined = labels[relation.primitives]
        labels[np.isin(labels, joined)] = joined[0]
    return labels


def _attempt(
    primitives: Sequence[Primitive], relations: Sequence[Relation], changed: Sequence[int], progress: Progress
) -> _Attempt:
    """Solve the primitives that are joined to those `changed`, as an assembly of their own."""
    labels = _groups(len(primitives), relations)
    joined = np.flatnonzero(np.isin(labels, labels[list(changed)])).tolist()
    places = {index: place for place, index in enumerate(joined)}
    used = [number for number, relation in enumerate(relations) if relation.primitives[0] in places]
    renumbered = []
    for number in used:
        members = tuple(Member(places[member.primitive], member.feature) for member in relations[number].members)
        renumbered.append(Relation(relations[number].kind, members))
    solved, solution = fit_assembly([primitives[index] for index in joined], renumbered, progress)
    merged = [solved[places[index]] if index in places else primitive for index, primitive in enumerate(primitives)]
    return _Attempt(merged, solution.status, [used[index] for index in solution.conflict])


def _collapsed(before: Sequence[Primitive], after: Sequence[Primitive]) -> list[int]:
    return [
        index
        for index, (old, new) in enumerate(zip(before, after, strict=True))
        if old is not new and (new.shape.dimensions(new.x) < _COLLAPSED * old.shape.dimensions(old.x)).any()
    ]


def _torn(before: Sequence[Primitive], after: Sequence[Primitive]) -> list[int]:
    def is_torn(old: Primitive, new: Primitive) -> bool:
        allowed = _TORN * image_size(old.shape, old.x)
        return np.abs(new.x - old.x).max() > allowed and misfit(new) > misfit(old) + allowed

    return [index for index, pair in enumerate(zip(before, after, strict=True)) if is_torn(*pair)]


def _choose_contacts(
    primitives: Sequence[Primitive], relations: Sequence[Relation], new: int
) -> tuple[list[Relation], list[Primitive]]:
    """The proposals that agree in depth, and the primitives moved to those depths.

    Primitives that no relation ties in depth may slide along the line of sight, so the first proposal between two
    such groups is free. Later ones must hold where the first has put them.
    """
    groups = _groups(len(primitives), [relation for relation in relations if relation.kind not in _FREE_OF_DEPTH])
    sight = primitives[new].view[:3, 2]
    slides = np.array([abs(unit(primitive.view[:3, 2]) @ unit(sight)) > 1 - 1e-9 for primitive in primitives])
    granted: set[Claim] = set()
    for relation in relations:
        if relation.kind in ("CONCENTRIC", "ON_SPHERE", "AGAINST_SPHERE"):
            granted.update(Seated(member) for member in relation.members)
    depths = np.zeros(len(primitives))
    chosen = []
    room = leeways(primitives, new)
    for proposal in propose(primitives, new, room):
        others = [index for index in proposal.relations[0].primitives if index != new]
        if granted.intersection(proposal.claims) or depths[others[0]] != depths[others[-1]]:
            continue
        ours = groups == groups[new]
        theirs = groups == groups[others[0]]
        missing = proposal.shift + depths[others[0]] - depths[new]
        may_slide = proposal.settles_depth and groups[new] != groups[others[0]]
        if may_slide and not room[others[0]].allows(proposal.shift):
            continue
        ours_slide = may_slide and slides[ours].all()
        theirs_slide = may_slide and slides[theirs].all()
        if ours_slide and (ours.sum() <= theirs.sum() or not theirs_slide):
            depths[ours] += missing
        elif theirs_slide:
            depths[theirs] -= missing
        elif abs(missing) > proposal.slack:
            continue
        if proposal.slack < np.inf:
            groups[np.isin(groups, groups[others])] = groups[new]
        granted.update(proposal.claims, proposal.implies)
        chosen += proposal.relations
    _bring_into_sight(depths, groups, slides, new, room)
    return chosen, [
        _deeper(primitive, depth * sight) if depth else primitive
        for primitive, depth in zip(primitives, depths, strict=True)
    ]


def _bring_into_sight(depths: Floats, groups: Ints, slides: Mask, new: int, room: dict[int, Leeway]) -> None:
    """Where no relation gives the depth between two primitives and one hides the other, move the smaller group."""
    ours = groups == groups[new]
    for index, own in room.items():
        theirs = groups == groups[index]
        shift = depths[new] - depths[index]
        if groups[index] == groups[new] or own.allows(shift) or not slides[ours | theirs].all():
            continue
        ours_is_hidden = shift < own.least
        missing = (own.clear_least if ours_is_hidden else own.clear_most) - shift
        if ours.sum() < theirs.sum() or (ours.sum() == theirs.sum() and ours_is_hidden):
            depths[ours] += missing
        else:
            depths[theirs] -= missing


def _deeper(primitive: Primitive, offset: Floats) -> Primitive:
    return replace(primitive, x=primitive.shape.moved(primitive.x, np.linalg.solve(primitive.view[:3, :3], offset)))
