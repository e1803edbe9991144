"""The skeleton, the strips on it and the search, against the quads that are extracted from the same map."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import shapes
from support.strips import strip_lengths

from meshwright.solvers.core.progress import SILENT
from meshwright.solvers.remesh.controls import Guidance, RemeshSettings
from meshwright.solvers.remesh.field.design import design_field
from meshwright.solvers.remesh.grid_map.chart import open_chart
from meshwright.solvers.remesh.grid_map.energy import MapEnergy
from meshwright.solvers.remesh.grid_map.rounder import Rounder
from meshwright.solvers.remesh.layout.layouts import layout_problem
from meshwright.solvers.remesh.layout.moves import cheap_moves
from meshwright.solvers.remesh.layout.search import LayoutSearch
from meshwright.solvers.remesh.layout.skeleton import skeleton_of
from meshwright.solvers.remesh.prepare.prepared import prepare
from meshwright.solvers.remesh.prepare.sizing import Spots
from meshwright.solvers.remesh.quads.branch_points import return_spare_turns
from meshwright.solvers.remesh.quads.extract import extract_quads


class Layout:
    def __init__(self, mesh, count):
        prepared = prepare(*mesh, RemeshSettings(count), Guidance())
        design = design_field(prepared.parts[0], prepared, Spots(), SILENT)
        working = design.working_mesh
        self.chart = open_chart(working.surface, design.field, design.sectors.singular_vertices(design.field), [])
        self.energy = MapEnergy(self.chart, working, design.sectors.energy.guided)
        rounder = Rounder(self.energy, working, count)
        self.first = rounder.round(self.energy.scale_for(count), 4)
        self.start = self.first.variables[self.energy.integer].astype(np.int64)
        self.problem = layout_problem(skeleton_of(self.chart), rounder, self.first, 1)
        self.search = LayoutSearch(self.problem, 4.0, 0)

    def quads(self, integers):
        variables = self.energy.completed(integers.astype(float), self.first.scale)
        complex_ = extract_quads(self.chart, self.energy.exact_uvs(variables))
        complex_.cancel_folds()
        return_spare_turns(complex_)
        return complex_.quads()


def loop_length(quads):
    return np.exp(np.log((strip_lengths(quads) / np.sqrt(len(quads))).clip(min=1)).mean())


@pytest.mark.parametrize("mesh", [shapes.torus(), shapes.sheet(rise=0.5), *map(shapes.random_blobs, (4, 6, 12))])
def test_the_skeleton_knows_the_count_and_the_strips_of_the_quads(mesh):
    layout = Layout(mesh, 1200)
    for integers in (layout.start, layout.search.closed(layout.start)):
        quads = layout.quads(integers)
        assert layout.search.quads(integers) == len(quads)
        assert layout.search.loop_length(integers) == pytest.approx(loop_length(quads), rel=0.06)  # folds cancel


def test_the_search_closes_loops_within_the_bounds_and_the_count():
    gains = []
    for seed in (0, 1, 2, 3):
        layout = Layout(shapes.random_blobs(seed), 1500)
        found = layout.search.closed(layout.start)
        assert (layout.problem.bound_rows @ found >= layout.problem.bounds).all()
        assert len(layout.quads(found)) == pytest.approx(1500, rel=0.02)
        gains.append(loop_length(layout.quads(layout.start)) / loop_length(layout.quads(found)))
    assert np.prod(gains) ** (1 / len(gains)) > 2


def test_cheap_moves_undo_a_scrambled_basis_and_keep_what_is_held():
    random = np.random.default_rng(0)
    scramble = np.eye(6)
    for _ in range(8):
        first, second = random.choice(6, 2, replace=False)
        scramble[first] += random.choice([-1, 1]) * scramble[second]
    moves = cheap_moves(scramble @ scramble.T, sp.csr_matrix(scramble[:, :1].T)).toarray() @ scramble
    singles = moves[np.abs(moves).sum(axis=1) == 1]
    assert sorted(np.abs(singles).argmax(axis=1)) == [1, 2, 3, 4, 5] and not moves[:, 0].any()
