"""Nets: quad meshes whose two families of lines are special curves of the surface."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh.geometry import dot, norm, unit
from ...optimize.guided_projection import Block, Polynomials, Quadratic
from ..shared.model import SHORTEST, Model
from .basic import StarAngles, UnitLength


class Stars:
    """Regular `vertices` with their four `neighbours` in order, and the variables that nets share there."""

    def __init__(self, model: Model, vertices: Ints, neighbours: Ints) -> None:
        self.model = model
        self.vertices = vertices
        self.neighbours = neighbours
        self.start = model.start[neighbours] - model.start[vertices, None]
        self.lengths = np.maximum(norm(self.start), SHORTEST)

    def spokes(self) -> Polynomials:
        """From each vertex to its neighbours, over their lengths at the start: (n, 4, 3)."""
        points = self.model.points
        return (points[self.neighbours] - points[self.vertices[:, None]]) * (1 / self.lengths[..., None])

    def normals(self, purpose: str) -> Block:
        directions = unit(self.start)
        normals = unit(np.cross(directions[:, 0] - directions[:, 2], directions[:, 1] - directions[:, 3]))
        normals[dot(normals, self.model.mesh.vertex_normals(self.model.start)[self.vertices]) < 0] *= -1
        return self.model.auxiliary("net normals", normals, UnitLength, purpose)


class Orthogonal(Quadratic):
    """Each of `quads` (q, 4) has equal diagonals, so the lines that join the middles of its sides are orthogonal."""

    def __init__(self, model: Model, quads: Ints) -> None:
        first = model.points[quads[:, 2]] - model.points[quads[:, 0]]
        second = model.points[quads[:, 3]] - model.points[quads[:, 1]]
        diagonals = model.start[quads[:, 2:]] - model.start[quads[:, :2]]
        sizes = np.maximum(dot(diagonals, diagonals).sum(axis=1), SHORTEST**2)
        super().__init__((first.dot(first) - second.dot(second)) * (1 / sizes))


class Asymptotic(Quadratic):
    """Each vertex lies in one plane with its neighbours, so straight strips can stand upright along the lines."""

    def __init__(self, stars: Stars) -> None:
        super().__init__(stars.spokes().dot(stars.normals("the asymptotic net")[:, None]))


class Geodesic(StarAngles):
    """Opposite angles at each vertex are equal, so straight strips can lie flat along the lines."""

    def __init__(self, stars: Stars) -> None:
        super().__init__(stars.model, stars.vertices, stars.neighbours, np.array([[1.0, 0, -1, 0], [0, 1, 0, -1]]))


class Spherical(Quadratic):
    """Each vertex lies on a sphere with its neighbours: an S-net, whose nodes can be made alike.

    A spoke e ends on the sphere of curvature k that touches the vertex where 2 n.e + k e.e = 0. Unlike a centre and a
    radius, this passes through planes. If `shared`, the spheres have one curvature: `curvature`, or any if None.
    """

    def __init__(self, stars: Stars, shared: bool = False, curvature: float | None = None) -> None:
        variables = stars.model.variables
        spokes = stars.spokes()
        normals = stars.normals("the S-net")
        squares = variables.add("spoke squares", np.ones(stars.lengths.shape))
        fitted: Floats = (-2 * dot(stars.start, variables["net normals"][:, None]) / stars.lengths**2).mean(axis=1)
        if shared:
            fitted = np.array([fitted.mean() if curvature is None else curvature])
        curvatures = variables.add("sphere curvatures", fitted, fixed=curvature is not None)
        super().__init__(
            spokes.dot(normals[:, None]) + curvatures[:, None] * squares * (stars.lengths / 2),
            (spokes.dot(spokes) - squares) * 0.5,
        )
