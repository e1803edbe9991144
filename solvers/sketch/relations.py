"""The geosemantic relations: what each joins, and the equations that say it holds."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from .primitive import Member, Primitive, Relation
from .shapes.base import Feature, cross, norm


class Need(NamedTuple):
    """What a member of a relation must have or be."""

    words: str
    is_met_by: Callable[[Feature], bool]


_ANY = Need("a center", lambda feature: True)
_PLANE = Need("a rim or a face", lambda feature: feature.normal is not None)
_ROUND = Need("a rim or a sphere", lambda feature: feature.radius is not None)
_RIM = Need("a rim", lambda feature: feature.normal is not None and feature.radius is not None)
_SPHERE = Need("a sphere", lambda feature: feature.normal is None)


class Wish(NamedTuple):
    """A member as the user gives it. Without a `feature_name`, any feature will do."""

    primitive: int
    feature_name: str | None = None


@dataclass(frozen=True)
class RelationKind:
    """`needs` has an entry for each member. A kind that `places` a rim says where its end is."""

    label: str
    description: str
    needs: tuple[Need, ...]
    equations: Callable[..., list[Any]]
    places: bool = False


def _on_sphere(rim: Feature, sphere: Feature) -> list[Any]:
    arm = rim.centre - sphere.centre
    return [*cross(arm, rim.normal), arm @ arm + rim.radius * rim.radius - sphere.radius * sphere.radius]


RELATIONS = {
    "PARALLEL": RelationKind(
        "Parallel", "Two rims or faces are parallel", (_PLANE, _PLANE), lambda a, b: [*cross(a.normal, b.normal)]
    ),
    "ORTHOGONAL": RelationKind(
        "Orthogonal", "Two rims or faces are at right angles", (_PLANE, _PLANE), lambda a, b: [a.normal @ b.normal]
    ),
    "CONCENTRIC": RelationKind(
        "Concentric",
        "Two rims, faces or spheres have the same center",
        (_ANY, _ANY),
        lambda a, b: [*(a.centre - b.centre)],
        places=True,
    ),
    "COPLANAR": RelationKind(
        "Coplanar",
        "Two rims or faces are flush",
        (_PLANE, _PLANE),
        lambda a, b: [*cross(a.normal, b.normal), a.normal @ (a.centre - b.centre)],
        places=True,
    ),
    "COLLINEAR": RelationKind(
        "Collinear Centers",
        "Three centers lie on a line. With two primitives, one's center lies on the other's axis",
        (_ANY, _ANY, _ANY),
        lambda a, b, c: [*cross(a.centre - b.centre, b.centre - c.centre)],
    ),
    "EQUAL_RADIUS": RelationKind(
        "Equal Radius",
        "Two rims or spheres have the same radius",
        (_ROUND, _ROUND),
        lambda a, b: [a.radius - b.radius],
    ),
    "ON_SPHERE": RelationKind("On Sphere", "A rim lies on a sphere", (_RIM, _SPHERE), _on_sphere, places=True),
    "COPLANAR_AXES": RelationKind(
        "Coplanar Axes",
        "The axes through two rims or faces lie in one plane",
        (_PLANE, _PLANE),
        lambda a, b: [(b.centre - a.centre) @ cross(a.normal, b.normal)],
    ),
    "AGAINST_SPHERE": RelationKind(
        "Against Sphere",
        "A rim is set into a sphere's surface at any angle",
        (_RIM, _SPHERE),
        lambda rim, sphere: _on_sphere(rim, sphere)[-1:],
    ),
}


def violation(relation: Relation, primitives: Sequence[Primitive]) -> float:
    """The largest of the relation's equations, with lengths as shares of its first primitive's drawing."""
    frame = primitives[relation.primitives[0]].view
    features = [primitives[primitive].features(frame)[feature] for primitive, feature in relation.members]
    return float(np.abs(RELATIONS[relation.kind].equations(*features)).max())


def describe(relation: Relation, primitives: Sequence[Primitive]) -> str:
    names = [
        f"{primitives[primitive].name} {primitives[primitive].shape.feature_names[feature].lower()}"
        for primitive, feature in relation.members
    ]
    return f"{RELATIONS[relation.kind].label} ({', '.join(names)})"


def choose_features(kind: str, primitives: Sequence[Primitive], wishes: Sequence[Wish]) -> Relation:
    """The relation between the given primitives. Features that are not named are those nearest to meeting it."""
    rule = RELATIONS[kind]
    if len(wishes) == 2 and len(rule.needs) == 3:  # The axis is of the first primitive that has one.
        first_has_axis = len(primitives[wishes[0].primitive].shape.feature_names) > 1
        line, point = wishes if first_has_axis else wishes[::-1]
        wishes = [line, Wish(line.primitive), point]
    if len(wishes) != len(rule.needs):
        count = "two" if len(rule.needs) == 2 else "two or three"
        raise InputError(f"{rule.label} joins {count} primitives, not {len(wishes)}: select {count}.")
    frame = primitives[wishes[0].primitive].view
    features = {wish.primitive: primitives[wish.primitive].features(frame) for wish in wishes}
    misses: dict[tuple[Member, ...], float] = {}
    for choice in itertools.product(*(_members_for(wish, primitives) for wish in wishes)):
        # Two faces of one box span its axis only if they are opposite.
        on_axis = len(choice) == 2 or choice[0].primitive != choice[1].primitive or choice[0].axis == choice[1].axis
        if not on_axis or len(set(choice)) < len(choice):
            continue
        for members in (choice, choice[::-1]):
            chosen = [features[member.primitive][member.feature] for member in members]
            if all(need.is_met_by(feature) for need, feature in zip(rule.needs, chosen, strict=True)):
                miss = norm(np.array(rule.equations(*chosen))) + 1e-2 * norm(chosen[0].centre - chosen[-1].centre)
                misses[members] = round(float(miss), 9)
    if not misses:
        wanted = " and ".join(need.words for need in rule.needs)
        given = " and ".join(dict.fromkeys(primitives[wish.primitive].name for wish in wishes))
        raise InputError(f"{rule.label} joins {wanted}, which {given} cannot give: choose other primitives.")
    return Relation(kind, min(misses, key=lambda members: misses[members]))


def _members_for(wish: Wish, primitives: Sequence[Primitive]) -> list[Member]:
    primitive = primitives[wish.primitive]
    names = primitive.shape.feature_names
    if wish.feature_name is None:
        return [Member(wish.primitive, feature) for feature in range(len(names))]
    if wish.feature_name not in names:
        raise InputError(f"{primitive.name} has no {wish.feature_name.lower()}: choose {' or '.join(names).lower()}.")
    return [Member(wish.primitive, names.index(wish.feature_name))]
