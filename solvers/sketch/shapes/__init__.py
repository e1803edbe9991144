"""The six primitives."""

from .base import Shape
from .bent_tube import BentTube
from .box import Box
from .sphere import Sphere
from .straight_tube import StraightTube

SHAPES: dict[str, Shape] = {
    "SPHERE": Sphere(),
    "CYLINDER": StraightTube("Cylinder", radii=1),
    "CONE": StraightTube("Cone", radii=2),
    "STRAIGHT_GENERALIZED_CYLINDER": StraightTube("Lathe", radii=23),
    "BENT_GENERALIZED_CYLINDER": BentTube("Pipe"),
    "BOX": Box(),
}
