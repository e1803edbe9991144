"""A geodesic net on a layout that does not suit it is distorted, and the report has to say so."""

import numpy as np

from meshwright.solvers.architecture.form_find import jobs
from meshwright.solvers.architecture.form_find.messages import FormFindRequest
from meshwright.solvers.architecture.form_find.settings import FormSettings
from meshwright.solvers.architecture.shared.messages import LoadCase
from meshwright.solvers.core.progress import SILENT
from meshwright.solvers.mesh.mesh_input import MeshInput
from meshwright.solvers.mesh.polygons import Polygons


def dome(sectors, side=8):
    """Grids of `side` by `side` quads that meet at one vertex, over a disc."""
    u, v = (part.ravel() for part in np.meshgrid(*[np.linspace(0, 1, side + 1)] * 2, indexing="ij"))
    turn = np.exp(2j * np.pi / sectors)
    sector = (u + 1j * v) ** (4 / sectors)
    plan = np.concatenate([sector * turn**i for i in range(sectors)])
    plan, merged = np.unique(plan.round(9) + 0.0, return_inverse=True)
    first = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).reshape(-1, 1)
    quads = np.vstack([first + np.array([0, side + 1, side + 2, 1]) + i * len(u) for i in range(sectors)])
    return np.column_stack([plan.real, plan.imag, -0.2 * np.abs(plan) ** 2]), merged[quads]


def warnings(points, quads):
    none = np.zeros(len(points))
    mesh = Polygons.from_faces(quads, len(points))
    given = MeshInput("Dome", points, mesh.corners, mesh.sizes, mesh.edges, np.eye(4), none == 0)
    request = FormFindRequest(given, FormSettings(use_geodesic=True), LoadCase(0, 0, none, 1), none, none)
    return jobs.form_find(request, SILENT).report.warnings


def test_a_regular_grid_gets_no_warning():
    assert not warnings(*dome(4))


def test_an_irregular_vertex_is_named_as_the_cause():
    assert any("distorted" in text and "irregular vertices (1)" in text for text in warnings(*dome(6)))
