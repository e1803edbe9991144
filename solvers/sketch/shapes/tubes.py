"""Circles swept along a spine: what straight and bent tubes share.

x starts with the control points of the spine c(t) and the coefficients of the radius r(t), both splines on [0, 1].
Unit vectors for the relations follow, tied to the spine by the shape's constraints.

Curves 0 and 1 are the rims at t = 0 and t = 1; curves 2 and 3 are the silhouettes.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from . import quads, splines
from .base import SHIFT, STRETCH, TURN, VAGUE, Outline, Shape, Stations, across, cross, norm, unit

_OVERHANG = 0.4  # of the length: how far past an end a silhouette is followed in one round
_TIP = 1e-3  # of the largest radius: a pointed end keeps this much, so that its quads have an area
END_ON = 0.3  # An axis shorter than this in the image says little about how long the primitive is.


class Bases(NamedTuple):
    """The columns of a table. Their products with the control points or the radii give c, c', r and r'."""

    place: Floats
    heading: Floats
    radius: Floats
    flare: Floats


class Sweep(NamedTuple):
    """c, c' and r at the rows of a table."""

    centres: Floats
    headings: Floats
    radii: Floats


class _Circles(NamedTuple):
    """A sweep by coordinate. A drag spends its time on these, and NumPy is several times slower on short vectors."""

    cx: Floats  # of the centres
    cy: Floats
    dx: Floats  # of the unit tangents
    dy: Floats
    dz: Floats
    speeds: Floats
    radii: Floats


def _vectors(*coordinates: Floats) -> Floats:
    vectors = np.empty((*coordinates[0].shape, len(coordinates)))
    for axis, values in enumerate(coordinates):
        vectors[..., axis] = values
    return vectors


