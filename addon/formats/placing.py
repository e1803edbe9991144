"""Axes and units between a file and the scene."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...solvers.core.arrays import Floats
from ..scene.mesh_arrays import transform
from ..scene.units import metres_per_unit
from .kinds import FileConvention

AXES = {"Z": {"forward_axis": "Y", "up_axis": "Z"}, "Y": {"forward_axis": "NEGATIVE_Z", "up_axis": "Y"}}
_TURNS = {"Z": np.eye(3), "Y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])}  # from a file to the scene


@dataclass(frozen=True)
class Frame:
    """How the numbers of a bare format lie in the scene."""

    up: str
    scale: float = 1.0  # the file's units in one of the scene's

    @classmethod
    def of(cls, convention: FileConvention, scene: Any) -> "Frame":
        """Where no unit is given, the file has the scene's."""
        scale = 1.0 if convention.metres_per_unit == 1 else metres_per_unit(scene) / convention.metres_per_unit
        return cls(convention.up, 1.0 if abs(scale - 1) < 1e-6 else scale)  # The scene keeps its unit in float32.

    @property
    def turn(self) -> Floats:
        return _TURNS[self.up]

    def to_scene(self, points: Floats) -> Floats:
        return points @ self.turn.T / self.scale

    def to_file(self, points: Floats) -> Floats:
        return points @ self.turn * self.scale


def box_corners(objects: Iterable[Any]) -> Floats:
    """The corners of the meshes' bounding boxes, in the world."""
    meshes = [obj for obj in objects if obj.type == "MESH"]
    boxes = [transform(np.array(obj.matrix_world, float), np.array(obj.bound_box, float)) for obj in meshes]
    return np.concatenate(boxes) if boxes else np.zeros((0, 3))


def under_parent(objects: Iterable[Any], name: str, location: Any = (0, 0, 0), scale: float = 1.0) -> Any:
    """Move and scale objects by a new parent, which leaves their own transforms and animation as they are."""
    root = bpy.data.objects.new(name, None)
    root.location = location
    root.scale = (scale,) * 3
    for obj in objects:
        if obj.parent is None:
            obj.parent = root
            obj.matrix_parent_inverse.identity()
    bpy.context.scene.collection.objects.link(root)
    bpy.context.view_layer.update()
    return root
