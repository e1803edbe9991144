"""The elastic energy of a grid, for Young's modulus and density one.

The paper's St. Venant-Kirchhoff material is at rest when mirrored, so a crushed cell would stay inside out. This one
is the stable neo-Hookean material (Smith, de Goes and Kim 2018), which agrees with it at small strains:

    mu / 2 (|F|^2 - 3) - mu (J - 1) + (lambda + mu) / 2 (J - 1)^2,    J = det F.

Integrated exactly, a trilinear cell is far too stiff in bending. So F is taken at the centre of the cell's material,
and the four modes that this does not see get the stiffness that they have in a bent beam. A penalty on the volume at
each corner keeps a cell from folding.
"""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import kernel
from ..mesh.geometry import dot
from ..mesh.laplacian import Assembler, lumped_masses
from ..mesh.vectors import add_scaled, add_to_row, cross, inner, minus, row, scaled, set_row
from ..optimize.sobolev.filters import Laplacian
from .embedding import CORNERS
from .grid import Grid

_SIGNS = 2.0 * CORNERS - 1
_PAIRS = np.array([(0, 1), (1, 2), (2, 0)])
_MODES = np.vstack([_SIGNS[:, _PAIRS].prod(axis=2).T, _SIGNS.prod(axis=1)]) / 8  # xy, yz, zx and xyz
_CRUSHED = 0.3  # the share of its volume below which a corner is pushed back
_GUARD = 0.15  # per corner: about as stiff as the material, so that a stable time step stays stable


class ElasticEnergy:
    def __init__(self, grid: Grid, poisson: float) -> None:
        self.grid = grid
        self.guard = _GUARD
        self._mu = 1 / (2 + 2 * poisson)
        self._lambda = poisson / ((1 + poisson) * (1 - 2 * poisson))
        self._volumes = grid.fills * grid.spacing.prod()
        shares = np.where(CORNERS, grid.centres[:, None], 1 - grid.centres[:, None])
        self._slopes = np.ascontiguousarray(_SIGNS / grid.spacing * shares.prod(axis=2, keepdims=True) / shares)
        # A beam along the longer side of a pair bends with the second moment of its material across.
        spreads = np.column_stack([grid.spreads[:, _PAIRS].min(axis=2), grid.spreads.min(axis=1) / 2])
        lengths = np.append(grid.spacing[_PAIRS].max(axis=1), grid.spacing.max())
        self._mode_stiffness = np.ascontiguousarray(4 * self._volumes[:, None] * spreads / lengths**2)
        self.masses = lumped_masses(grid.cells, self._volumes, len(grid.nodes))

    def __call__(self, nodes: Floats) -> tuple[float, Floats]:
        derivative = np.zeros_like(nodes)
        value = _cell_energies(
            nodes, self.grid.cells, self._slopes, self._volumes, self._mode_stiffness, self._mu, self._lambda,
            self.guard, float(self.grid.spacing.prod()), derivative,
        )  # fmt: skip
        return value, derivative

    def laplacian(self) -> Laplacian:
        """With the same quadrature as the energy, so that their ratio is bounded however a cell is filled."""
        blocks = self._volumes[:, None, None] * self._slopes @ self._slopes.transpose(0, 2, 1)
        blocks += np.einsum("cm,mi,mj->cij", self._mode_stiffness, _MODES, _MODES)
        return Laplacian(Assembler(self.grid.cells, len(self.masses))(blocks), self.masses)

    def inverted(self, nodes: Floats) -> Mask:
        """The cells that are inside out at a corner."""
        return (self.corner_volumes(nodes) <= 0).any(axis=1)

    def corner_volumes(self, nodes: Floats) -> Floats:
        """What the three edges at each corner of each cell span, (c, 8), over what they span at rest."""
        corners = nodes[self.grid.cells]
        x, y, z = (corners[:, np.arange(8) | bit] - corners[:, np.arange(8) & ~bit] for bit in (4, 2, 1))
        return dot(np.cross(x, y), z) / self.grid.spacing.prod()


@kernel
def _cell_energies(
    nodes: Floats, cells: Ints, slopes: Floats, volumes: Floats, mode_stiffness: Floats, mu: float, lame: float,
    guard: float, box: float, derivative: Floats,
) -> float:  # fmt: skip
    total = 0.0
    zero = (0.0, 0.0, 0.0)
    corners = np.zeros((8, 3))
    forces = np.zeros((8, 3))
    for c in range(len(cells)):
        fx = fy = fz = zero  # the columns of F
        for k in range(8):
            corner = minus(row(nodes, cells[c, k]), row(nodes, cells[c, 0]))
            set_row(corners, k, corner)
            fx = add_scaled(fx, slopes[c, k, 0], corner)
            fy = add_scaled(fy, slopes[c, k, 1], corner)
            fz = add_scaled(fz, slopes[c, k, 2], corner)
        growth = inner(fx, cross(fy, fz)) - 1
        squares = inner(fx, fx) + inner(fy, fy) + inner(fz, fz)
        total += volumes[c] * (mu * ((squares - 3) / 2 - growth) + (lame + mu) / 2 * growth**2)
        pressure = (lame + mu) / mu * growth - 1
        px = add_scaled(fx, pressure, cross(fy, fz))
        py = add_scaled(fy, pressure, cross(fz, fx))
        pz = add_scaled(fz, pressure, cross(fx, fy))
        for k in range(8):
            force = add_scaled(add_scaled(scaled(slopes[c, k, 0], px), slopes[c, k, 1], py), slopes[c, k, 2], pz)
            set_row(forces, k, scaled(mu * volumes[c], force))

        for m in range(4):
            mode = zero
            for k in range(8):
                mode = add_scaled(mode, _MODES[m, k], row(corners, k))
            total += mode_stiffness[c, m] * inner(mode, mode) / 2
            for k in range(8):
                add_to_row(forces, k, mode_stiffness[c, m] * _MODES[m, k], mode)

        for k in range(8):
            x = minus(row(corners, k | 4), row(corners, k & 3))
            y = minus(row(corners, k | 2), row(corners, k & 5))
            z = minus(row(corners, k | 1), row(corners, k & 6))
            lack = _CRUSHED - inner(x, cross(y, z)) / box
            if lack > 0:
                total += guard * volumes[c] * lack**2
                push = 2 * guard * volumes[c] * lack / box
                for bit, face in ((4, cross(y, z)), (2, cross(z, x)), (1, cross(x, y))):
                    add_to_row(forces, k | bit, -push, face)
                    add_to_row(forces, k & ~bit, push, face)

        for k in range(8):
            add_to_row(derivative, cells[c, k], 1.0, row(forces, k))
    return total
