"""Meshes made by code, for the tests, the benchmarks and the manual's pictures."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, Delaunay

Mesh = tuple[Any, Any]  # points (n, 3) and faces: triangles (m, 3), or quads (m, 4) where it says so
Height = Callable[[Any, Any], Any]


def grid_quads(rows: int, columns: int, wrap_rows: bool = False, wrap_columns: bool = False) -> Any:
    """The quads over `rows` * `columns` vertices that are numbered row by row."""
    i, j = np.meshgrid(np.arange(rows - (not wrap_rows)), np.arange(columns - (not wrap_columns)), indexing="ij")
    below, right = (i + 1) % rows, (j + 1) % columns
    corners = [i * columns + j, i * columns + right, below * columns + right, below * columns + j]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def triangulated(quads: Any) -> Any:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def parametric_quads(
    position: Callable[..., Any], rows: int, columns: int, wrap: tuple[bool, bool] = (False, False)
) -> Mesh:
    """The surface `position(s, t)` over the unit square, in rows x columns quads."""
    s, t = (np.linspace(0, 1, n + 1)[: n + (not closed)] for n, closed in zip((rows, columns), wrap, strict=True))
    points = np.stack(np.broadcast_arrays(*position(s[:, None], t[None])), axis=-1).reshape(-1, 3)
    return points.astype(float), grid_quads(len(s), len(t), *wrap)[:, [0, 3, 2, 1]]


def parametric(position: Callable[..., Any], rows: int, columns: int, wrap: tuple[bool, bool] = (False, False)) -> Mesh:
    points, quads = parametric_quads(position, rows, columns, wrap)
    return points, triangulated(quads)


def implicit(distance: Callable[..., Any], extent: tuple[float, float, float], step: float) -> Mesh:
    """The surface where `distance(x, y, z)` is zero, by marching tetrahedra: as full of slivers as a raw scan."""
    grid = np.meshgrid(*(np.arange(-e, e + step, step) + step / 7 for e in extent), indexing="ij")
    nodes, values = np.stack(grid, axis=-1).reshape(-1, 3), distance(*grid)
    index, inside = np.arange(values.size).reshape(values.shape), (values < 0).ravel()
    strides = np.array(index.strides) // index.itemsize
    cells = index[:-1, :-1, :-1].ravel()
    cells = cells[sum(inside[cells + strides @ corner] for corner in itertools.product((0, 1), repeat=3)) % 8 != 0]
    tets = np.concatenate([cells[:, None] + np.cumsum([0, *order]) for order in itertools.permutations(strides)])
    tets = np.take_along_axis(tets, np.argsort(~inside[tets], axis=1, kind="stable"), axis=1)
    cuts = {1: ["01 02 03"], 2: ["02 03 13", "02 13 12"], 3: ["03 13 23"]}
    edges = np.concatenate([
        tets[inside[tets].sum(axis=1) == count][:, [[int(c) for c in edge] for edge in cut.split()]]
        for count, triangles in cuts.items()
        for cut in triangles
    ])  # fmt: skip
    keys, triangles = np.unique(edges[..., 0] * values.size + edges[..., 1], return_inverse=True)
    (inner, outer), triangles, values = np.divmod(keys, values.size), triangles.reshape(-1, 3), values.ravel()
    middles = (nodes[inner] + nodes[outer])[triangles]
    normals = np.cross(middles[:, 1] - middles[:, 0], middles[:, 2] - middles[:, 0])
    backward = (normals * (nodes[outer] - nodes[inner])[triangles[:, 0]]).sum(axis=1) < 0
    triangles[backward] = triangles[backward, ::-1]
    share = (values[inner] / (values[inner] - values[outer])).clip(1e-3, 1 - 1e-3)[:, None]
    return nodes[inner] * (1 - share) + nodes[outer] * share, triangles


def voxel_quads(filled: Any) -> Mesh:
    """The skin of a 3D array of booleans, as unit squares."""
    filled, quads = np.pad(filled, 1), []
    for axis, side in itertools.product(range(3), (1, -1)):
        u, v, w = np.roll(np.eye(3, dtype=int), -axis - 1, axis=0)
        cells = np.argwhere(filled & ~np.roll(filled, -side, axis)) + w * (side > 0)
        quads.append(cells[:, None] + np.array([0 * u, u, u + v, v])[::side])
    points, faces = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    return points - 1, faces.reshape(-1, 4)


def voxels(filled: Any) -> Mesh:
    """The same in triangles, centred on the origin."""
    points, quads = voxel_quads(filled)
    return points - (points.min(axis=0) + points.max(axis=0)) / 2, triangulated(quads)


def prism(outline: Any, height: float) -> Mesh:
    """A convex counterclockwise outline, extruded, with fans of long slivers for caps as CAD exports have."""
    count, i = len(outline), np.arange(len(outline))
    points = np.concatenate([np.column_stack([outline, np.full(count, z)]) for z in (-height / 2, height / 2)])
    j, fan = (i + 1) % count, np.column_stack([0 * i, i, i + 1])[1:-1]
    walls = [np.column_stack([i, j, j + count]), np.column_stack([i, j + count, i + count])]
    return points, np.concatenate([*walls, fan[:, ::-1], fan + count])


def join(*meshes: Mesh) -> Mesh:
    starts = np.cumsum([0] + [len(points) for points, _ in meshes])
    return np.concatenate([m[0] for m in meshes]), np.concatenate([m[1] + starts[k] for k, m in enumerate(meshes)])


def cube() -> Mesh:
    points, triangles = voxels(np.ones((1, 1, 1), bool))
    return 2 * points, triangles


def bar(size: tuple[float, float, float] = (2.0, 0.2, 0.2), counts: tuple[int, int, int] = (20, 2, 2)) -> Mesh:
    """A closed box of quads from x = 0 along X, centred on that axis."""
    points, quads = voxel_quads(np.ones(counts, bool))
    return (points / counts - (0, 0.5, 0.5)) * size, quads


def sphere(cells: int = 12) -> Mesh:
    """A unit sphere that is an inflated cube."""
    points, triangles = voxels(np.ones((cells,) * 3, bool))
    points = np.tan(points / cells * np.pi / 2)
    return points / np.linalg.norm(points, axis=1, keepdims=True), triangles


def spiral_sphere(triangle_count: int) -> Mesh:
    """A unit sphere with its vertices on a golden-angle spiral."""
    count = triangle_count // 2 + 2
    z, angles = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z])
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return points, triangles


def quad_torus(around: int, across: int, tube: float = 0.4, dent: float = 0.0) -> Mesh:
    def position(s: Any, t: Any) -> Any:
        u, v = 2 * np.pi * s, 2 * np.pi * t
        minor = tube * (1 - dent * np.exp(6 * (np.cos(u - 5) - 1) + 2 * (np.cos(v - 0.8) - 1)))
        radius = 1 + minor * np.cos(v)
        return radius * np.cos(u), radius * np.sin(u), minor * np.sin(v)

    return parametric_quads(position, around, across, (True, True))


def torus(cells: int = 24, tube: float = 0.4) -> Mesh:
    points, quads = quad_torus(2 * cells, cells, tube)
    return points, triangulated(quads)


def tube(around: int = 16, rings: int = 21, length: float = 3.0, dent: float = 0.0) -> Mesh:
    """An open tube of quads, of radius one along Z, with a dent that fades out well before the ends."""
    angles, t = np.meshgrid(np.arange(around) * 2 * np.pi / around, np.linspace(-1, 1, rings))
    radii = 1 - dent * np.clip(1 - (t / 0.7) ** 2, 0, None) ** 2 * (1 + 0.5 * np.cos(3 * angles + 4 * t))
    points = np.stack([radii * np.cos(angles), radii * np.sin(angles), t * length / 2], axis=-1)
    return points.reshape(-1, 3), grid_quads(rings, around, wrap_columns=True)


def height_field(count: int, height: Height = lambda x, y: 0 * x) -> Mesh:
    """Quads over the square from -1 to 1, with `count` vertices a side."""
    return parametric_quads(lambda s, t: (2 * s - 1, 2 * t - 1, height(2 * s - 1, 2 * t - 1)), count - 1, count - 1)


def sheet(cells: int = 20, rise: float = 0.0) -> Mesh:
    """The square from -1 to 1, lifted into a saddle by `rise`."""
    points, quads = height_field(cells + 1, lambda x, y: rise * (x**2 - y**2))
    return points, triangulated(quads)


def canopy() -> Mesh:
    """A wavy ring with two open borders."""

    def position(s: Any, t: Any) -> Any:
        return (1 + 2 * t) * np.cos(2 * np.pi * s), (1 + t) * np.sin(2 * np.pi * s), 0.5 * t * np.sin(6 * np.pi * s)

    return parametric(position, 160, 30, (True, False))


def circle(count: int) -> Any:
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def cylinder(sides: int = 96, height: float = 3.0) -> Mesh:
    return prism(circle(sides), height)


def capped_cylinder(around: int = 40, height: float = 1.0, below: int = 0) -> Mesh:
    """A cylinder of radius one from z = 0 up to a flat cap, open at the bottom, with `below` more rings under z = 0."""
    step = 2 * np.pi / around
    levels, circles = round(height / step), round(1 / step)
    heights = np.arange(-below, levels + 1) * height / levels
    angles = np.arange(around) * step
    wall = np.array([(np.cos(a), np.sin(a), z) for z in heights for a in angles])
    cap = [(0.0, 0.0, height)]
    for circle in range(1, circles):
        count = round(around * circle / circles)
        turns = np.arange(count) * 2 * np.pi / count
        cap += [(circle / circles * np.cos(a), circle / circles * np.sin(a), height) for a in turns]
    points = np.concatenate([wall, cap])
    first = len(wall) - around
    sides = triangulated(grid_quads(len(heights), around, wrap_columns=True))
    return points, np.concatenate([sides, first + Delaunay(points[first:, :2]).simplices])


def wedge(degrees: float = 5.0) -> Mesh:
    return prism(np.array([[0, 0], [2, 0], [2, 2 * np.tan(np.radians(degrees))]]), 1.0)


def solidified(thickness: float) -> Mesh:
    """A bent plate with two sides and a rim."""
    points, triangles = voxels(np.ones((20, 20, 1), bool))
    x, y = points[:, 0] / 10, points[:, 1] / 10
    return np.column_stack([x, y, thickness * points[:, 2] + 0.3 * np.cos(1.5 * x) * np.cos(y)]), triangles


def tower() -> Mesh:
    """A square tower with sixteen merlons around a sunken roof."""
    filled = np.ones((9, 9, 18), bool)
    filled[1:-1, 1:-1, -2:] = False
    filled[1::2, :, -1] = filled[:, 1::2, -1] = False
    return voxels(filled)


def capsule_distance(point: tuple[Any, Any, Any], start: Any, end: Any, radius: float) -> Any:
    offset, axis = np.stack(point, axis=-1) - start, np.subtract(end, start)
    along = (offset @ axis / max(axis @ axis, 1e-12)).clip(0, 1)
    return np.linalg.norm(offset - along[..., None] * axis, axis=-1) - radius


def blobs(capsules: list[tuple[Any, Any, float]], step: float, blend: float = 0.06) -> Mesh:
    """The smooth union of capsules, each (start, end, radius)."""
    extent = np.max([np.abs([a, b]).max(axis=0) + r for a, b, r in capsules], axis=0) + 3 * blend + 2 * step

    def distance(*point: Any) -> Any:
        return -blend * np.log(sum(np.exp(-capsule_distance(point, *c) / blend) for c in capsules))  # type: ignore[arg-type]

    return implicit(distance, tuple(extent), step)


def ball_with_limb(radius: float = 0.04) -> Mesh:
    return blobs([((-1, 0, 0), (-1, 0, 0), 0.7), ((-1, 0, 0), (1.7, 0, 0), radius)], 0.7 * radius, 0.03)


def creature(step: float = 0.045) -> Mesh:
    """A standing figure, symmetric in X."""
    capsules: list[tuple[Any, Any, float]] = [
        ((0, 0, -0.15), (0, 0, 0.35), 0.3),
        ((0, -0.04, 0.98), (0, -0.04, 1), 0.27),
    ]
    capsules += [((0, 0, 0.5), (0, 0, 0.9), 0.1), ((0, -0.1, 0.95), (0, -0.33, 0.92), 0.09)]
    for x in (-1, 1):
        capsules += [
            ((0.3 * x, 0, 0.48), (0.95 * x, -0.1, 0.1), 0.095),
            ((0.19 * x, 0, -0.35), (0.33 * x, 0, -1.15), 0.125),
            ((0.33 * x, 0, -1.2), (0.38 * x, -0.24, -1.22), 0.09),
            ((0.15 * x, 0, 1.2), (0.27 * x, 0, 1.42), 0.06),
        ]
    return blobs(capsules, step, 0.035)


def warty_body(triangle_count: int, limbs: int = 7, bumps: float = 0.015, seed: int = 1) -> Mesh:
    """A closed body with limbs and a warty skin."""
    points, triangles = spiral_sphere(triangle_count)
    random = np.random.default_rng(seed)
    axes = spiral_sphere(2 * limbs - 4)[0] + 0.2 * random.normal(size=(limbs, 3))
    nearness = points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T - 1
    radii = 1 + np.exp(12 * nearness) @ random.uniform(0.5, 1.0, limbs)
    radii += bumps * np.sin(points @ random.normal(size=(3, 6)) * 14).sum(axis=1)
    return points * radii[:, None] * (1.0, 0.8, 0.9), triangles


def head(triangle_count: int, seed: int = 1) -> Mesh:
    """A warty body that is open at the neck: a disc that is hard to flatten."""
    points, triangles = warty_body(triangle_count, bumps=0.005, seed=seed)
    kept = triangles[spiral_sphere(triangle_count)[0][triangles, 2].mean(axis=1) > -0.75]
    used, renumbered = np.unique(kept, return_inverse=True)
    return points[used], renumbered.reshape(-1, 3)


def filled_hole(triangle_count: int = 4000) -> tuple[Any, Any, Any]:
    """A unit sphere with a ragged hole at the top that was filled flat and roughly; also the filling's vertices."""
    points, triangles = spiral_sphere(triangle_count)
    angles, reach = np.arctan2(points[:, 1], points[:, 0]), np.hypot(points[:, 0], points[:, 1])
    filling = (points[:, 2] > 0) & (reach < 0.55 + 0.12 * np.sin(5 * angles) + 0.07 * np.sin(11 * angles + 1))
    noise = np.random.default_rng(0).normal(size=(filling.sum(), 3))
    points[filling, 2] = 0.75
    points[filling] += 0.5 / np.sqrt(triangle_count) * noise
    return points, triangles, filling


