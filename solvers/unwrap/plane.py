"""Convex hulls and overlaps of shapes in the plane. Points are complex numbers."""

import numpy as np

from ..core.arrays import Complexes
from ..core.jit import kernel

_HAIR = 1e-4  # of a side's length: shapes that reach less far into each other only touch


@kernel
def hull(points: Complexes) -> Complexes:
    """The corners of the convex hull, counter-clockwise, by wrapping a line around the points."""
    first = 0
    for index in range(len(points)):
        step = points[index] - points[first]
        if step.real < 0 or (step.real == 0 and step.imag < 0):
            first = index
    corners = np.empty(len(points), np.complex128)
    count = 0
    here = points[first]
    while count < len(points):
        corners[count] = here
        count += 1
        ahead = here
        for point in points:
            turn = (ahead - here).conjugate() * (point - here)
            in_line = abs(turn.imag) <= 1e-9 * turn.real
            if ahead == here or (abs(point - here) > abs(ahead - here) if in_line else turn.imag < 0):
                ahead = point
        here = ahead
        if abs(here - corners[0]) <= 1e-9 * abs(corners[count - 1] - corners[0]):
            break
    return corners[:count]


@kernel
def area_and_diameter(corners: Complexes) -> tuple[float, float]:
    """Of a convex polygon."""
    area = 0.0
    longest = 0.0
    for index in range(len(corners)):
        area += (corners[index - 1].conjugate() * corners[index]).imag / 2
        for other in range(index):
            step = corners[index] - corners[other]
            longest = max(longest, step.real**2 + step.imag**2)
    return area, np.sqrt(longest)


@kernel
def reaches_into(tails: Complexes, heads: Complexes, other_tails: Complexes, other_heads: Complexes) -> bool:
    """Whether the border of one shape crosses that of another, or runs inside it. Shapes lie left of their sides."""
    for side in range(len(tails)):
        along = heads[side] - tails[side]
        inverse = 1 / along
        winding = 0
        for other in range(len(other_tails)):
            # In these coordinates the side runs from 0 to 1, a hair inside its own shape.
            start = (other_tails[other] - tails[side]) * inverse - 1j * _HAIR
            end = (other_heads[other] - tails[side]) * inverse - 1j * _HAIR
            if (start.imag > 0) != (end.imag > 0):
                place = start.real + (end.real - start.real) * start.imag / (start.imag - end.imag)
                if 100 * _HAIR < place < 1 - 100 * _HAIR:
                    return True
                if place > 0.5:
                    winding += 1 if end.imag > 0 else -1
        if winding:
            return True
    return False
