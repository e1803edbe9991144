"""Indices of 32 bits, as Blender's and SciPy's are everywhere and NumPy 1's on Windows."""

import io
import subprocess
import sys
from pathlib import Path

import narrow_integers
import numpy as np
import pytest

import meshwright
from meshwright.solvers.core import wire
from meshwright.solvers.core.arrays import pair_keys

LARGE_MESH = """
import narrow_integers
narrow_integers.install()
import numpy as np
from solvers.mesh.closest import ClosestPoints
from solvers.mesh.graphs import Graph

count = 140_000
first = np.arange(count - 1, dtype=np.int32)
paths = Graph(count, np.r_[first + 1, first], np.r_[first, first + 1], np.ones(2 * count - 2)).paths_to(first[:1])
assert np.array_equal(paths.link[1:], first)

points = np.outer(np.arange(count), [1.0, 0, 0])
found = ClosestPoints(points, np.column_stack([first, first + 1]))(points[:-1:999] + [0.5, 1, 0])
assert np.array_equal(found.elements, first[::999])
"""


def test_pair_keys_come_apart_again():
    indices = np.array([0, 46_341, 2**31 - 2], np.int32)
    assert np.array_equal(np.divmod(pair_keys(indices, indices[::-1], 2**31 - 1), 2**31 - 1), [indices, indices[::-1]])


def test_a_request_arrives_with_wide_indices_and_all_else_as_it_was():
    sent = [np.arange(6, dtype=np.int32).reshape(2, 3).T, np.ones(2, np.float32), np.ones(2, bool)]
    pipe = io.BytesIO()
    wire.send_job(pipe, sent)
    pipe.seek(0)
    _, arrived = wire.receive(pipe)
    assert [each.dtype for each in arrived] == [np.int64, np.float32, bool]
    assert all(map(np.array_equal, sent, arrived)) and arrived[0].flags.writeable


def test_the_imitation_refuses_a_product_that_would_overflow_on_a_larger_mesh():
    def run(expression):
        code = narrow_integers.compile_narrowly(expression, "case")
        exec(code, {"np": np, "count": 300, "_narrow_integers": narrow_integers})

    run("np.arange(count, dtype=np.int64) * count; 3 * np.arange(count)")
    for narrow in ("np.arange(count)", "np.linspace(0, count).astype(int)", "np.ones(count, bool).cumsum()"):
        with pytest.raises(OverflowError):
            run(f"{narrow} * count")


def test_paths_and_closest_points_are_right_on_a_large_mesh_under_the_imitation():
    folders = [str(Path(meshwright.__file__).parent), *sys.path]
    script = f"import sys; sys.path[:0] = {folders!r}\n{LARGE_MESH}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
