"""The geosemantic relations: what each joins, and the equations that say it holds."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from .primitive import Part, Relation
from .shapes.base import Feature, cross, norm


@dataclass(frozen=True)
class RelationKind:
    """`needs` has a word for each member: what it must have or be. A kind that `places` a rim says where its end is."""

    label: str
    description: str
    needs: tuple[str, ...]
    equations: Callable[..., list[Any]]
    places: bool = False


def _on_sphere(rim: Feature, sphere: Feature) -> list[Any]:
    arm = rim.centre - sphere.centre
    return [*cross(arm, rim.normal), arm @ arm + rim.radius * rim.radius - sphere.radius * sphere.radius]


RELATIONS = {
    "PARALLEL": RelationKind(
        "Parallel", "Two rims or faces are parallel", ("plane", "plane"), lambda a, b: [*cross(a.normal, b.normal)]
    ),
    "ORTHOGONAL": RelationKind(
        "Orthogonal", "Two rims or faces are at right angles", ("plane", "plane"), lambda a, b: [a.normal @ b.normal]
    ),
    "CONCENTRIC": RelationKind(
        "Concentric",
        "Two rims, faces or spheres have the same center",
        ("any", "any"),
        lambda a, b: [*(a.centre - b.centre)],
        places=True,
    ),
    "COPLANAR": RelationKind(
        "Coplanar",
        "Two rims or faces are flush",
        ("plane", "plane"),
        lambda a, b: [*cross(a.normal, b.normal), a.normal @ (a.centre - b.centre)],
        places=True,
    ),
    "COLLINEAR": RelationKind(
        "Collinear Centers",
        "Three centers lie on a line. With two primitives, one's center lies on the other's axis",
        ("any", "any", "any"),
        lambda a, b, c: [*cross(a.centre - b.centre, b.centre - c.centre)],
    ),
    "EQUAL_RADIUS": RelationKind(
        "Equal Radius",
        "Two rims or spheres have the same radius",
        ("round", "round"),
        lambda a, b: [a.radius - b.radius],
    ),
    "ON_SPHERE": RelationKind("On Sphere", "A rim lies on a sphere", ("rim", "sphere"), _on_sphere, places=True),
    "COPLANAR_AXES": RelationKind(
        "Coplanar Axes",
        "The axes through two rims or faces lie in one plane",
        ("plane", "plane"),
        lambda a, b: [(b.centre - a.centre) @ cross(a.normal, b.normal)],
    ),
}

_NEEDS: dict[str, tuple[str, Callable[[Feature], bool]]] = {
    "any": ("a center", lambda feature: True),
    "plane": ("a rim or a face", lambda feature: feature.normal is not None),
    "round": ("a rim or a sphere", lambda feature: feature.radius is not None),
    "rim": ("a rim", lambda feature: feature.normal is not None and feature.radius is not None),
    "sphere": ("a sphere", lambda feature: feature.normal is None),
}


def violation(relation: Relation, parts: Sequence[Part]) -> float:
    """The largest of the relation's equations, with lengths as shares of its first part's drawing."""
    frame = parts[relation.members[0][0]].view
    features = [parts[part].features(frame)[feature] for part, feature in relation.members]
    return float(np.abs(RELATIONS[relation.kind].equations(*features)).max())


def describe(relation: Relation, parts: Sequence[Part]) -> str:
    names = [f"{parts[part].name} {parts[part].shape.feature_names[f].lower()}" for part, f in relation.members]
    return f"{RELATIONS[relation.kind].label} ({', '.join(names)})"


def choose_features(kind: str, parts: Sequence[Part], members: Sequence[tuple[int, str | None]]) -> Relation:
    """The relation between the given parts. Features that are not named are those that come nearest to meeting it."""
    rule = RELATIONS[kind]
    if len(members) == 2 and len(rule.needs) == 3:  # The axis is of the first part that has one.
        line, point = members if len(parts[members[0][0]].shape.feature_names) > 1 else members[::-1]
        members = [line, (line[0], None), point]
    if len(members) != len(rule.needs):
        count = "two" if len(rule.needs) == 2 else "two or three"
        raise InputError(f"{rule.label} joins {count} primitives, not {len(members)}: select {count}.")
    features = {index: parts[index].features(parts[members[0][0]].view) for index, _ in members}
    options = []
    for index, name in members:
        names = parts[index].shape.feature_names
        if name is not None and name not in names:
            raise InputError(f"{parts[index].name} has no {name.lower()}: choose {' or '.join(names).lower()}.")
        options.append([(index, number) for number, own in enumerate(names) if name in (None, own)])
    ranked: list[tuple[float, int, tuple[tuple[int, int], ...]]] = []
    for choice in itertools.product(*options):
        for order in (choice, choice[::-1]):
            chosen = [features[index][number] for index, number in order]
            suits = all(_NEEDS[need][1](feature) for need, feature in zip(rule.needs, chosen, strict=True))
            # Two faces of one box span its axis only if they are opposite.
            on_axis = len(order) == 2 or choice[0][0] != choice[1][0] or choice[0][1] // 2 == choice[1][1] // 2
            if suits and on_axis and len(set(order)) == len(order):
                miss = norm(np.array(rule.equations(*chosen))) + 1e-2 * norm(chosen[0].centre - chosen[-1].centre)
                ranked.append((round(float(miss), 9), len(ranked), order))
    if not ranked:
        wanted = " and ".join(_NEEDS[need][0] for need in rule.needs)
        given = " and ".join(dict.fromkeys(parts[index].name for index, _ in members))
        raise InputError(f"{rule.label} joins {wanted}, which {given} cannot give: choose other primitives.")
    return Relation(kind, min(ranked)[2])
