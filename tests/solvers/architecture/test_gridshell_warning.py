"""A geodesic net on a layout that does not suit it is distorted, and the report has to say so."""

import numpy as np

from meshwright.solvers.architecture import jobs
from meshwright.solvers.core.progress import SILENT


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
    arrays = {"points": points, "corners": quads.ravel(), "face_sizes": np.full(len(quads), 4), "matrix": np.eye(4)}
    arrays |= {"selected": none == 0, "pinned": none, "gliding": none, "loaded": none}
    options = {"settings": {"use_geodesic": True}, "metres_per_unit": 1, "beam_load": 0, "panel_load": 0}
    return jobs.form_find(arrays, options | {"point_load": 0}, SILENT)[1]["warnings"]


def test_a_regular_grid_gets_no_warning():
    assert not warnings(*dome(4))


def test_an_irregular_vertex_is_named_as_the_cause():
    assert any("distorted" in text and "irregular vertices (1)" in text for text in warnings(*dome(6)))
