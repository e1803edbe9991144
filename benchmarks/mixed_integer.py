"""What greedy rounding gains over direct, and what simultaneous rounding and reordering save.

The problems are the two of Quad Remesh, in the paper's plain form: a cross field with an integer on every edge off a
spanning tree, and a map of a shape with many creases.
"""

import os
import time
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import numpy as np
import scipy.sparse as sp
from support import shapes

from meshwright.solvers.core.progress import SILENT
from meshwright.solvers.mesh.graphs import spanning_forest
from meshwright.solvers.optimize.mixed_integer.elimination import eliminate
from meshwright.solvers.optimize.mixed_integer.solve import Rounding, minimize
from meshwright.solvers.optimize.mixed_integer.updates import UpdateLevels
from meshwright.solvers.remesh.controls import Guidance, RemeshSettings
from meshwright.solvers.remesh.field.design import DesignedField, design_field
from meshwright.solvers.remesh.grid_map.chart import open_chart
from meshwright.solvers.remesh.grid_map.energy import jacobian_operator
from meshwright.solvers.remesh.prepare.prepared import prepare
from meshwright.solvers.remesh.prepare.sizing import Spots

Problem = tuple[Any, Any, Any, Any]  # |rows x - targets|^2, with its integer mask and constraints


def flow_on(mesh: shapes.Mesh, quads: int, sharp_angle: float | None = None) -> DesignedField:
    prepared = prepare(mesh[0], mesh[1], RemeshSettings(quads, sharp_angle=sharp_angle), Guidance())
    return design_field(prepared.parts[-1], prepared, Spots(), SILENT)


def field_problem(design: DesignedField) -> Problem:
    """The most clearly curved twentieth of the faces is held to its principal directions."""
    energy, surface = design.sectors.energy, design.working_mesh.surface
    edges, faces = energy.edges[energy.edges < surface.twin[energy.edges]], len(surface.triangles)
    near, far, held = edges // 3, surface.twin[edges] // 3, np.argsort(-energy.pull)[: faces // 20]
    node = np.where(np.isin(np.arange(faces), held), 0, np.arange(faces) + 1)  # the held faces are one root
    tree = spanning_forest(faces + 1, node[near], node[far])[1]
    jumps, each = np.setdiff1d(np.arange(len(edges)), tree), np.arange(len(edges))
    differences = sp.csr_matrix((np.repeat([1.0, -1], len(edges)), (np.tile(each, 2), np.append(far, near))))
    rows = sp.hstack([differences[:, node > 0], -np.pi / 2 * sp.eye(len(edges), format="csc")[:, jumps]], "csr")
    targets = surface.transport[edges] - differences[:, held] @ energy.principal_angles[held]
    return rows, targets, np.arange(rows.shape[1]) >= faces - len(held), None


def map_problem(design: DesignedField) -> Problem:
    chart = open_chart(
        design.working_mesh.surface, design.field, design.sectors.singular_vertices(design.field), design.links
    )
    spacing = design.working_mesh.spacing(chart.angles)
    roots = np.repeat(np.sqrt(chart.surface.areas / spacing.prod(axis=1)), 4)
    rows = sp.diags(roots) @ jacobian_operator(chart, spacing)
    return rows, roots * np.tile([1, 0, 0, 1], len(spacing)), chart.integer, chart.constraints


def compare_roundings(name: str, problem: Problem, levels: UpdateLevels) -> None:
    rows, targets, integer, constraints = problem
    for rounding in Rounding:
        start = time.process_time()
        solution = minimize(rows.T @ rows, rows.T @ targets, integer, constraints, rounding=rounding, levels=levels)
        seconds, energy = time.process_time() - start, np.sum((rows @ solution.x - targets) ** 2)
        print(f"| {name} | {rounding.name.lower()} | {energy:.1f} | {solution.rounding_steps:,} | {seconds:.2f} |")


def compare_orders(problem: Problem) -> None:
    rows, targets, integer, constraints = problem
    shuffled = constraints[np.random.default_rng(0).permutation(constraints.shape[0])]
    for name, given, reorder in (
        ("random", shuffled, False),
        ("as built", constraints, False),
        ("dynamic", shuffled, True),
    ):
        start = time.process_time()
        reduction = eliminate(given, np.zeros(given.shape[0]), integer, reorder)
        matrix = reduction.restrict(rows.T @ rows, rows.T @ targets)[0]
        print(f"| {name} | {reduction.basis.nnz:,} | {matrix.nnz:,} | {time.process_time() - start:.2f} |")


def main() -> None:
    creature = flow_on(shapes.creature(), 2500)
    print("| Problem | Rounding | Energy | Steps | Seconds |\n|---|---|---|---|---|")
    compare_roundings("field", field_problem(creature), UpdateLevels())
    compare_roundings("map", map_problem(creature), UpdateLevels(0, 0))
    print("\n| Order of constraints | Nonzeros in the basis | In the matrix | Seconds |\n|---|---|---|---|")
    compare_orders(map_problem(flow_on(shapes.tower(), 8000, np.radians(35))))


if __name__ == "__main__":
    main()
