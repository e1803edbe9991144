"""The public library: its names, and its examples where there is no Blender."""

import importlib
import json
import re
import subprocess
import sys

import pytest
from processes import ROOT, run_script

PAGE = (ROOT / "docs" / "library.md").read_text("utf-8")

# Users' scripts rely on these. Names may be added, but never taken away.
PUBLIC = {
    "mixed_integer": "Rounding Solution minimize",
    "guided_projection": "Problem Quadratic Variables",
    "sobolev": "Descent H1 H2 Laplacian Result SobolevMetric Status minimize",
    "augmented_lagrangian": "LeastSquares Problem Settings Solution Status minimize",
    "discrete_search": "Result minimize",
}

# For each example, an expression in its variables and the exact value.
ANSWERS = {
    "mixed_integer": ("[*split.x, len(split.conflicting)]", [2, 3, 5, 0]),
    "guided_projection": ("variables['joints'].ravel()", [0, 0, 3, 4, 6, 0]),
    "sobolev": ("string.x[[0, 20, 50, 100]]", [t * (t - 1) / 2 for t in (0, 0.2, 0.5, 1)]),
    "augmented_lagrangian": ("[*nearest.x, *nearest.multipliers]", [0.6, 0, 0.8, 2]),
    "discrete_search": ("[*design.choice, design.value]", [3, 3, 32]),
}


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names_are_exported_and_documented(package):
    module = importlib.import_module(f"meshwright.solvers.optimize.{package}")
    names = PUBLIC[package].split()
    assert sorted(module.__all__) == names
    assert all(hasattr(module, name) for name in names)
    (row,) = [line for line in PAGE.splitlines() if line.startswith(f"| [`{package}`]")]
    assert sorted(re.findall(r"`(\w+)`", row.split("|")[3])) == names


def test_the_errors_are_public():
    from meshwright.solvers import optimize
    from meshwright.solvers.core import errors

    assert optimize.__all__ == ["InputError", "SolverError"]
    assert (optimize.InputError, optimize.SolverError) == (errors.InputError, errors.SolverError)


@pytest.mark.parametrize("package", PUBLIC)
def test_the_example_is_right_where_bpy_cannot_be_imported(package, tmp_path):
    (example,) = [text for text in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL) if package in text]
    expression, expected = ANSWERS[package]
    script = [
        "import sys",
        f"sys.path[:0] = {[str(ROOT.parent), *sys.path]!r}",
        "sys.modules.update(bpy=None, bmesh=None, mathutils=None)",  # Importing these now fails.
        example,
        f"print([float(number) for number in {expression}])",
    ]
    command = [sys.executable, "-c", "\n".join(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == pytest.approx(expected, abs=1e-5)


def test_blender_imports_none_of_the_methods():
    """Any module of a method runs its package's `__init__`, and so loads SciPy. import-linter does not see that."""
    done = run_script(
        "import sys, bpy, meshwright; meshwright.register()\n"
        "loaded = [name for name in sys.modules if name.startswith('meshwright.solvers.optimize.')]\n"
        "assert not loaded, loaded"
    )
    assert done.returncode == 0, done.stderr
