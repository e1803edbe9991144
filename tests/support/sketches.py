"""Known models, drawings of them, and rough placements: the input of Sketch to 3D's tests, benchmark and example.

The drawings are made by other means than the solver's: contours by bisection, and hidden lines by marching along rays.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meshwright.solvers.sketch.primitive import Member, Relation

LATHE = "STRAIGHT_GENERALIZED_CYLINDER"
PIPE = "BENT_GENERALIZED_CYLINDER"
_T = np.linspace(0, 1, 121)


def rotation(axis: Any, degrees: float) -> Any:
    turn = np.cross(np.eye(3), np.array(axis) / np.linalg.norm(axis))
    return np.eye(3) + np.sin(np.radians(degrees)) * turn + (1 - np.cos(np.radians(degrees))) * turn @ turn


def camera(around: float, above: float) -> Any:
    """Columns that point right, up and at the viewer, for a view from the front turned by these degrees."""
    return rotation([0, 0, 1], around) @ rotation([1, 0, 0], 90 - above)


@dataclass
class Solid:
    """A primitive. `axes` are columns, and `size` is the bounding box along them. A tube also has its circles."""

    kind: str
    centre: Any
    axes: Any
    size: Any
    spine: Any = None
    radii: Any = None
    tangents: Any = None

    def holds(self, points: Any, margin: float) -> Any:
        local = (points - self.centre) @ self.axes
        if self.kind == "SPHERE":
            return np.linalg.norm(local, axis=-1) < self.size[0] / 2 - margin
        if self.kind == "BOX":
            return (np.abs(local) < self.size / 2 - margin).all(axis=-1)
        nearest = ((self.spine**2).sum(axis=1) - 2 * points @ self.spine.T).argmin(axis=-1)
        offsets = points - self.spine[nearest]
        along = (offsets * self.tangents[nearest]).sum(axis=-1)
        capped = ((nearest == 0) & (along < margin)) | ((nearest == len(_T) - 1) & (along > -margin))
        return ~capped & (np.sqrt(np.abs((offsets**2).sum(axis=-1) - along**2)) < self.radii[nearest] - margin)

    def curves(self, view: Any) -> list[Any]:
        """Rims, edges and silhouettes, hidden or not."""
        cosines = np.cos(2 * np.pi * _T)[:, None]
        sines = np.sin(2 * np.pi * _T)[:, None]
        if self.kind == "SPHERE":
            return [self.centre + self.size[0] / 2 * (cosines * view[:, 0] + sines * view[:, 1])]
        if self.kind == "BOX":
            edges = [np.c_[_T - 0.5, 0 * _T + a, 0 * _T + b] for a in (-0.5, 0.5) for b in (-0.5, 0.5)]
            return [self.centre + (np.roll(e, k, axis=1) * self.size) @ self.axes.T for k in range(3) for e in edges]
        side = np.cross(self.tangents, view[:, 2] + 1e-7 * view[:, 1])
        side /= np.linalg.norm(side, axis=1, keepdims=True)
        front = np.cross(side, self.tangents)
        curves = [self.spine[i] + self.radii[i] * (cosines * side[i] + sines * front[i]) for i in (0, -1)]
        for sign in (-1, 1):
            low = np.full((len(_T), 1), -np.pi / 2)
            high = np.full((len(_T), 1), np.pi / 2)
            slopes = np.gradient(self.radii) / np.linalg.norm(np.gradient(self.spine, axis=0), axis=1)
            for _ in range(20):
                middle = (low + high) / 2
                spokes = sign * np.cos(middle) * side + np.sin(middle) * front
                facing = (spokes - slopes[:, None] * self.tangents) @ view[:, 2:] > 0
                low = np.where(facing, low, middle)
                high = np.where(facing, middle, high)
            curves += _runs(self.spine + self.radii[:, None] * spokes, np.abs(middle[:, 0]) < 1.57)
        return curves


def tube(kind: str, spine: Any, radii: Any) -> Solid:
    tangents = np.gradient(spine, axis=0, edge_order=2)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    axis = (spine[-1] - spine[0]) / np.linalg.norm(spine[-1] - spine[0])
    bulge = max(spine - spine[0], key=lambda arm: np.linalg.norm(np.cross(arm, axis)))
    second = np.cross(axis, bulge if kind == PIPE else [1, 0.01, 0.02])
    second /= np.linalg.norm(second)
    axes = np.array([np.cross(second, axis), second, axis]).T
    radii = radii + 0 * _T
    spread = radii[:, None] * np.sqrt(np.abs(1 - (tangents @ axes) ** 2))
    low = (spine @ axes - spread).min(axis=0)
    high = (spine @ axes + spread).max(axis=0)
    return Solid(kind, axes @ (low + high) / 2, axes, high - low, spine, radii, tangents)


def rod(start: Any, end: Any, radius: Any, top_radius: float | None = None) -> Solid:
    """A cylinder, a cone if `top_radius` is given, or a lathe if `radius` is a function on [0, 1]."""
    spine = np.linspace(start, end, len(_T))
    if callable(radius):
        return tube(LATHE, spine, radius(_T))
    return (
        tube("CYLINDER", spine, radius)
        if top_radius is None
        else tube("CONE", spine, np.linspace(radius, top_radius, len(_T)))
    )


def arc(centre: Any, bend: float, degrees: tuple[float, float], radius: float) -> Solid:
    """A pipe along a circle in the XZ plane."""
    angles = np.radians(np.linspace(*degrees, len(_T)))
    return tube(PIPE, np.array(centre) + bend * np.c_[np.cos(angles), 0 * _T, np.sin(angles)], radius)


def box(centre: Any, size: Any, degrees: float = 0) -> Solid:
    return Solid("BOX", np.array(centre, float), rotation([0, 0, 1], degrees), np.array(size, float))


def ball(centre: Any, radius: float) -> Solid:
    return Solid("SPHERE", np.array(centre, float), np.eye(3), np.full(3, 2.0 * radius))


@dataclass
class Subject:
    """What a drawing is of, and from where. `relations` are those that the drawing shows."""

    solids: list[Solid]
    view: Any
    relations: list[Relation] = field(default_factory=list)


def _stacked(lower: int, upper: int) -> list[Relation]:
    return [Relation(kind, (Member(lower, 1), Member(upper, 0))) for kind in ("PARALLEL", "CONCENTRIC", "COPLANAR")]


def mug() -> Subject:
    solids = [rod([0, 0, 0], [0, 0, 1], 0.42), arc([0.42, 0, 0.5], 0.3, (-90, 90), 0.07)]
    return Subject(solids, camera(0, 25), [Relation("ORTHOGONAL", (Member(0, 1), Member(1, end))) for end in (0, 1)])


def lamp() -> Subject:
    solids = [
        rod([0, 0, 0], [0, 0, 0.2], 0.5),
        rod([0, 0, 0.2], [0, 0, 1.2], 0.11),
        rod([0, 0, 1.2], [0, 0, 1.85], 0.62, 0.36),
        ball([0, 0, 1.85], 0.2),
    ]
    return Subject(
        solids, camera(0, 20), [*_stacked(0, 1), *_stacked(1, 2), Relation("CONCENTRIC", (Member(2, 1), Member(3, 0)))]
    )


def telescope() -> Subject:
    axis = np.array([0.8, -0.48, 0.36])
    stops = [0, 1.0, 1.75, 2.35]
    radii = [0.36, 0.27, 0.19]
    solids = [rod(stops[i] * axis, stops[i + 1] * axis, radii[i]) for i in range(3)]
    return Subject(solids, camera(0, 10), [*_stacked(0, 1), *_stacked(1, 2)])


def stacked_boxes() -> Subject:
    solids = [
        box([0, 0, 0.25], [1.6, 1.2, 0.5]),
        box([0.15, 0, 0.75], [1, 0.8, 0.5]),
        box([0.05, 0.1, 1.2], [0.5, 0.4, 0.4]),
    ]
    relations = [
        Relation(kind, (Member(i, face), Member(i + 1, other)))
        for i in (0, 1)
        for kind, face, other in (("COPLANAR", 5, 4), ("PARALLEL", 1, 1))
    ]
    return Subject(solids, camera(35, 25), relations)


def bent_pipe() -> Subject:
    solids = [arc([0, 0, 0], 1, (0, 90), 0.2), rod([1, 0, -0.25], [1, 0, 0], 0.36)]
    return Subject(
        solids,
        camera(-25, 20),
        [Relation(kind, (Member(0, 0), Member(1, 1))) for kind in ("PARALLEL", "CONCENTRIC", "COPLANAR")],
    )


def vase() -> Subject:
    return Subject([rod([0, 0, 0], [0, 0, 1.5], lambda t: 0.33 + 0.13 * np.sin(6.5 * t))], camera(0, 18))


def colonnade() -> Subject:
    """Twenty primitives: five posts, each a plinth, a shaft, a capital and a ball."""
    solids = []
    relations = []
    for post in range(5):
        x = 1.1 * post
        first = 4 * post
        solids += [box([x, 0, 0.2], [0.66, 0.66, 0.4]), rod([x, 0, 0.4], [x, 0, 1.9], 0.2)]
        solids += [rod([x, 0, 1.9], [x, 0, 2.3], 0.2, 0.42), ball([x, 0, 2.3], 0.27)]
        relations += [Relation("CONCENTRIC", (Member(first, 5), Member(first + 1, 0))), *_stacked(first + 1, first + 2)]
    return Subject(solids, camera(25, 22), relations)


SUBJECTS: dict[str, Callable[[], Subject]] = {
    f.__name__: f for f in (mug, lamp, telescope, stacked_boxes, bent_pipe, vase)
}


def _table_top(random: Any) -> list[Solid]:
    """A box with a can or a cone on it, off its middle."""
    size = random.uniform([1.2, 1.0, 0.3], [2.0, 1.6, 0.7])
    foot = np.append(random.uniform(-0.12, 0.12, 2) * size[:2], size[2])
    radius = random.uniform(0.22, 0.33)
    top_radius = radius * random.uniform(0.4, 0.7) if random.random() < 0.5 else None
    top = foot + np.array([0, 0, random.uniform(0.6, 1.1)])
    return [box([0, 0, size[2] / 2], size), rod(foot, top, radius, top_radius)]


def _spindle(random: Any) -> list[Solid]:
    """Three cylinders on one leaning axis."""
    axis = rotation(np.append(random.normal(size=2), 0), random.uniform(0, 25))[:, 2]
    stops = np.cumsum([0, *random.uniform(0.4, 0.9, 3)])
    radii = random.uniform(0.5, 0.7) * np.cumprod([1, *random.uniform(0.55, 0.75, 2)])
    return [rod(stops[i] * axis, stops[i + 1] * axis, radii[i]) for i in range(3)]


def _steps(random: Any) -> list[Solid]:
    lower = random.uniform([1.2, 1.0, 0.3], [2.0, 1.6, 0.8])
    upper = lower * random.uniform([0.4, 0.4, 0.8], [0.65, 0.65, 1.5])
    place = np.append(random.uniform(-0.1, 0.1, 2), lower[2] + upper[2] / 2)
    return [box([0, 0, lower[2] / 2], lower), box(place, upper)]


def _mallet(random: Any) -> list[Solid]:
    """A ball on a rod."""
    radius = random.uniform(0.4, 0.6)
    return [ball([0, 0, 0], radius), rod([0, 0, -0.9 * radius], [0, 0, -random.uniform(1.3, 2)], 0.436 * radius)]


def _urn(random: Any) -> list[Solid]:
    wave, phase, depth = random.uniform([3, 0, 0.06], [7, 6, 0.14])
    return [rod([0, 0, 0], [0, 0, random.uniform(1.2, 1.8)], lambda t: 0.4 + depth * np.sin(wave * t + phase))]


FAMILIES = {make.__name__[1:]: make for make in (_table_top, _spindle, _steps, _mallet, _urn)}


def random_subject(family: str, random: Any) -> Subject:
    """A model of random proportions from a random side: for measuring on drawings that no test uses."""
    return Subject(
        FAMILIES[family](random), camera(random.choice([-1, 1]) * random.uniform(20, 65), random.uniform(15, 40))
    )


def _runs(curve: Any, kept: Any) -> list[Any]:
    """The kept stretches of a curve. On a closed one, the last goes on into the first."""
    if np.allclose(curve[0], curve[-1]) and not kept.all():
        order = np.roll(np.arange(len(curve) - 1), -np.argmin(kept))
        curve = curve[order]
        kept = kept[order]
    changes = np.flatnonzero(np.diff(np.r_[0, kept, 0]))
    return [curve[start:end] for start, end in changes.reshape(-1, 2) if end - start > 3]


def clean_lines(subject: Subject, see_through: bool = False) -> list[Any]:
    """The subject's curves in the world: those in sight, or all."""
    curves = [curve for solid in subject.solids for curve in solid.curves(subject.view)]
    if see_through:
        return curves
    lines = []
    for curve in curves:
        hidden = np.zeros(len(curve), bool)
        for solid in subject.solids:
            reach = float(np.linalg.norm(solid.size)) / 2
            near = np.linalg.norm((curve - solid.centre) @ subject.view[:, :2], axis=1) < reach
            depths = ((solid.centre - curve[near]) @ subject.view[:, 2:]).clip(0) + reach
            rays = curve[near, None] + (depths * np.linspace(0, 1, 50) ** 2)[..., None] * subject.view[:, 2]
            hidden[near] |= solid.holds(rays, 3e-3 * reach).any(axis=1)
        lines += _runs(curve, ~hidden)
    return lines


