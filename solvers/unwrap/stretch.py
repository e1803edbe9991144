"""The distortion energies of a UV map, and an inner product that is weighted by the present distortion.

With s and t the factors by which the map scales a triangle along its two main directions, the energy per area is

    Sander stretch         (1/s^2 + 1/t^2) / 2 + s t
    symmetric Dirichlet    (1/s^2 + 1/t^2) / 2 + (s^2 + t^2) / 2

The first term is the square of Sander's L2 stretch. The term s t is the area in the map, with its Lagrange multiplier:
a minimum of the sum is a minimum of the stretch among all maps of the same area. Alone, it has no minimum on a
strongly curved island, but gains for ever by drawing a few triangles out into needles. A trace of the other energy
stops that. Two is taken off both, so that an isometry has energy zero.
"""

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..core.jit import kernel
from ..optimize.sobolev.filters import MatrixMetric
from .atlas import Atlas

_BEFORE_FLIP = 0.9  # the share of the way to the first flip that a step may go
_SHIFT = 1e-10  # makes the metric definite, although moving a whole island costs nothing
_TRACE = 0.02  # the share of symmetric Dirichlet energy in Sander's
_LEAST_STIFFNESS = 0.5  # what the area term adds to a triangle that is too large to feel the other
_STALE = 2.0  # how much a triangle's stiffness may change, as a logarithm, before the metric is renewed


def as_complex(x: Floats) -> Complexes:
    return np.ascontiguousarray(x).view(complex)[:, 0]


class StretchEnergy:
    """The energy of the points (n, 2), plus `springs` * |x - `targets`|^2 / 2."""

    def __init__(self, atlas: Atlas, symmetric: bool) -> None:
        self.atlas = atlas
        self._blend = 1.0 if symmetric else _TRACE
        self.springs: Floats | None = None
        self.targets = np.zeros((atlas.vertex_count, 2))

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        atlas = self.atlas
        derivative = np.zeros_like(x)
        value = _energy(as_complex(x), atlas.triangles, atlas.slopes, atlas.areas, self._blend, as_complex(derivative))
        if self.springs is not None:
            forces = self.springs[:, None] * (x - self.targets)
            return value + float(np.vdot(forces, x - self.targets)) / 2, derivative + forces
        return value, derivative

    def step_limit(self, x: Floats, direction: Floats) -> float:
        return _BEFORE_FLIP * _first_flip(as_complex(x), as_complex(direction), self.atlas.triangles)


class DistortionMetric(MatrixMetric):
    """An H1 inner product in which each triangle is as stiff, along each main direction, as the energy is there."""

    def __init__(self, energy: StretchEnergy, pinned: Mask | None = None) -> None:
        super().__init__(pinned)
        self._energy = energy
        self._stiff = np.zeros(0)
        self._age = 0

    def adapt(self, x: Floats) -> bool:
        atlas = self._energy.atlas
        springs = self._energy.springs
        self._age += 1
        if len(self._stiff) and self._age % 2:  # Each metric serves two steps at least.
            return False
        similar, mirrored = atlas.jacobians(as_complex(x))
        a = np.abs(similar)
        b = np.abs(mirrored)
        # The second derivative goes with the power -4. With -3, a step can double a crushed triangle's size.
        soft, stiff = (_LEAST_STIFFNESS + 2 / (scale * scale * scale) for scale in (a + b, a - b))
        if len(self._stiff) and np.abs(np.log(stiff / self._stiff)).max() < _STALE:
            return False
        self._stiff = stiff
        slopes = atlas.slopes * np.exp(0.5j * np.angle(similar * mirrored.conj()))[:, None]
        rows = np.empty((len(slopes), 3, 2))
        rows[..., 0] = slopes.real * np.sqrt(soft * atlas.areas)[:, None]
        rows[..., 1] = slopes.imag * np.sqrt(stiff * atlas.areas)[:, None]
        matrix = atlas.assemble(np.einsum("tix,tjx->tij", rows, rows))
        matrix.setdiag(matrix.diagonal() * (1 + _SHIFT) + (0 if springs is None else springs))
        if not isinstance(self._free, slice):
            matrix = matrix[self._free][:, self._free]
        self._factor.refactor(matrix)
        return True


@kernel
def _energy(
    uv: Complexes, triangles: Ints, slopes: Complexes, areas: Floats, blend: float, derivative: Complexes
) -> float:
    total = 0.0
    for t in range(len(triangles)):
        first = uv[triangles[t, 1]] - uv[triangles[t, 0]]
        second = uv[triangles[t, 2]] - uv[triangles[t, 0]]
        a = (first * slopes[t, 1].conjugate() + second * slopes[t, 2].conjugate()) * 0.5
        b = (first * slopes[t, 1] + second * slopes[t, 2]) * 0.5
        aa = a.real**2 + a.imag**2
        bb = b.real**2 + b.imag**2
        mean_square = aa + bb  # of s and t
        product = aa - bb
        if not product > 0:
            return np.inf
        inverse = 1 / product
        total += areas[t] * (mean_square * inverse**2 + blend * mean_square + (1 - blend) * product - 2)
        by_mean = inverse**2 + blend
        by_product = -2 * mean_square * inverse**3 + 1 - blend
        by_a = a * (areas[t] * (by_mean + by_product))
        by_b = b * (areas[t] * (by_mean - by_product))
        for k in range(3):
            derivative[triangles[t, k]] += by_a * slopes[t, k] + by_b * slopes[t, k].conjugate()
    return total


@kernel
def _first_flip(uv: Complexes, direction: Complexes, triangles: Ints) -> float:
    """The least step at which a triangle's area, a quadratic in the step, is zero."""
    fastest = 0.0  # The inverse of the step is the largest root of the reversed quadratic.
    for t in range(len(triangles)):
        i = triangles[t, 0]
        j = triangles[t, 1]
        k = triangles[t, 2]
        u = (uv[j] - uv[i]).conjugate()
        v = uv[k] - uv[i]
        du = (direction[j] - direction[i]).conjugate()
        dv = direction[k] - direction[i]
        constant = (u * v).imag
        linear = (u * dv + du * v).imag
        square = (du * dv).imag
        discriminant = linear * linear - 4 * constant * square
        if discriminant >= 0:
            fastest = max(fastest, (np.sqrt(discriminant) - linear) / (2 * constant))
    return 1 / fastest
