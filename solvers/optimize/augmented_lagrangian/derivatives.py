"""Checking a derivative against finite differences."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats
from .problem import largest


def derivative_error(function: Callable[[Floats], tuple[Any, Any]], x: Floats, step: float = 1e-6) -> float:
    """How far the gradient or Jacobian that `function` returns is from central differences, relative to its size."""
    claimed = function(x)[1]
    claimed = claimed.toarray() if sp.issparse(claimed) else claimed
    moves = step * np.eye(len(x))
    measured = np.stack([(function(x + move)[0] - function(x - move)[0]) / (2 * step) for move in moves], axis=-1)
    return largest(claimed - measured) / max(largest(measured), 1.0)