def draw(
    lines: list[Any],
    view: Any,
    random: Any,
    noise: float = 0.005,
    wobble: float = 0.0,
    scrappy: bool = False,
    spacing: float = 0.005,
) -> list[Any]:
    """Strokes in a plane of the world that faces `view`. Lengths are shares of the drawing's longer side.

    Each point is off by `noise` in each direction, and each stroke wanders by `wobble`: both standard deviations.
    A `scrappy` hand breaks strokes off, and goes over some stretches twice.
    """
    flat = [line @ view[:, :2] for line in lines]
    size = np.ptp(np.concatenate(flat), axis=0).max()
    strokes = []
    for line in flat:
        lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))] / size
        cuts = np.linspace(0, lengths[-1], 2 + int(lengths[-1] / 0.22) * scrappy)
        overlaps = np.r_[random.choice([-0.02, 0.06], len(cuts) - 2), 0]
        for start, end in zip(cuts[:-1], cuts[1:] + overlaps, strict=True):
            places = np.linspace(start, end, max(2, round((end - start) / spacing) + 1))
            points = np.stack([np.interp(places, lengths, values) for values in line.T], axis=1)
            waves = np.sin(places[:, None, None] * random.uniform(8, 40, (2, 4)) + random.uniform(0, 7, (2, 4)))
            slips = noise * random.standard_normal(points.shape) + wobble * waves.sum(axis=2) / np.sqrt(2)
            strokes.append((points + size * slips) @ view[:, :2].T)
    return strokes


