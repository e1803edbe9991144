"""Circles swept along a spine: the cylinder, the cone, and the straight and bent generalized cylinders.

x starts with the control points of the spine c(t) and the coefficients of the radius r(t), both splines on [0, 1].
Unit vectors for the relations follow, tied to the spine by the shape's constraints.

Curves 0 and 1 are the rims at t = 0 and t = 1; curves 2 and 3 are the silhouettes.
"""

import functools
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from . import quads
from .base import SHIFT, STRETCH, TURN, VAGUE, Feature, Outline, Shape, Stations, across, cross, norm, unit

_OVERHANG = 0.4  # of the length: how far past an end a silhouette is followed in one round
_TIP = 1e-3  # of the largest radius: a pointed end keeps this much, so that its quads have an area
_END_ON = 0.3  # An axis shorter than this in the image says little about how long the primitive is.
_FLAT = 1.4  # how much wider than thick a box must be to stand for a bend
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def spline_basis(count: int, t: Floats) -> tuple[Floats, Floats]:
    """Values and slopes (len(t), count) of a constant, a line or a uniform cubic B-spline; straight outside [0, 1]."""
    if count == 1:
        return np.ones((len(t), 1)), np.zeros((len(t), 1))
    if count == 2:
        return np.stack([1 - t, t], axis=1), np.tile([-1.0, 1.0], (len(t), 1))
    spans, inside = count - 3, np.clip(t, 0, 1)
    span = np.minimum((inside * spans).astype(int), spans - 1)
    powers = (inside * spans - span)[:, None] ** np.arange(4)
    values, slopes = np.zeros((2, len(t), count))
    where = np.arange(len(t))[:, None], span[:, None] + np.arange(4)
    values[where], slopes[where] = powers @ _CUBIC, spans * (powers[:, :3] * [1, 2, 3]) @ _CUBIC[1:]
    return values + (t - inside)[:, None] * slopes, slopes


@functools.cache
def _fitter(count: int, samples: int) -> Floats:
    """The matrix from evenly spaced values to the `count` coefficients of the nearest spline."""
    basis = spline_basis(count, np.linspace(0, 1, samples))[0]
    bending = 0.1 * np.diff(np.eye(count), 2, axis=0)  # steadies the coefficients at the ends
    return np.linalg.solve(basis.T @ basis + bending.T @ bending, basis.T)


@functools.cache
def _waves(count: int) -> tuple[Floats, Floats]:
    """Rows of coefficients of the sines and cosines of 1 to 7 half turns, smaller the shorter they are."""
    turns = np.arange(1, 8)[:, None]
    return np.sin(np.pi * turns * _knots(count)) / turns**1.5, np.cos(np.pi * turns * _knots(count)) / turns**0.7


def _knots(count: int) -> Floats:
    """The coefficients of the spline f(t) = t."""
    return np.linspace(0, 1, count) if count < 4 else (np.arange(count) - 1) / (count - 3)


def _vectors(*coordinates: Floats) -> Floats:
    vectors = np.empty((*coordinates[0].shape, len(coordinates)))
    for axis, values in enumerate(coordinates):
        vectors[..., axis] = values
    return vectors


