"""The cross field: an angle per face and an integer period jump per edge.

The energy is the sum over edges of w (theta_g - theta_f - kappa - p pi/2)^2 (Bommes, Zimmer and Kobbelt 2009), plus
a pull toward the principal directions. Faces at a feature curve are held to its direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Complexes, Floats, Ints
from ...core.cholesky import Cholesky
from ...mesh.closest import ClosestPoints
from ...mesh.features import NO_CURVE
from ...mesh.geometry import dot, norm, unit
from ...mesh.graphs import Graph
from ...mesh.topology import BORDER
from ...optimize.mixed_integer.solve import minimize
from ...optimize.mixed_integer.updates import UpdateLevels
from .working_mesh import WorkingMesh

QUARTER = np.pi / 2

_PULL = 10.0  # of curvature against smoothness: more follows the form closer, with more singularities
_FULL_BEND = 0.5  # radians per quad: a sharper bend pulls no harder
_FAINT_STEP = 0.1  # radians of tilt: a fainter relief does not stand out
_STEP_PULL = 3.0  # the bend per quad that each radian beyond it counts as
_DIFFUSION_LENGTHS = (8.0, 3.0, 1.5)  # in quads: from the overall flow to the detail
_DIFFUSION_STEPS = 6
_UNSURE_TURN = 0.2  # radians: about the least that the field turns across the edges at a singularity
_MOST_OPEN = 8000  # jumps: more come from hundreds of holes, whose singularities have no room to move anyway
_GUIDE_WIDTH = 1.0  # in quads: how far a guide pulls
_GUIDE_CALM = 4.0  # in quads: how far it silences curvature
_GUIDE_PULL = 100.0  # all but a constraint
_COLLAR_WIDTH = 1.0  # in the rim's edges
_COLLAR_PULL = 10.0  # firm, but it gives way where there is no room
_MANY_RIMS = 16
_AMBIENT_PULL = 1.0
_OUTWARD = 0.5  # the cosine by which a face lies outside a rim, and not on the wall below it
_LEAST_PULL = 1e-9  # keeps the matrix definite on a plane or a sphere without features


@dataclass(frozen=True)
class CrossField:
    angles: Floats  # per face, in its own plane
    jumps: Ints  # per halfedge: the quarter turns that the first direction makes across it


class FieldEnergy:
    """The energy on one surface, factorised once for all choices of the jumps."""

    def __init__(self, working_mesh: WorkingMesh, guides: Sequence[Floats] = ()) -> None:
        surface = working_mesh.surface
        curvature = working_mesh.curvature
        sizes = working_mesh.face_sizes
        self.working_mesh = working_mesh
        self.surface = surface
        count = len(surface.triangles)
        on_curve = np.flatnonzero(surface.curve != NO_CURVE)
        self.held = np.zeros(count, bool)
        self.held[on_curve // 3] = True
        self.held_angles = np.zeros(count)
        self.held_angles[on_curve // 3] = np.angle(surface.flat_edges[on_curve])
        self.edges = surface.smooth_halfedges
        self.near = self.edges // 3
        self.far = surface.twin[self.edges] // 3
        # An edge's length over the distance between its faces' centres, kept in bounds on slivers.
        pair_areas = surface.areas[self.near] + surface.areas[self.far]
        self.weights = (1.5 * surface.lengths[self.edges] ** 2 / (pair_areas + 1e-300)).clip(0.2, 10)
        # Quads can only change size along lines that spread, so the field should turn where the size has a slope.
        slope = working_mesh.growth[surface.tail[self.edges]] - working_mesh.growth[surface.head[self.edges]]
        self.wanted_turns = np.zeros(3 * count)
        self.wanted_turns[self.edges] = (slope / self.weights).clip(-QUARTER / 4, QUARTER / 4)
        # Area times squared curvature has no unit, like the smoothness term: the pull reaches as far as the radius.
        strength = np.abs(curvature.deviator)
        clarity = strength / (curvature.greatest() + 1e-300)
        bend = np.minimum(strength, _FULL_BEND / sizes) * clarity
        steps = (_STEP_PULL * (np.sqrt(np.abs(working_mesh.relief)) - _FAINT_STEP)).clip(0, _FULL_BEND) / sizes
        self.pull = _PULL * surface.areas * (np.maximum(bend, steps) ** 2 + _LEAST_PULL / sizes**2)
        self.principal_angles = np.where(
            steps > bend, np.angle(working_mesh.relief) / 4, np.angle(curvature.deviator) / 2
        )
        self.guided = np.zeros(count, bool)
        if working_mesh.rims:
            self._circle_rims()
        if guides:
            self._follow(guides)
        self._free = np.flatnonzero(~self.held)
        self.free_matrix = self.matrix(np.ones(len(self.edges)))[self._free][:, self._free]  # for the angles
        self._factor = Cholesky(self.free_matrix, by_columns=True)

    def _circle_rims(self) -> None:
        """Pull the field round each rim in a collar outside it. Left alone, singularities would all but touch it."""
        working_mesh = self.working_mesh
        surface = self.surface
        graph = Graph(
            len(surface.points), surface.tail[self.edges], surface.head[self.edges], surface.lengths[self.edges]
        )
        paths = graph.paths_to(np.flatnonzero(surface.on_curve))
        rims_at_corners = working_mesh.rim_of[paths.source][surface.triangles]
        faces = np.flatnonzero((rims_at_corners[:, 0] >= 0) & (np.ptp(rims_at_corners, axis=1) == 0))
        rim = rims_at_corners[faces, 0]
        curves = np.array([each.curve for each in working_mesh.rims])[rim]
        steps = np.array([each.step for each in working_mesh.rims])[rim]
        middles = np.array([each.centre for each in working_mesh.rims])[rim]
        feet = surface.closest_on_curves(surface.centres[faces], labels=curves).points
        away = surface.centres[faces] - feet
        outside = dot(unit(away), unit(feet - middles)) > _OUTWARD
        in_collar = outside & (norm(away) < _COLLAR_WIDTH * steps)
        spokes = np.zeros_like(surface.centres)
        spokes[faces] = surface.centres[faces] - middles
        collar = faces[in_collar]
        if len(working_mesh.rims) > _MANY_RIMS:
            self._align_between_holes(faces[outside & ~in_collar])
        self.principal_angles[collar] = surface.angles_in_faces(spokes)[collar]
        self.pull[collar] = _COLLAR_PULL * surface.areas[collar] / steps[in_collar] ** 2

    def _align_between_holes(self, between: Ints) -> None:
        """Pull the faces `between` toward the field that there would be without the holes.

        Among many holes nothing else says which way the grid should run, and each would turn its poles its own way.
        """
        surface = self.surface
        holes = [rim.curve for rim in self.working_mesh.rims if rim.detail]
        held = self.held & ~np.isin(surface.curve, holes).reshape(-1, 3).any(axis=1)
        free = np.flatnonzero(~held)
        matrix = self.matrix(np.exp(4j * surface.transport[self.edges]))[free]
        crosses = np.where(held, np.exp(4j * self.held_angles), 0)
        forcing = (self.pull * np.exp(4j * self.principal_angles))[free] - matrix @ crosses
        crosses[free] = Cholesky(matrix[:, free]).solve(forcing)
        # Where the outlines disagree the crosses cancel, and pull less.
        pull = _AMBIENT_PULL * surface.areas * np.abs(crosses) ** 2 / self.working_mesh.face_sizes**2
        between = between[pull[between] > self.pull[between]]
        self.principal_angles[between] = np.angle(crosses[between]) / 4
        self.pull[between] = pull[between]

    def _follow(self, guides: Sequence[Floats]) -> None:
        """Near the guides, pull hard toward their direction instead, and let curvature say less around them."""
        surface = self.surface
        sizes = self.working_mesh.face_sizes
        points = np.concatenate(guides)
        starts = np.setdiff1d(np.arange(len(points)), np.cumsum([len(guide) for guide in guides]) - 1)
        feet, segment = ClosestPoints(points, np.column_stack([starts, starts + 1]))(surface.centres)
        distance = norm(feet - surface.centres) / sizes
        self.pull *= 1.001 - np.exp(-((distance / _GUIDE_CALM) ** 2))
        self.guided = near = distance < _GUIDE_WIDTH
        directions = (points[starts + 1] - points[starts])[segment]
        self.principal_angles[near] = surface.angles_in_faces(directions)[near]
        self.pull[near] = _GUIDE_PULL * surface.areas[near] / sizes[near] ** 2

    def matrix(self, carried: Complexes) -> sp.csr_matrix:
        """The energy's matrix when a face's value is multiplied by `carried` on crossing each of `edges`."""
        count = len(self.pull)
        faces = np.arange(count)
        values = np.append(-self.weights * carried, np.bincount(self.near, self.weights, count) + self.pull)
        return sp.csr_matrix((values, (np.append(self.far, faces), np.append(self.near, faces))), (count, count))

    def turns(self, field: CrossField) -> Floats:
        """How far the field turns across each halfedge; zero across feature curves."""
        turns = np.zeros(len(field.jumps))
        turns[self.edges] = (
            field.angles[self.far] - field.angles[self.near] - self.surface.transport[self.edges]
        ) - QUARTER * field.jumps[self.edges]
        return turns

    def off_principal(self, angles: Floats) -> Floats:
        return (angles - self.principal_angles + QUARTER / 2) % QUARTER - QUARTER / 2

    def value(self, field: CrossField) -> float:
        return float(self.weights @ self.strains(field) ** 2 / 2 + self.pull @ self.off_principal(field.angles) ** 2)

    def strains(self, field: CrossField) -> Floats:
        """For each of `edges`, how much more the field turns than it should."""
        return (self.turns(field) - self.wanted_turns)[self.edges]

    def descent(self, field: CrossField) -> Floats:
        """Minus half the gradient by the angles."""
        smoothing = np.bincount(self.near, self.weights * self.strains(field), len(self.pull))
        return smoothing - self.pull * self.off_principal(field.angles)

    def relax(self, field: CrossField) -> CrossField:
        """The best angles for the field's jumps."""
        angles = field.angles.copy()
        angles[self._free] += self._factor.solve(self.descent(field)[self._free])
        return CrossField(angles, field.jumps)