def rough(solid: Solid, random: Any, share: float = 0.15, degrees: float = 15) -> tuple[Any, Any, Any]:
    """A centre, axes and size that are off by exactly `share` of the longest side, `degrees`, and `share` each."""
    way = random.standard_normal(3)
    pivot = np.cross(random.standard_normal(3), solid.axes[:, 2]) if solid.kind != "BOX" else random.standard_normal(3)
    factors = 1 + share * random.choice([-1, 1], 3)
    if solid.kind not in ("BOX", PIPE):
        factors[1 : 3 if solid.kind == "SPHERE" else 2] = factors[0]
    centre = solid.centre + share * solid.size.max() * way / np.linalg.norm(way)
    return centre, rotation(pivot, degrees) @ solid.axes, solid.size * factors


def errors(solid: Solid, primitive: Any) -> tuple[float, float]:
    """The worst relative error of a size of a solved `Primitive`, and the worst error of an axis in degrees."""
    scale = primitive.scale
    features = primitive.features(np.eye(4))
    if solid.radii is None:
        found = scale * primitive.shape.dimensions(primitive.x)
        true = solid.size[: len(features) // 2 or 1]
        pairs = zip([feature.normal for feature in features[1::2]], solid.axes.T, strict=False)
        misses = found / true - 1
    else:
        length = np.linalg.norm(np.diff(solid.spine, axis=0), axis=1).sum()
        radii = scale * primitive.shape.sweep(primitive.x, primitive.shape.table(_T)).radii
        misses = np.append(
            (radii - solid.radii) / solid.radii.max(), scale * primitive.shape.dimensions(primitive.x)[1] / length - 1
        )
        pairs = zip([feature.normal for feature in features], solid.tangents[[0, -1]], strict=True)
    angles = [np.degrees(np.arccos(min(abs(a @ b), 1))) for a, b in pairs]
    return float(np.abs(misses).max()), float(max(angles, default=0))
