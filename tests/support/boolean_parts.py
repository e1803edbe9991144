"""Seeded hard-surface parts, made with Blender's own booleans and bevels as a modeller would make them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np
from mathutils import Matrix
from support.objects import activate, link

Random = np.random.Generator
_ALONG_X = Matrix.Rotation(np.pi / 2, 4, "Y")
_ALONG_Y = Matrix.Rotation(np.pi / 2, 4, "X")
_UPRIGHT = Matrix.Identity(4)


class Part(NamedTuple):
    obj: Any
    kind: str
    quads: int  # a count that its owner might ask for


def boolean_part(seed: int) -> Part:
    """Make a part the active object. The kinds take turns, and every second round is in a random pose."""
    random = np.random.default_rng(seed)
    round_number, turn = divmod(seed, len(KINDS))
    make = KINDS[turn]
    obj = make(random)
    if round_number % 2:
        axis = random.normal(size=3)
        scale = 10 ** random.uniform(-2, 2)
        pose = Matrix.Rotation(random.uniform(0, np.pi), 4, axis) @ Matrix.Scale(scale, 4)
        obj.data.transform(Matrix.Translation(scale * random.normal(size=3)) @ pose)
    obj.name = f"{make.__name__} {seed}"
    activate(obj)
    return Part(obj, make.__name__, int(random.choice([2000, 4000, 4000, 8000])))


def box(size: Any, centre: Any = (0, 0, 0), turn: float = 0.0) -> Any:
    solid = bmesh.new()
    place = Matrix.Translation(centre) @ Matrix.Rotation(turn, 4, "Z") @ Matrix.Diagonal((*size, 1))
    bmesh.ops.create_cube(solid, size=1, matrix=place)
    return _as_object(solid)


def cylinder(
    radius: float, depth: float, centre: Any = (0, 0, 0), sides: int = 32, axis: Any = _UPRIGHT, taper: float = 1.0
) -> Any:
    solid = bmesh.new()
    place = Matrix.Translation(centre) @ axis
    bmesh.ops.create_cone(
        solid, cap_ends=True, segments=int(sides), radius1=radius, radius2=taper * radius, depth=depth, matrix=place
    )
    return _as_object(solid)


def cut(obj: Any, *tools: Any) -> Any:
    return _boolean(obj, tools, "DIFFERENCE")


def unite(obj: Any, *tools: Any) -> Any:
    return _boolean(obj, tools, "UNION")


def bevel(obj: Any, width: float, segments: int) -> Any:
    modifier = obj.modifiers.new("Bevel", "BEVEL")
    modifier.width = width
    modifier.segments = int(segments)
    return _applied(obj)


def drilled_plate(size: Any, radius: float, places: Any = ((0, 0),)) -> Any:
    obj = cut(box(size), *(cylinder(radius, 3 * size[2], (x, y, 0)) for x, y in places))
    activate(obj)
    return obj


def plate(random: Random) -> Any:
    length, width, thickness = random.uniform(2, 4), random.uniform(1.4, 2.4), random.uniform(0.06, 0.5)
    radius, sides = random.uniform(0.04, 0.16), random.choice([16, 24, 32, 64])
    corners = [(x * (length / 2 - 0.3), y * (width / 2 - 0.3), 0) for x in (-1, 1) for y in (-1, 1)]
    holes = [cylinder(radius, 2, corner, sides) for corner in corners]
    if random.random() < 0.6:
        holes.append(cylinder(random.uniform(0.15, 0.4), 2, (random.uniform(-0.1, 0.1), 0, 0), sides))
    if random.random() < 0.3:
        holes += [cylinder(1.6 * radius, thickness, (x, y, 0.65 * thickness), sides) for x, y, _ in corners]
    return cut(box((length, width, thickness)), *holes)


def flange(random: Random) -> Any:
    sides, thickness, hub = random.choice([32, 48, 96]), random.uniform(0.1, 0.3), random.uniform(0.35, 0.55)
    height, bolt = random.uniform(0.3, 1), random.uniform(0.04, 0.11)
    body = unite(cylinder(1, thickness, sides=sides), cylinder(hub, height, (0, 0, height / 2), sides))
    bolts = [cylinder(bolt, 1, place, 24) for place in _ring(0.78, random.integers(3, 9))]
    return cut(body, cylinder(hub * random.uniform(0.5, 0.8), 4, sides=sides), *bolts)


def bracket(random: Random) -> Any:
    length, width, height = random.uniform(1.5, 2.5), random.uniform(1.2, 2), random.uniform(1.2, 2)
    wall, radius = random.uniform(0.08, 0.25), random.uniform(0.06, 0.16)
    body = cut(box((length, width, height)), box((length, 2 * width, height), (wall, 0, wall)))
    if random.random() < 0.6:
        reach = 0.6 * min(length, height)
        corner = (wall / 2 - length / 2, 0, wall / 2 - height / 2)
        rib = cylinder(reach, wall, corner, 4, _ALONG_Y)
        quadrant = box((2 * reach,) * 3, np.add(corner, (reach, 0, reach)))
        unite(body, _boolean(rib, [quadrant], "INTERSECT"))
    for y in (-0.28 * width, 0.28 * width):
        cut(body, cylinder(radius, 1, (0.25 * length, y, -height / 2)))
        cut(body, cylinder(radius, 1, (-length / 2, y, 0.25 * height), axis=_ALONG_X))
    return body


def pipe(random: Random) -> Any:
    sides, wall, branch = random.choice([24, 32, 64]), random.uniform(0.05, 0.14), random.uniform(0.25, 0.45)
    lean = Matrix.Rotation(random.choice([0, random.uniform(0.2, 0.6)]), 4, "Y")
    middle = lean.to_3x3().col[2] * 0.65
    body = unite(cylinder(0.5, 3, sides=sides, axis=_ALONG_X), cylinder(branch, 1.3, middle, sides, lean))
    bores = cylinder(0.5 - wall, 4, sides=sides, axis=_ALONG_X), cylinder(branch - wall, 1.4, 1.1 * middle, sides, lean)
    return cut(body, *bores)


def pocket(random: Random) -> Any:
    height = random.uniform(0.5, 1.2)
    body = box((3, 2, height))
    for _ in range(random.integers(2, 6)):
        depth = random.uniform(0.1, 0.8) * height
        centre = (random.uniform(-1.3, 1.3), random.uniform(-0.8, 0.8), height / 2)
        if random.random() < 0.6:
            turn = random.choice([0, 0, random.uniform(0, np.pi)])
            cut(body, box((*random.uniform(0.3, 1.1, 2), 2 * depth), centre, turn))
        else:
            cut(body, cylinder(random.uniform(0.1, 0.45), 2 * depth, centre))
    return body


def bevelled(random: Random) -> Any:
    height = random.uniform(0.4, 1)
    body = box((random.uniform(2, 3), random.uniform(1.5, 2), height))
    if random.random() < 0.5:
        unite(body, cylinder(0.45, 2 * height, (0.3, 0, 0.3 * height)))
    cut(body, cylinder(random.uniform(0.12, 0.28), 5, (0.3, 0, 0)))
    cut(body, box((0.3, 0.8, 3), (-0.6, 0, 0)))
    return bevel(body, random.uniform(0.01, 0.06), random.choice([1, 1, 2, 3, 5]))


def lettering(random: Random) -> Any:
    text = bpy.data.curves.new("Text", "FONT")
    text.body = "".join(random.choice(list("ABDEGKMORSX2458"), random.integers(1, 4)))
    text.align_x = text.align_y = "CENTER"
    text.extrude = random.uniform(0.03, 0.12)
    text.resolution_u = int(random.choice([4, 12]))
    letters = link("Text", text)
    solid = bmesh.new()
    solid.from_mesh(letters.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh())
    bpy.data.objects.remove(letters)
    bmesh.ops.remove_doubles(solid, verts=solid.verts, dist=1e-5)
    bmesh.ops.recalc_face_normals(solid, faces=solid.faces)
    body = box((0.8 * len(text.body) + 0.5, 1.3, 0.3), (0, 0, -0.15))
    return (cut if random.random() < 0.5 else unite)(body, _as_object(solid))


def wheel(random: Random) -> Any:
    """Spokes with small holes between a hub and a drilled rim, with all edges rounded or none."""
    spokes, thickness = random.integers(4, 8), random.uniform(0.12, 0.25)
    body = cut(cylinder(1, thickness, sides=96), cylinder(0.8, 1, sides=96))
    for x, y, _ in _ring(0.53, spokes):
        unite(body, box((0.62, 0.13, 0.6 * thickness), (x, y, 0), np.arctan2(y, x)))
    unite(body, cylinder(0.3, 1.5 * thickness, sides=48))
    cut(body, cylinder(0.1, 1))
    if random.random() < 0.6:
        bevel(body, 0.012, 3)
    places = _ring(0.9, 3 * spokes) + _ring(0.2, spokes)
    return cut(body, *(cylinder(0.028, 1, place, 16) for place in places))


KINDS: tuple[Callable[[Random], Any], ...] = (plate, flange, bracket, pipe, pocket, bevelled, lettering, wheel)


def _ring(radius: float, count: int) -> list[tuple[float, float, float]]:
    angles = 2 * np.pi * np.arange(count) / count
    return [(radius * np.cos(angle), radius * np.sin(angle), 0) for angle in angles]


def _as_object(solid: Any) -> Any:
    mesh = bpy.data.meshes.new("Part")
    solid.to_mesh(mesh)
    solid.free()
    return link("Part", mesh)


def _boolean(obj: Any, tools: Any, operation: str) -> Any:
    for tool in tools:
        modifier = obj.modifiers.new("Boolean", "BOOLEAN")
        modifier.object = tool
        modifier.operation = operation
    _applied(obj)
    for tool in tools:
        bpy.data.objects.remove(tool)
    return obj


def _applied(obj: Any) -> Any:
    mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    obj.modifiers.clear()
    obj.data = mesh
    return obj