class Tube(Shape):
    feature_names = ("BOTTOM", "TOP")
    is_silhouette = np.array([False, False, True, True])

    def __init__(self, label: str, controls: int, radii: int, extra: int) -> None:
        self.label, self.controls, self.radii = label, controls, radii
        self.is_free_form = radii > 2
        self._extra = 3 * controls + radii
        self.size = self._extra + extra
        self.positions = np.arange(3 * controls).reshape(-1, 3)
        self._radii = slice(3 * controls, self._extra)
        self._ends = self.table(np.array([0.0, 1.0]))
        self._profile = self.table(np.linspace(0, 1, 33))
        self.coarse = self._stations(14, 20 if self.is_free_form else 9, 0)
        self.fine = self._stations(97, 101 if self.is_free_form else 41, _OVERHANG)
        self._silhouette_ends = np.concatenate([np.flatnonzero(self.coarse.curve == side)[[0, -1]] for side in (2, 3)])

    def table(self, t: Floats, angles: Floats | float = 0.0) -> Floats:
        """Rows of the bases of c, c', r and r', then the cosine and sine of the angle around the spine."""
        turn = np.broadcast_to(angles, t.shape)[:, None]
        return np.hstack([*spline_basis(self.controls, t), *spline_basis(self.radii, t), np.cos(turn), np.sin(turn)])

    def _stations(self, around: int, along: int, overhang: float) -> Stations:
        more = round(overhang * (along - 1))
        t = np.arange(-more, along + more) / (along - 1)
        angles = 2 * np.pi * (np.arange(around) + 0.5) / (around - (overhang > 0))  # Fine rims close up, to be drawn.
        tables = [self.table(np.full(around, end), angles) for end in (0.0, 1.0)]
        tables += [self.table(t, side) for side in (0, np.pi)]
        beyond = np.select([t < 0, t > 1], [0, 1], -1)
        curve = np.repeat(np.arange(4), [around, around, len(t), len(t)])
        return Stations(curve, np.concatenate(tables), np.concatenate([np.full(2 * around, -1), beyond, beyond]))

    def _bases(self, table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        k, q = self.controls, self.radii
        return table[:, :k], table[:, k : 2 * k], table[:, 2 * k : 2 * k + q], table[:, 2 * k + q : -2]

    def sweep(self, x: Floats, table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """c, c', r and r' at the rows of `table`."""
        place, heading, radius, flare = self._bases(table)
        controls, radii = x[..., self.positions], x[..., self._radii]
        return place @ controls, heading @ controls, radii @ radius.T, radii @ flare.T

    def through(self, centres: Floats, radii: Floats) -> Floats:
        """The tube nearest to circles that are evenly spaced from one end to the other."""
        x = np.zeros(self.size)
        x[self.positions], x[self._radii] = (
            _fitter(self.controls, len(radii)) @ centres,
            _fitter(self.radii, len(radii)) @ radii,
        )
        return x

    def lengthened(self, x: Floats, end: int, share: float) -> Floats:
        """The tube continued past one end by a share of its length."""
        centres, _, radii, _ = self.sweep(x, self.table(np.linspace(-share * (1 - end), 1 + share * end, 32)))
        return self.tidy(self.through(centres, radii))

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        x = np.zeros(self.size)
        x[self.positions] = centre + np.outer(_knots(self.controls) - 0.5, extents[2] * axes[2])
        x[self._radii] = (extents[:2].mean() if self.controls == 2 else extents[:2].min()) / 2
        return x

    def variants(self, x: Floats) -> list[Floats]:
        if self.radii == 1 or self.controls > 2:
            return [x]
        t = _knots(self.radii)
        tapers = [1 - 0.4 * t, 0.6 + 0.4 * t]
        tapers += [0.5 + 0.5 * np.sin(np.pi * t), 0.8 + 0 * t] if self.is_free_form else [1 - 0.85 * t, 0.15 + 0.85 * t]
        variants = np.tile(x, (len(tapers), 1))
        variants[:, self._radii] *= tapers
        return list(variants)

    def twins(self, x: Floats) -> list[Floats]:
        twin, depths = x.copy(), self.positions[:, 2]
        twin[depths] = 2 * x[depths].mean() - x[depths]
        return [self.complete(twin)]

    def turn(self, x: Floats, rough: Floats) -> float:
        chords = [unit(each[self.positions[-1]] - each[self.positions[0]]) for each in (x, rough)]
        return float(np.arccos(np.clip(chords[0] @ chords[1], -1, 1)))

    def freedoms(self, x: Floats) -> Floats:
        centres, _, radii, _ = self.sweep(x, self._profile)
        chord, arms, widest = centres[-1] - centres[0], x[self.positions] - centres.mean(axis=0), radii.max()
        length, side, bent = norm(chord), across(chord), self.controls > 2
        turns = TURN * cross(np.array([side, cross(side, chord / length), 2 * chord / length])[: 2 + bent, None], arms)
        shifts = SHIFT * np.hypot(length, 2 * widest) * np.eye(3)[:2, None] + 0 * arms
        bends = STRETCH * length * _waves(self.controls)[0][: 4 * bent, :, None] * side
        moves = np.concatenate([shifts, STRETCH * arms[None], turns, bends])
        ripples = 0.3 * _waves(self.radii)[1][:2] if bent else _waves(self.radii)[1][: self.radii - 1]
        swells = STRETCH * np.vstack([x[self._radii], widest * ripples])
        columns = np.zeros((len(moves) + len(swells), self.size))
        columns[: len(moves), self.positions], columns[len(moves) :, self._radii] = moves, swells
        return columns.T

    def tidy(self, x: Floats) -> Floats:
        x, radii = x.copy(), x[..., self._radii]
        x[..., self._radii] = np.maximum(radii, _TIP * np.abs(radii).max(axis=-1, keepdims=True))
        return x

    def outline(self, x: Floats, stations: Stations, blur: float) -> Outline:
        """The surface's normal along a spoke w is w - r' d, for the unit tangent d and the slope r' by arc length.

        A silhouette is where that has no Z, and a rim is hidden where it and the cap both face away.
        """
        cx, cy, dx, dy, dz, speeds, radii = self._circles(x, stations.table)
        flares = x[..., self._radii] @ self._bases(stations.table)[3].T / speeds
        # Spokes are spanned by side = (ay, -ax, 0) and front = (-ax dz, -ay dz, seen), for the axis a in the image.
        seen = np.sqrt(dx * dx + (dy + 1e-12) ** 2)
        ax, ay = dx / seen, (dy + 1e-12) / seen
        on_rim, (cosines, sines) = stations.curve < 2, stations.table[:, -2:].T
        grazing = flares * dz / seen
        sines = np.where(on_rim, sines, np.minimum(np.maximum(grazing, -1), 1))
        cosines = np.where(on_rim, cosines, cosines * np.sqrt(1 - sines * sines))
        back = sines * dz
        spokes = _vectors(cosines * ay - back * ax, -cosines * ax - back * ay, sines * seen)
        sideways = np.where(on_rim, cosines * dz, cosines)
        onward = 1e-12 - np.where(on_rim, sines, back + flares * seen)
        lengths = np.sqrt(sideways * sideways + onward * onward)
        normals = _vectors((sideways * ay + onward * ax) / lengths, (onward * ay - sideways * ax) / lengths)
        oblique = np.abs(radii * dz) >= blur
        open_cap = ((2 * stations.curve - 1) * dz > 0) & oblique
        shown = np.where(on_rim, open_cap | (sines > grazing), np.abs(grazing) < 1)
        points = _vectors(cx + radii * spokes[..., 0], cy + radii * spokes[..., 1])
        return Outline(points, normals, spokes, shown, shown | (on_rim & oblique))

    def _circles(self, x: Floats, table: Floats) -> tuple[Floats, ...]:
        """The centres' X and Y, the unit tangents' X, Y and Z, the speeds and the radii.

        A drag spends its time in the callers, and NumPy is several times quicker on coordinates than on short vectors.
        """
        place, heading, radius, _ = self._bases(table)
        xs, ys, zs = (np.ascontiguousarray(x[..., axis : 3 * self.controls : 3]) for axis in range(3))
        dx, dy, dz = xs @ heading.T, ys @ heading.T, zs @ heading.T
        speeds = np.sqrt(dx * dx + dy * dy + dz * dz) + 1e-30
        return xs @ place.T, ys @ place.T, dx / speeds, dy / speeds, dz / speeds, speeds, x[..., self._radii] @ radius.T

    def corners(self, x: Floats, outline: Outline) -> Floats:
        return outline.points[..., self._silhouette_ends, :]

    def reach(self, x: Floats, table: Floats, spokes: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The point is c + r (w - (w . d) d): its spoke w leans as the unit tangent d turns."""
        place, heading, radius, _ = self._bases(table)
        cx, cy, dx, dy, dz, speeds, radii = self._circles(x, table)
        wx, wy, wz, mx, my = spokes[..., 0], spokes[..., 1], spokes[..., 2], normals[..., 0], normals[..., 1]
        lean, along = wx * dx + wy * dy + wz * dz, mx * dx + my * dy
        width = mx * wx + my * wy - lean * along
        both, lever = 2 * lean * along, radii / speeds
        jacobian = np.zeros((*x.shape[:-1], self.size, len(table)))
        for axis, (d, w, m) in enumerate(((dx, wx, mx), (dy, wy, my), (dz, wz, 0 * mx))):
            turning = lever * (both * d - along * w - lean * m)
            jacobian[..., axis : 3 * self.controls : 3, :] = (
                heading.T * turning[..., None, :] + place.T * m[..., None, :]
            )
        jacobian[..., self._radii, :] = radius.T * width[..., None, :]
        return mx * cx + my * cy + radii * width, np.swapaxes(jacobian, -1, -2)

    def prior(self, x: Floats, rough: Floats, blur: float) -> tuple[Floats, Floats]:
        """The depth from end to end, for the tilt that the tube was placed with."""
        place = self._bases(self._ends)[0]
        rise, row = place[1] - place[0], np.zeros((1, self.size))
        chord, placed = rise @ x[self.positions], rise @ rough[self.positions]
        growth = norm(chord[:2]) / norm(placed[:2]) if norm(placed[:2]) > _END_ON * norm(placed) else 1.0
        spread = VAGUE * TURN * max(float(growth * norm(placed)), blur)
        row[0, self.positions[:, 2]] = rise / spread
        return row, np.array([growth * placed[2] / spread])

    def dimensions(self, x: Floats) -> Floats:
        centres, _, radii, _ = self.sweep(x, self._profile)
        return np.array([2 * radii.max(), norm(np.diff(centres, axis=0)).sum()])

    def mesh(self, x: Floats, segments: int) -> tuple[Floats, Ints]:
        rings = segments + 1 if self.is_free_form else 2
        centres, headings, radii, _ = self.sweep(x, self.table(np.linspace(0, 1, rings)))
        radii = np.maximum(radii, _TIP * radii.max())[:, None]
        second = self.pose(x)[1][1]
        return quads.tube(centres, radii * unit(cross(second, headings)), radii * second, segments)


class StraightTube(Tube):
    """After the radii come the unit axis and the length."""

    def __init__(self, label: str, radii: int) -> None:
        super().__init__(label, 2, radii, 4)
        if self.is_free_form:
            self.smoothers = (np.diff(np.eye(self.size)[self._radii], 2, axis=0),)

    def complete(self, x: Floats) -> Floats:
        chord = x[3:6] - x[:3]
        return np.concatenate([x[: self._extra], unit(chord), [norm(chord)]])

    def constraints(self, x: Floats) -> list[Any]:
        axis, length = x[-4:-1], x[-1]
        return [axis @ axis - 1, *(x[3:6] - x[:3] - axis * length)]

    def features(self, x: Floats) -> list[Feature]:
        radii = self._bases(self._ends)[2] @ x[self._radii]
        return [Feature(x[:3], -x[-4:-1], radii[0]), Feature(x[3:6], x[-4:-1], radii[1])]

    def dimensions(self, x: Floats) -> Floats:
        return np.array([super().dimensions(x)[0], x[-1]])

    def pose(self, x: Floats) -> tuple[Floats, Floats]:
        axis = unit(x[3:6] - x[:3])
        return (x[:3] + x[3:6]) / 2, np.array([across(axis), cross(axis, across(axis)), axis])


class BentTube(Tube):
    """After the radii come the unit tangent and the speed at each end, and the unit normal of the spine's plane."""

    def __init__(self, label: str) -> None:
        super().__init__(label, 11, 7, 11)
        identity = np.eye(self.size)
        bending = [np.diff(identity[self.positions[:, axis]], 3, axis=0) for axis in range(2)]
        self.smoothers = (np.concatenate(bending), np.diff(identity[self._radii], axis=0))

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        """The pipe bends in the plane of a flat box. Of a square one's, or one seen edge-on, the plane more in view."""
        x, normal = super().rough(centre, axes, extents), axes[extents[:2].argmin()]
        if extents[:2].max() < _FLAT * extents[:2].min() or abs(normal[2]) < _END_ON:
            normal = axes[np.abs(axes[:2, 2]).argmax()]
        x[-3:] = np.copysign(1, normal[2]) * normal
        return x

    def twins(self, x: Floats) -> list[Floats]:
        """Ends that point different ways can also be tilted the other way one at a time, by turning the plane."""
        twins, headings = super().twins(x), self.sweep(x, self._ends)[1]
        if abs(np.linalg.det(unit(headings[:, :2]))) > _END_ON:
            twin, arms = x.copy(), x[self.positions] - x[self.positions].mean(axis=0)
            twin[self.positions[:, 2]] += arms[:, :2] @ np.linalg.solve(headings[:, :2], [-2 * headings[0, 2], 0])
            twins += [self.complete(twin), *super().twins(twin)]
        return twins

    def turn(self, x: Floats, rough: Floats) -> float:
        return float(np.hypot(super().turn(x, rough), np.arccos(min(abs(float(x[-3:] @ rough[-3:])), 1.0))))

    def complete(self, x: Floats) -> Floats:
        """The plane holds the chord, and faces the viewer unless the spine's depth clearly says otherwise."""
        x = x.copy()
        controls = x[self.positions]
        arms, chord = controls - controls.mean(axis=0), controls[-1] - controls[0]
        spread = np.vstack([arms, 0.02 * norm(chord) * across(chord)])
        normal = np.linalg.svd(spread, full_matrices=False)[2][2]
        x[self.positions] = controls - np.outer(arms @ normal, normal)
        first, last = self.sweep(x, self._ends)[1]
        x[self._extra :] = [*unit(first), norm(first), *unit(last), norm(last), *np.copysign(1, normal[2]) * normal]
        return x

    def prior(self, x: Floats, rough: Floats, blur: float) -> tuple[Floats, Floats]:
        """Also the plane's turn about the chord, which nothing shows when the ends are parallel."""
        rows, targets = super().prior(x, rough, blur)
        roll = np.zeros(self.size)
        roll[-3:] = across(x[self.positions[-1]] - x[self.positions[0]]) / TURN
        # Sliding along the spine changes nothing that is drawn, so the control points are also kept evenly spaced.
        controls, inner = x[self.positions], np.arange(self.controls - 2)[:, None]
        along, even = unit(controls[2:] - controls[:-2]) / (2 * blur), np.zeros((self.controls - 2, self.size))
        for offset, factor in enumerate((1, -2, 1)):
            even[inner, self.positions[offset : offset + len(inner)]] = factor * along
        return np.vstack([rows, roll, even]), np.concatenate([targets, [roll @ rough], np.zeros(len(even))])

    def constraints(self, x: Floats) -> list[Any]:
        controls, normal = x[self.positions], x[-3:]
        equations = [normal @ normal - 1, *((controls[1:] - controls[0]) @ normal)]
        for heading, end in zip(self._bases(self._ends)[1] @ controls, x[-11:-3].reshape(2, 4), strict=True):
            equations += [end[:3] @ end[:3] - 1, *(heading - end[:3] * end[3])]
        return equations

    def features(self, x: Floats) -> list[Feature]:
        place, _, radius, _ = self._bases(self._ends)
        centres, radii = place @ x[self.positions], radius @ x[self._radii]
        return [Feature(centres[0], -x[-11:-8], radii[0]), Feature(centres[1], x[-7:-4], radii[1])]

    def pose(self, x: Floats) -> tuple[Floats, Floats]:
        first, last = self.sweep(x, self._ends)[0]
        axis, away = unit(last - first), -unit(x[-3:])
        side = unit(cross(away, axis))
        return (first + last) / 2, np.array([side, cross(axis, side), axis])
