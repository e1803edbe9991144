"""NumPy 1 as it is on Windows, where the default integer has 32 bits, imitated on any system.

`install` has Meshwright's modules rewritten as they are imported, outside their compiled kernels. `int` as a type and
the constructors then give 32 bits, and every product is watched. A product in 32 bits is refused if it overflows, and
also if both its factors are as large as indices and counts are, since on a larger mesh it would.

Run as a script, this is the solver process under the imitation.
"""

import ast
import builtins
import importlib.machinery
import operator
import os
import runpy
import sys
from pathlib import Path

import numpy as np

LOG_VARIABLE = "NARROW_PRODUCTS"  # With this set to a file, refused products are listed there and the run goes on.
_LARGE = 200  # more than any count of corners, axes or samples for each element
_NAME = "_narrow_integers"
_FROM_FIRST_ARGUMENT = (
    "array asarray ascontiguousarray cumsum cumprod sum prod repeat tile resize ravel concatenate stack hstack vstack "
    "column_stack atleast_1d sort diff indices"
)
# The functions that give the default integer for Python's integers or narrow arrays, and the arguments that decide.
_CONSTRUCTORS = dict.fromkeys(_FROM_FIRST_ARGUMENT.split(), slice(0, 1))
_CONSTRUCTORS |= {"arange": slice(0, 3), "full": slice(1, 2), "where": slice(1, 3), "append": slice(0, 2)}
_OPERATORS = {ast.Mult: "mul", ast.LShift: "lshift"}


def _is_narrow(value):
    if isinstance(value, list | tuple):
        return all(map(_is_narrow, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.itemsize <= 4
    return isinstance(value, int | range)


def _narrowed(result):
    is_wide = isinstance(result, np.ndarray) and result.dtype == np.int64
    return result.astype(np.int32) if is_wide and np.abs(result).max(initial=0) < 2**31 else result


def construct(name, /, *arguments, **options):
    result = getattr(np, name)(*arguments, **options)
    deciding = arguments[_CONSTRUCTORS[name]]
    has_type = "dtype" in options or any(isinstance(each, type | np.dtype | str) for each in arguments)
    return _narrowed(result) if deciding and not has_type and _is_narrow(deciding) else result


def accumulate(name, owner, /, *arguments, **options):
    result = getattr(owner, name)(*arguments, **options)
    return _narrowed(result) if "dtype" not in options and _is_narrow(owner) else result


def product(name, first, second, has_constant, place):
    result = getattr(operator, name)(first, second)
    if isinstance(result, np.ndarray | np.generic) and result.dtype == np.int32 and result.size:
        exact = getattr(operator, name)(np.asarray(first).astype(np.int64), np.asarray(second).astype(np.int64))
        least = min(np.abs(first).max(), np.abs(second).max())
        if not np.array_equal(exact, result) or (least >= _LARGE and not has_constant):
            _refuse(place)
            return exact
    return result


def _refuse(place):
    if LOG_VARIABLE not in os.environ:
        raise OverflowError(f"a product of 32-bit integers at {place}: use pair_keys or np.int64")
    with open(os.environ[LOG_VARIABLE], "a") as log:
        print(place, file=log)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, path):
        self._path = path

    def visit_FunctionDef(self, node):
        decorators = [getattr(getattr(each, "func", each), "id", "") for each in node.decorator_list]
        is_compiled = any(name.endswith(("kernel", "helper")) for name in decorators)
        return node if is_compiled else self.generic_visit(node)

    def visit_Call(self, node):
        self.generic_visit(node)
        if not isinstance(node.func, ast.Attribute):
            return node
        name = node.func.attr
        of_numpy = getattr(node.func.value, "id", "") == "np"
        if of_numpy or name == "astype":
            node.args = [self._narrow_type(each) for each in node.args]
            for keyword in node.keywords:
                keyword.value = self._narrow_type(keyword.value)
        if of_numpy and name in _CONSTRUCTORS:
            return self._call(node, "construct", [ast.Constant(name), *node.args], node.keywords)
        if name in ("sum", "cumsum", "prod"):
            return self._call(node, "accumulate", [ast.Constant(name), node.func.value, *node.args], node.keywords)
        return node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        has_constant = isinstance(node.left, ast.Constant) or isinstance(node.right, ast.Constant)
        notes = [ast.Constant(has_constant), ast.Constant(f"{self._path}:{node.lineno}")]
        return self._call(node, "product", [ast.Constant(_OPERATORS[type(node.op)]), node.left, node.right, *notes], [])

    def _narrow_type(self, node):
        return ast.copy_location(ast.Constant("int32"), node) if getattr(node, "id", "") == "int" else node

    def _call(self, original, name, arguments, keywords):
        function = ast.Attribute(ast.Name(_NAME, ast.Load()), name, ast.Load())
        return ast.copy_location(ast.Call(function, arguments, keywords), original)


def compile_narrowly(source, path):
    tree = _Rewriter(path).visit(ast.parse(source))
    return compile(ast.fix_missing_locations(tree), path, "exec")


class _Loader(importlib.machinery.SourceFileLoader):
    def get_code(self, name):
        return compile_narrowly(self.get_data(self.path), self.path)


class _Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        if not name.startswith(("solvers.", "meshwright.")):
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin)
        return spec


def install():
    """Call it before Meshwright is imported."""
    setattr(builtins, _NAME, sys.modules[__name__])
    sys.meta_path.insert(0, _Finder)


def install_in_solver_process():
    from meshwright.addon.jobs import client

    client._COMMAND = (sys.executable, "-s", "-P", str(Path(__file__).absolute()))


if __name__ == "__main__":
    install()
    runpy.run_module("solvers.core.worker")["serve"]()