def smooth_field(energy: FieldEnergy) -> CrossField:
    """A first field, from repeatedly diffusing and normalising exp(4 i theta), which needs no integers.

    Singularities slide freely in this form, and pairs of them nearer than the diffusion length cancel.
    """
    surface = energy.surface
    free = np.flatnonzero(~energy.held)
    matrix = energy.matrix(np.exp(4j * (surface.transport + energy.wanted_turns)[energy.edges]))[free]
    crosses = np.where(energy.held, np.exp(4j * energy.held_angles), 0)
    forcing = (energy.pull * np.exp(4j * energy.principal_angles))[free] - matrix @ crosses
    matrix = matrix[:, free].tocsc()
    on_diagonal = np.flatnonzero(matrix.indices == np.repeat(np.arange(len(free)), np.diff(matrix.indptr)))
    diagonal = matrix.data[on_diagonal]
    factor = Cholesky(by_columns=True)
    moving = crosses[free]
    for reach in _DIFFUSION_LENGTHS:
        inertia = (surface.areas / (reach * energy.working_mesh.face_sizes) ** 2)[free]
        matrix.data[on_diagonal] = diagonal + inertia
        factor.refactor(matrix)
        for _ in range(_DIFFUSION_STEPS):
            moving = factor.solve(forcing + inertia * moving)
            moving[moving == 0] = 1
            moving /= np.abs(moving)
    crosses[free] = moving
    angles = np.angle(crosses) / 4
    twin = surface.twin
    jumps = np.zeros(len(surface.twin), int)
    first = np.flatnonzero((twin != BORDER) & (np.arange(len(twin)) < twin))
    jumps[first] = np.round((angles[twin[first] // 3] - angles[first // 3] - surface.transport[first]) / QUARTER)
    jumps[twin[first]] = -jumps[first]
    return energy.relax(CrossField(angles, jumps))


def settle_jumps(energy: FieldEnergy, field: CrossField) -> CrossField:
    """Solve the mixed-integer problem in all the angles and in the jumps near singularities, which diffusion blurs."""
    surface = energy.surface
    strains = energy.strains(field)
    count = len(field.angles)
    open_ = np.flatnonzero((np.abs(strains) > _UNSURE_TURN) & (energy.edges < surface.twin[energy.edges]))
    if not 0 < len(open_) <= _MOST_OPEN:
        return field
    free = np.flatnonzero(~energy.held)
    weights = energy.weights[open_]
    places = np.concatenate([energy.near[open_], energy.far[open_]]), np.tile(np.arange(len(open_)), 2)
    coupling = sp.csr_matrix((QUARTER * np.concatenate([weights, -weights]), places), (count, len(open_)))[free]
    # A slight hold on the present jumps removes the freedom to turn a face whose jumps are all open.
    hold = sp.diags(QUARTER**2 * weights * 1.01)
    matrix = sp.bmat([[energy.free_matrix, coupling], [coupling.T, hold]], "csr")
    rhs = np.concatenate([energy.descent(field)[free], QUARTER * weights * strains[open_]])
    levels = UpdateLevels(gauss_seidel_steps=2_000, conjugate_gradient_steps=0, cholesky=False, tolerance=1e-2)
    change = minimize(matrix, rhs, np.arange(len(rhs)) >= len(free), levels=levels).x
    angles = field.angles.copy()
    jumps = field.jumps.copy()
    angles[free] += change[: len(free)]
    jumps[energy.edges[open_]] += np.round(change[len(free) :]).astype(int)
    jumps[surface.twin[energy.edges[open_]]] = -jumps[energy.edges[open_]]
    return min(field, CrossField(angles, jumps), key=energy.value)