def random_blobs(seed: int, step: float = 0.09) -> Mesh:
    """Tubes between random points: any number of limbs, parts and handles."""
    random = np.random.default_rng(seed)
    joints = random.uniform(-1, 1, (random.integers(2, 7), 3))
    pairs = [pair for pair in itertools.combinations(joints, 2) if random.random() < 0.55] or [tuple(joints[:2])]
    return blobs([(a, b, random.uniform(0.12, 0.3)) for a, b in pairs], step)


def soup(mesh: Mesh) -> Mesh:
    """Every triangle with vertices of its own, as in an STL file."""
    return mesh[0][mesh[1].ravel()], np.arange(mesh[1].size).reshape(-1, 3)


def damaged(mesh: Mesh, seed: int) -> Mesh:
    """A random choice of holes, flipped and doubled faces, fins, stray triangles, noise and unwelding."""
    random, (points, triangles) = np.random.default_rng(seed), mesh
    scale = np.linalg.norm(points[triangles[:, 0]] - points[triangles[:, 1]], axis=1).mean()

    def some() -> Any:
        return random.choice(len(triangles), random.integers(1, 8) * (random.random() < 0.5))

    for centre in points[triangles[some(), 0]]:
        kept = np.linalg.norm(points[triangles[:, 0]] - centre, axis=1) > random.uniform(0.3, 3) * scale
        triangles = triangles[kept] if kept.mean() > 0.7 else triangles
    triangles = np.concatenate([triangles, triangles[some()]])
    flipped = some()
    triangles[flipped] = triangles[flipped, ::-1]
    for a, b, _ in triangles[some()]:
        points = np.vstack([points, points[a] + 2 * scale * random.normal(size=3)])
        triangles = np.vstack([triangles, [a, b, len(points) - 1]])
    for _ in some():
        stray = random.uniform(-1, 1, 3) + scale * random.normal(size=(3, 3))
        points, triangles = join((points, triangles), (stray, np.array([[0, 1, 2]])))
    points = points + (random.random() < 0.3) * 0.08 * scale * random.normal(size=points.shape)
    return soup((points, triangles)) if random.random() < 0.2 else (points, triangles)
