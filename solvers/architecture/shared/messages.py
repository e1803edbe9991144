"""What the building tools' requests and results have in common."""

from typing import NamedTuple

from ...core.arrays import Floats, Ints


class Reference(NamedTuple):
    """Triangles (m, 3) or segments (m, 2) over world-space points."""

    points: Floats
    elements: Ints