class Tube(Shape):
    feature_names = ("BOTTOM", "TOP")
    is_silhouette = np.array([False, False, True, True])

    def __init__(self, label: str, controls: int, radii: int, extra: int) -> None:
        self.label = label
        self.controls = controls
        self.radii = radii
        self.is_free_form = radii > 2
        self._extra = 3 * controls + radii
        self.size = self._extra + extra
        self.positions = np.arange(3 * controls).reshape(-1, 3)
        self._radii = slice(3 * controls, self._extra)
        self._ends = self.table(np.array([0.0, 1.0]))
        self._profile = self.table(np.linspace(0, 1, 33))
        self.coarse = self._stations(around=14, along=20 if self.is_free_form else 9, overhang=0)
        self.fine = self._stations(around=97, along=101 if self.is_free_form else 41, overhang=_OVERHANG)
        self._silhouette_ends = np.concatenate([np.flatnonzero(self.coarse.curve == side)[[0, -1]] for side in (2, 3)])

    def table(self, t: Floats, angles: Floats | float = 0.0) -> Floats:
        """Rows of the bases of c, c', r and r', then the cosine and sine of the angle around the spine."""
        turn = np.broadcast_to(angles, t.shape)[:, None]
        return np.hstack([*splines.basis(self.controls, t), *splines.basis(self.radii, t), np.cos(turn), np.sin(turn)])

    def _stations(self, around: int, along: int, overhang: float) -> Stations:
        more = round(overhang * (along - 1))
        t = np.arange(-more, along + more) / (along - 1)
        angles = 2 * np.pi * (np.arange(around) + 0.5) / (around - (overhang > 0))  # Fine rims close up, to be drawn.
        tables = [self.table(np.full(around, end), angles) for end in (0.0, 1.0)]
        tables += [self.table(t, side) for side in (0, np.pi)]
        beyond = np.select([t < 0, t > 1], [0, 1], -1)
        curve = np.repeat(np.arange(4), [around, around, len(t), len(t)])
        return Stations(curve, np.concatenate(tables), np.concatenate([np.full(2 * around, -1), beyond, beyond]))

    def _bases(self, table: Floats) -> Bases:
        spine = table[:, : 2 * self.controls]
        profile = table[:, 2 * self.controls : -2]
        return Bases(
            place=spine[:, : self.controls],
            heading=spine[:, self.controls :],
            radius=profile[:, : self.radii],
            flare=profile[:, self.radii :],
        )

    def sweep(self, x: Floats, table: Floats) -> Sweep:
        bases = self._bases(table)
        controls = x[..., self.positions]
        return Sweep(bases.place @ controls, bases.heading @ controls, x[..., self._radii] @ bases.radius.T)

    def through(self, centres: Floats, radii: Floats) -> Floats:
        """The tube nearest to circles that are evenly spaced from one end to the other."""
        x = np.zeros(self.size)
        x[self.positions] = splines.fitter(self.controls, len(radii)) @ centres
        x[self._radii] = splines.fitter(self.radii, len(radii)) @ radii
        return x

    def lengthened(self, x: Floats, end: int, share: float) -> Floats:
        """The tube continued past one end by a share of its length."""
        centres, _, radii = self.sweep(x, self.table(np.linspace(-share * (1 - end), 1 + share * end, 32)))
        return self.tidy(self.through(centres, radii))

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        x = np.zeros(self.size)
        x[self.positions] = centre + np.outer(splines.knots(self.controls) - 0.5, extents[2] * axes[2])
        x[self._radii] = (extents[:2].mean() if self.controls == 2 else extents[:2].min()) / 2
        return x

    def variants(self, x: Floats) -> list[Floats]:
        if self.radii == 1 or self.controls > 2:
            return [x]
        t = splines.knots(self.radii)
        tapers = [1 - 0.4 * t, 0.6 + 0.4 * t]
        tapers += [0.5 + 0.5 * np.sin(np.pi * t), 0.8 + 0 * t] if self.is_free_form else [1 - 0.85 * t, 0.15 + 0.85 * t]
        variants = np.tile(x, (len(tapers), 1))
        variants[:, self._radii] *= tapers
        return list(variants)

    def twins(self, x: Floats) -> list[Floats]:
        twin = x.copy()
        depths = self.positions[:, 2]
        twin[depths] = 2 * x[depths].mean() - x[depths]
        return [self.complete(twin)]

    def turn(self, x: Floats, rough: Floats) -> float:
        chords = [unit(each[self.positions[-1]] - each[self.positions[0]]) for each in (x, rough)]
        return float(np.arccos(np.clip(chords[0] @ chords[1], -1, 1)))

    def freedoms(self, x: Floats) -> Floats:
        centres, _, radii = self.sweep(x, self._profile)
        chord = centres[-1] - centres[0]
        arms = x[self.positions] - centres.mean(axis=0)
        widest = radii.max()
        length = norm(chord)
        side = across(chord)
        bent = self.controls > 2
        pivots = [side, cross(side, chord / length)]
        if bent:  # Only a bent tube changes as it rolls about its chord.
            pivots.append(2 * chord / length)
        turns = TURN * cross(np.array(pivots)[:, None], arms)
        shifts = SHIFT * np.hypot(length, 2 * widest) * np.eye(3)[:2, None] + 0 * arms
        bends = STRETCH * length * splines.sines(self.controls)[: 4 * bent, :, None] * side
        moves = np.concatenate([shifts, STRETCH * arms[None], turns, bends])
        ripples = 0.3 * splines.cosines(self.radii)[:2] if bent else splines.cosines(self.radii)[: self.radii - 1]
        swells = STRETCH * np.vstack([x[self._radii], widest * ripples])
        columns = np.zeros((len(moves) + len(swells), self.size))
        columns[: len(moves), self.positions] = moves
        columns[len(moves) :, self._radii] = swells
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
        flares = x[..., self._radii] @ self._bases(stations.table).flare.T / speeds
        # Spokes are spanned by side = (ay, -ax, 0) and front = (-ax dz, -ay dz, seen), for the axis a in the image.
        seen = np.sqrt(dx * dx + (dy + 1e-12) ** 2)
        ax = dx / seen
        ay = (dy + 1e-12) / seen
        on_rim = stations.curve < 2
        cosines, sines = stations.table[:, -2:].T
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

    def _circles(self, x: Floats, table: Floats) -> _Circles:
        place, heading, radius, _ = self._bases(table)
        xs, ys, zs = (np.ascontiguousarray(x[..., axis : 3 * self.controls : 3]) for axis in range(3))
        dx = xs @ heading.T
        dy = ys @ heading.T
        dz = zs @ heading.T
        speeds = np.sqrt(dx * dx + dy * dy + dz * dz) + 1e-30
        radii = x[..., self._radii] @ radius.T
        return _Circles(xs @ place.T, ys @ place.T, dx / speeds, dy / speeds, dz / speeds, speeds, radii)

    def corners(self, x: Floats, outline: Outline) -> Floats:
        return outline.points[..., self._silhouette_ends, :]

    def reach(self, x: Floats, table: Floats, spokes: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The point is c + r (w - (w . d) d): its spoke w leans as the unit tangent d turns."""
        place, heading, radius, _ = self._bases(table)
        cx, cy, dx, dy, dz, speeds, radii = self._circles(x, table)
        wx = spokes[..., 0]
        wy = spokes[..., 1]
        wz = spokes[..., 2]
        mx = normals[..., 0]
        my = normals[..., 1]
        lean = wx * dx + wy * dy + wz * dz
        along = mx * dx + my * dy
        width = mx * wx + my * wy - lean * along
        both = 2 * lean * along
        lever = radii / speeds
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
        place = self._bases(self._ends).place
        rise = place[1] - place[0]
        row = np.zeros((1, self.size))
        chord = rise @ x[self.positions]
        placed = rise @ rough[self.positions]
        growth = norm(chord[:2]) / norm(placed[:2]) if norm(placed[:2]) > END_ON * norm(placed) else 1.0
        spread = VAGUE * TURN * max(float(growth * norm(placed)), blur)
        row[0, self.positions[:, 2]] = rise / spread
        return row, np.array([growth * placed[2] / spread])

    def dimensions(self, x: Floats) -> Floats:
        centres, _, radii = self.sweep(x, self._profile)
        return np.array([2 * radii.max(), norm(np.diff(centres, axis=0)).sum()])

    def mesh(self, x: Floats, segments: int) -> tuple[Floats, Ints]:
        rings = segments + 1 if self.is_free_form else 2
        centres, headings, radii = self.sweep(x, self.table(np.linspace(0, 1, rings)))
        radii = np.maximum(radii, _TIP * radii.max())[:, None]
        second = self.pose(x).axes[1]
        return quads.tube(centres, radii * unit(cross(second, headings)), radii * second, segments)
