"""A layout made flat, with its joints on the design's lines and its panels within the largest deviation."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints, Mask
from ...core.progress import Progress
from ...mesh.features import NO_CURVE
from ...mesh.geometry import norm
from ..constraints.deviation import Band
from ..constraints.gliding import CurveTrack, Glide, Plane, SurfaceTrack
from ..constraints.guard import EdgeGuard, FoldGuard, Guards
from ..constraints.panels import Warp
from ..shared.model import Model
from ..shared.warp import windows_of
from ..solving.giving_up import flatten_or_give_up
from ..solving.lines import line_fairness
from ..solving.projection import Projection
from .design import Design, Kind
from .layouts import Brief, Layout

_ON_CURVE = 1e-3  # in sides
_MARGIN = 0.98  # of the tolerance: mirror images and the scale back to the world round differently
_SLACK = 0.6  # of the tolerance: less warp than this is left alone, which keeps the panels nearer the design
_HARDEST_PULL = 20.0  # Harder pulls save a few splits, and move the whole net off the design for that.
_LONG_DIAGONAL = 2.0  # in edges
_LINE_FAIRNESS = 0.3
# Shares of their sizes in the layout, beyond which the guards push back.
_SHORTEST_EDGE = 0.65
_LONGEST_EDGE = 1.6
_SMALLEST_CORNER = 0.5
_SMALLEST_HEXAGON_CORNER = 0.25  # They have to become bow-ties on a saddle.


class Holds(NamedTuple):
    """Per vertex."""

    curves: Ints  # the design's curve that it is on, or NO_CURVE
    fixed: Mask

    def extended_to(self, count: int) -> "Holds":
        """With further vertices, which stay where they are."""
        more = (0, count - len(self.fixed))
        return Holds(
            np.pad(self.curves, more, constant_values=NO_CURVE), np.pad(self.fixed, more, constant_values=True)
        )


class Flattening:
    """The problem for one layout. For `matrix` see `Model`."""

    def __init__(self, layout: Layout, holds: Holds, design: Design, brief: Brief, matrix: Floats) -> None:
        self._design = design
        self._brief = brief
        self.tolerance = _MARGIN * brief.tolerance
        curves = holds.curves
        kinds = np.append(design.kinds, NO_CURVE)[curves]
        outline = kinds == Kind.OUTLINE
        loose = outline & (brief.boundary == "FREE")
        fixed = holds.fixed | (outline & (brief.boundary == "FIXED" and layout.pinned_border))
        self.model = model = Model(layout.mesh, layout.points, fixed, matrix)

        windows = windows_of(layout.mesh)
        movable = ~fixed[windows.vertices].all(axis=1)
        self.window_faces = windows.faces[movable]
        longest = brief.max_gap / model.unit / brief.tolerance or np.inf
        warp = Warp(model, windows.vertices[movable], longest)
        warp.high = _SLACK * self.tolerance * min(1, longest / _LONG_DIAGONAL)
        warp.low = -warp.high
        model.require("planar faces", warp)
        in_planes = np.isin(curves, list(design.planes))
        self._hold_surface(np.flatnonzero(~fixed & ((curves == NO_CURVE) | in_planes | loose)))
        self._hold_in_planes(curves, ~fixed)
        for kind in (Kind.OUTLINE, Kind.CREASE, Kind.GUIDE):
            self._hold_on_curves(np.flatnonzero(~fixed & (kinds == kind)), kind)
        model.prefer(line_fairness(model), _LINE_FAIRNESS)
        corner = _SMALLEST_HEXAGON_CORNER if brief.pattern.honeycomb else _SMALLEST_CORNER
        edges = EdgeGuard(model, model.lengths, _SHORTEST_EDGE, _LONGEST_EDGE)
        self.guards = Guards(model, edges, FoldGuard(model, corner, turning=False))

    def solve(self, progress: Progress) -> Floats:
        """The points. Faces that could not be flattened within the deviation are still warped."""
        model = self.model
        if not model.fixed.all():
            projection = Projection(model, self.guards, self.tolerance)
            counted = np.ones(len(self.window_faces), bool)
            flatten_or_give_up(projection, self.window_faces, counted, _HARDEST_PULL, progress)
        return model.to_world(model.current)

    def _hold_surface(self, vertices: Ints) -> None:
        if not len(vertices):
            return
        model = self.model
        surface = self._design.surface
        track = SurfaceTrack(model.from_world(surface.points), surface.triangles)
        model.prefer(Glide(model, vertices, track), model.fineness**-2)
        band = Band(model, vertices, track, self._brief.deviation / model.unit, self.tolerance)
        band.allow_for_sag(model)
        model.require("the largest deviation", band)

    def _hold_in_planes(self, curves: Ints, movable: Mask) -> None:
        model = self.model
        for curve, plane in self._design.planes.items():
            if len(vertices := np.flatnonzero(movable & (curves == curve))):
                track = Plane(model.from_world(plane.offset * plane.normal), plane.normal)
                model.require("the level joints", Glide(model, vertices, track))

    def _hold_on_curves(self, vertices: Ints, kind: Kind) -> None:
        if not len(vertices):
            return
        model = self.model
        track = CurveTrack(model.from_world(self._design.surface.points), self._design.segments_of(kind))
        if kind == Kind.OUTLINE and self._brief.boundary == "FREE":
            model.prefer(Glide(model, vertices, track), 1 / model.fineness)
            limit = self._brief.deviation / model.unit / 2  # The edges between them cut corners by the other half.
            model.require("the largest deviation", Band(model, vertices, track, limit, self.tolerance))
        else:
            model.require("the joints on curves", Glide(model, vertices, track))


def holds_of(layout: Layout, design: Design, side: float) -> Holds:
    """Vertices stay on the curves that they were laid on, and are fixed where curves end."""
    surface = design.surface
    points = layout.points
    curves = np.full(len(points), NO_CURVE)
    if len(surface.curve_edges):
        feet, segments = surface.closest_on_curves(points)
        on_curve = (norm(feet - points) < _ON_CURVE * side) | layout.mesh.on_border
        curves[on_curve] = surface.curve[surface.curve_edges[segments[on_curve]]]
    return Holds(curves, cKDTree(surface.points[surface.corner]).query(points)[0] < _ON_CURVE * side)
