"""A line drawing of a table lamp, with its hidden lines left out. Sizes are in metres."""

from typing import Any, NamedTuple

import numpy as np

from ...solvers.core.arrays import Floats


class _Circle(NamedTuple):
    height: float
    radius: float


class _Cone(NamedTuple):
    bottom: _Circle
    top: _Circle


VIEW = np.radians(20)  # how far from above the lamp is drawn
_TOWARD_EYE = np.array([0, -np.cos(VIEW), np.sin(VIEW)])
_UP = np.array([0, np.sin(VIEW), np.cos(VIEW)])
_RIGHT = np.array([1.0, 0, 0])
_TURN = np.linspace(0, 2 * np.pi, 161)[:, None]

_BASE = _Cone(_Circle(height=0, radius=0.5), _Circle(height=0.2, radius=0.5))
_STEM = _Cone(_Circle(height=0.2, radius=0.11), _Circle(height=1.2, radius=0.11))
_SHADE = _Cone(_Circle(height=1.2, radius=0.62), _Circle(height=1.85, radius=0.36))
_CONES = (_BASE, _STEM, _SHADE)
_KNOB = _Circle(height=1.85, radius=0.2)  # the equator of a ball


def drawing() -> list[Floats]:
    """The rims and outlines that show from the front and `VIEW` above, on a plane."""
    knob = np.array([0, 0, _KNOB.height]) + _KNOB.radius * (np.cos(_TURN) * _RIGHT + np.sin(_TURN) * _UP)
    curves = [knob]
    for cone in _CONES:
        curves += [_rim(cone.bottom), _rim(cone.top), *_outlines(cone)]
    visible = [run for curve in curves for run in _visible_runs(curve)]
    return [run - np.outer(run @ _TOWARD_EYE, _TOWARD_EYE) for run in visible]


def _rim(circle: _Circle) -> Floats:
    heights = np.full_like(_TURN, circle.height)
    return np.hstack([circle.radius * np.cos(_TURN), circle.radius * np.sin(_TURN), heights])


def _outlines(cone: _Cone) -> list[Floats]:
    """The two lines along which the side turns away from the eye."""
    rise = cone.top.height - cone.bottom.height
    growth = cone.top.radius - cone.bottom.radius
    sine = -growth / rise * np.tan(VIEW)  # of their angle about the axis
    lines = []
    for cosine in np.sqrt(1 - sine**2) * np.array([-1, 1]):
        bottom, top = ((end.radius * cosine, end.radius * sine, end.height) for end in cone)
        lines.append(np.linspace(bottom, top, 60))
    return lines


def _visible_runs(curve: Floats) -> list[Floats]:
    rays = curve[:, None] + np.linspace(0.01, 2, 200)[:, None] * _TOWARD_EYE
    hidden = _inside(rays).any(axis=1)
    breaks = np.flatnonzero(np.diff(hidden)) + 1
    runs = zip(np.split(curve, breaks), np.split(hidden, breaks), strict=True)
    return [run for run, behind in runs if len(run) > 2 and not behind.any()]


def _inside(points: Floats) -> Any:
    x, y, z = np.moveaxis(points, -1, 0)
    reach = np.hypot(x, y) + 1e-3  # A point on the surface is not hidden by it.
    inside = np.hypot(reach, z - _KNOB.height) < _KNOB.radius
    for bottom, top in _CONES:
        inside |= reach < np.interp(z, (bottom.height, top.height), (bottom.radius, top.radius), left=0, right=0)
    return inside
