"""The elastic energy of a grid, for Young's modulus and density one.

The paper's St. Venant-Kirchhoff material is at rest when mirrored, so a crushed cell would stay inside out. This one
is the stable neo-Hookean material (Smith, de Goes and Kim 2018), which agrees with it at small strains:

    mu / 2 (|F|^2 - 3) - mu (J - 1) + (lambda + mu) / 2 (J - 1)^2,    J = det F.

Integrated exactly, a trilinear cell is far too stiff in bending. So F is taken at the centre of the cell's material,
and the four modes that this does not see get the stiffness that they have in a bent beam or a twisted plate. A penalty
on the volume at each corner keeps a cell from folding.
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
_TWIST = 1.1  # of the shear modulus: between what a rod (1) and a plate (4/3) need, for a twist shared among modes
_CRUSHED = 0.3  # the share of its volume below which a corner is pushed back
_GUARD = 0.15  # per corner: about as stiff as the material, so that a stable time step stays stable


class ElasticEnergy:
    def __init__(self, grid: Grid, poisson: float) -> None:
        self.grid = grid
        self.guard = _GUARD
        self._mu = 1 / (2 + 2 * poisson)
        self._lambda = poisson / ((1 + poisson) * (1 - 2 * poisson))
        self._volumes = grid.volumes()
        sides = grid.sizes[:, None] * grid.spacing
        self._boxes = sides.prod(axis=1)
        self._to_nodes = grid.to_corners.T.tocsr()
        shares = np.where(CORNERS, grid.centres[:, None], 1 - grid.centres[:, None]).clip(1e-9)
        self._slopes = np.ascontiguousarray(_SIGNS / sides[:, None] * shares.prod(axis=2, keepdims=True) / shares)
        # In its own plane a mode bends a beam, which resists with the second moment of its material across. Out of
        # that plane it twists a plate or a rod, which resists by its thinnest way.
        variances = grid.spreads * sides**2 / 4
        per_variance = 16 * self._volumes[:, None] / sides[:, _PAIRS].prod(axis=2) ** 2
        twisting = _TWIST * self._mu * per_variance * variances.min(axis=1, keepdims=True)
        warping = 2 * self._volumes * (variances.min(axis=1) * 4 / sides.min(axis=1) ** 2) / sides.max(axis=1) ** 2
        self._mode_stiffness = np.column_stack([twisting, warping])
        self._bend_stiffness = np.ascontiguousarray(per_variance * variances[:, _PAIRS].min(axis=2) - twisting)
        self.masses = self._to_nodes @ lumped_masses(grid.cells, self._volumes, grid.to_corners.shape[0])

    def __call__(self, nodes: Floats) -> tuple[float, Floats]:
        corners = self.grid.to_corners @ nodes
        derivative = np.zeros_like(corners)
        value = _cell_energies(
            corners, self.grid.cells, self._slopes, self._volumes, self._mode_stiffness, self._bend_stiffness,
            self._mu, self._lambda, self.guard, self._boxes, derivative,
        )  # fmt: skip
        return value, self._to_nodes @ derivative

    def laplacian(self) -> Laplacian:
        """With the same quadrature as the energy, so that their ratio is bounded however a cell is filled."""
        blocks = self._volumes[:, None, None] * self._slopes @ self._slopes.transpose(0, 2, 1)
        stiffness = self._mode_stiffness + np.pad(self._bend_stiffness, ((0, 0), (0, 1)))
        blocks += np.einsum("cm,mi,mj->cij", stiffness, _MODES, _MODES)
        at_corners = Assembler(self.grid.cells, self.grid.to_corners.shape[0])(blocks)
        return Laplacian(self._to_nodes @ at_corners @ self.grid.to_corners, self.masses)

    def inverted(self, nodes: Floats) -> Mask:
        """The cells that are inside out at a corner."""
        return (self.corner_volumes(nodes) <= 0).any(axis=1)

    def corner_volumes(self, nodes: Floats) -> Floats:
        """What the three edges at each corner of each cell span, (c, 8), over what they span at rest."""
        corners = (self.grid.to_corners @ nodes)[self.grid.cells]
        x, y, z = (corners[:, np.arange(8) | bit] - corners[:, np.arange(8) & ~bit] for bit in (4, 2, 1))
        return dot(np.cross(x, y), z) / self._boxes[:, None]


@kernel
def _cell_energies(
    nodes: Floats, cells: Ints, slopes: Floats, volumes: Floats, mode_stiffness: Floats, bend_stiffness: Floats,
    mu: float, lame: float, guard: float, boxes: Floats, derivative: Floats,
) -> float:  # fmt: skip
    total = 0.0
    zero = (0.0, 0.0, 0.0)
    corners = np.zeros((8, 3))
    forces = np.zeros((8, 3))
    by_column = np.zeros((3, 3))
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
        set_row(by_column, 0, scaled(mu * volumes[c], px))
        set_row(by_column, 1, scaled(mu * volumes[c], py))
        set_row(by_column, 2, scaled(mu * volumes[c], pz))
        columns = fx, fy, fz
        forces[:] = 0

        for m in range(4):
            mode = zero
            for k in range(8):
                mode = add_scaled(mode, _MODES[m, k], row(corners, k))
            total += mode_stiffness[c, m] * inner(mode, mode) / 2
            by_mode = scaled(mode_stiffness[c, m], mode)
            for side in range(2 if m < 3 else 0):
                axis = (m + side) % 3
                strain = inner(mode, columns[axis])
                total += bend_stiffness[c, m] * strain**2 / 2
                by_mode = add_scaled(by_mode, bend_stiffness[c, m] * strain, columns[axis])
                add_to_row(by_column, axis, bend_stiffness[c, m] * strain, mode)
            for k in range(8):
                add_to_row(forces, k, _MODES[m, k], by_mode)

        for k in range(8):
            for axis in range(3):
                add_to_row(forces, k, slopes[c, k, axis], row(by_column, axis))

        for k in range(8):
            x = minus(row(corners, k | 4), row(corners, k & 3))
            y = minus(row(corners, k | 2), row(corners, k & 5))
            z = minus(row(corners, k | 1), row(corners, k & 6))
            lack = _CRUSHED - inner(x, cross(y, z)) / boxes[c]
            if lack > 0:
                total += guard * volumes[c] * lack**2
                push = 2 * guard * volumes[c] * lack / boxes[c]
                for bit, face in ((4, cross(y, z)), (2, cross(z, x)), (1, cross(x, y))):
                    add_to_row(forces, k | bit, -push, face)
                    add_to_row(forces, k & ~bit, push, face)

        for k in range(8):
            add_to_row(derivative, cells[c, k], 1.0, row(forces, k))
    return total
