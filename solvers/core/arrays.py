"""Names for the array types in signatures, whose shapes are given in docstrings."""

from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Complexes: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Mask: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def enumerate_groups(counts: Ints) -> tuple[Ints, Ints]:
    """For each of sum(counts) items, its group and its place in that group."""
    owner = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    return owner, np.arange(len(owner), dtype=np.int64) - (np.cumsum(counts) - counts)[owner]


def pair_keys(major: Ints, minor: Ints, count: int) -> Ints:
    """One number for each ordered pair of indices, of which `minor` is below `count`. `np.divmod` takes it apart.

    Use this for every product of an index and a count. SciPy's indices have 32 bits, and so have NumPy 1's own on
    Windows, in which the product overflows from 46,341 on.
    """
    return np.asarray(major, np.int64) * count + minor
