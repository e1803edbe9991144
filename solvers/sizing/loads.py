"""The load cases of a roof, and their combinations. All in N and m."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..mesh.geometry import dot, norm, sum_at, unit
from ..mesh.polygons import Polygons
from ..mesh.topology import components
from .frame import Loads

# The wind's pressure on a face, over that of the free stream.
_PRESSING = 0.5
_LIFTING = 1.0
_SIDEWAYS = 0.8  # on a face that is square to the wind: it presses the near side and pulls the far one

_TOGETHER = 0.75  # of snow and of wind, which are seldom at their worst at once
_HOLDING_DOWN = 0.6  # of the weight, where it helps: times the usual safety factor, that is nine tenths
_NO_LOAD = 1e-6  # of what the faces would get if they were square to it
_TURNS = np.radians(np.arange(90))  # the plan's directions that are tried
_SQUARER = 0.98  # A rectangle around the plan must be this much smaller than that along X and Y to be preferred.
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_DOWN = np.array([0.0, 0.0, -1.0])


class Intensities(NamedTuple):
    """Per square metre."""

    cladding: float  # of face
    snow: float  # of plan
    wind: float  # the pressure of the free stream


class Combinations(NamedTuple):
    names: list[str]  # the first is the weight with all the snow
    loads: Loads
    idle: list[str]  # the fields of `Intensities` that are above zero and found nothing to act on


class _Combination(NamedTuple):
    name: str
    on_faces: Floats  # forces besides the weight
    weight_share: float = 1.0


def combine(mesh: Polygons, points: Floats, node_loads: Floats, given: Intensities) -> Combinations:
    """`node_loads` act downward, and count as weight."""
    areas = _outward(mesh, points) if len(mesh) else np.zeros((0, 3))
    cladding = given.cladding * norm(areas)[:, None] * _DOWN
    snow = given.snow * np.abs(areas[:, [2]]) * _DOWN
    least = _NO_LOAD * norm(areas).sum()
    acts = {"cladding": len(mesh) > 0, "snow": np.abs(areas[:, 2]).sum() > least, "wind": len(mesh) > 0}
    snowy = given.snow > 0 and acts["snow"]
    sides = _sides(points) if len(mesh) else {}

    combinations = [_Combination("weight + snow" if snowy else "weight", snow)]
    if snowy:
        for name, side in sides.items():
            half = snow * _beyond_middle(mesh, points @ side)[:, None]
            combinations.append(_Combination(f"weight + snow on {name} half", half))
    if given.wind > 0 and acts["wind"]:
        winds: dict[str, Floats] = {"wind pressure": -_PRESSING * areas}
        for name, side in sides.items():
            facing = (unit(areas) @ side)[:, None]
            if norm(facing * areas).sum() > least:
                winds[f"{name} wind"] = -_SIDEWAYS * facing * areas
        for name, wind in winds.items():
            combinations.append(_Combination(f"weight + {name}", given.wind * wind))
            if snowy:
                combinations.append(_Combination(f"weight + snow + {name}", _TOGETHER * (snow + given.wind * wind)))
        combinations.append(_Combination("wind uplift", given.wind * _LIFTING * areas, _HOLDING_DOWN))

    shares = np.array([combination.weight_share for combination in combinations])
    on_faces = [combination.on_faces + combination.weight_share * cladding for combination in combinations]
    # A point load that lifts does not hold the roof down, so it is never lessened.
    on_nodes = np.minimum(np.outer(node_loads, shares), node_loads[:, None])[:, None] * _DOWN[:, None]
    loads = Loads(_on_beams(mesh, points, np.stack(on_faces, axis=-1)), on_nodes, shares)
    idle = [name for name, intensity in given._asdict().items() if intensity > 0 and not acts[name]]
    return Combinations([combination.name for combination in combinations], loads, idle)


def _outward(mesh: Polygons, points: Floats) -> Floats:
    """The faces' area vectors, with each part turned to face away from a point below it: up, or out."""
    areas = mesh.area_vectors(points)
    centres = mesh.face_centres(points)
    parts = components(mesh.vertex_count, mesh.corners, mesh.heads)[mesh.corners[mesh.starts[: len(mesh)]]]
    count = parts.max() + 1
    middles = sum_at(parts, centres, count) / np.maximum(np.bincount(parts), 1)[:, None]
    below = middles + norm(np.ptp(points, axis=0)) * _DOWN
    volumes = np.bincount(parts, dot(areas, centres - below[parts]))
    return np.where(volumes[parts, None] < 0, -areas, areas)


def _sides(points: Floats) -> dict[str, Floats]:
    """The directions of the sides of the least rectangle around the plan, by the compass. North is Y."""
    plan = points[:, 0] + 1j * points[:, 1]
    turned = (plan * np.exp(-1j * turn) for turn in _TURNS)
    areas = np.array([np.ptp(each.real) * np.ptp(each.imag) for each in turned])
    first = _TURNS[areas.argmin()] if areas.min() < _SQUARER * areas[0] else 0.0
    sides = {}
    for turn in first + np.pi / 2 * np.arange(4):
        sides[_COMPASS[round(turn / (np.pi / 4)) % 8]] = np.array([np.cos(turn), np.sin(turn), 0.0])
    return sides


def _beyond_middle(mesh: Polygons, places: Floats) -> Floats:
    """The share of each face's extent that lies in the upper half of the vertices' `places`."""
    at_corners = places[mesh.corners]
    middle = (at_corners.min() + at_corners.max()) / 2
    low = np.minimum.reduceat(at_corners, mesh.starts[: len(mesh)])
    high = np.maximum.reduceat(at_corners, mesh.starts[: len(mesh)])
    extents = np.maximum(high - low, np.finfo(float).tiny)
    return np.clip(high - middle, 0, extents) / extents


def _on_beams(mesh: Polygons, points: Floats, on_faces: Floats) -> Floats:
    """Per metre. Each face's force is shared among its edges by the triangles from them to its centre."""
    shape = (len(mesh.edges), *on_faces.shape[1:])
    if not len(mesh):
        return np.zeros(shape)
    spokes = points[mesh.corners] - mesh.face_centres(points)[mesh.corner_faces]
    triangles = norm(np.cross(spokes, spokes[mesh.following]))
    shares = triangles / np.maximum(mesh.face_sums(triangles), np.finfo(float).tiny)[mesh.corner_faces]
    at_corners = shares[:, None] * on_faces.reshape(len(mesh), -1)[mesh.corner_faces]
    return sum_at(mesh.corner_edges, at_corners, shape[0]).reshape(shape) / mesh.edge_lengths(points)[:, None, None]
