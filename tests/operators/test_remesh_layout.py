import bpy
import numpy as np
import pytest
from scenes import remesh

import meshwright
from meshwright.addon.jobs.client import solver

pytestmark = pytest.mark.usefixtures("scene")


def test_the_layout_settings_reach_the_solver_and_the_loops_are_measured(monkeypatch):
    requests = []
    submit = solver.submit
    monkeypatch.setattr(solver, "submit", lambda request: (requests.append(request), submit(request)))
    bpy.ops.mesh.primitive_cube_add()
    report = meshwright.report(remesh(target_quads=96, loop_closing=0.25, seed=7, write_map=True))
    settings = requests[0].orders[0].source.settings
    assert (settings.loop_closing, settings.seed, settings.auto_symmetry) == (0.25, 7, False)
    assert report["loop_length"] == pytest.approx(16 / np.sqrt(96))
