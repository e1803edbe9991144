"""Text, curves, surfaces and metaballs, taken as the meshes that they show."""

import re
from typing import Any

SURFACE_TYPES = ("MESH", "FONT", "CURVE", "SURFACE", "META")


def family(context: Any, obj: Any) -> list[Any]:
    """The objects that make one surface with `obj`, first the one that holds it.

    Metaballs whose names differ only in their number melt together, into the one with the lowest.
    """
    if obj.type != "META":
        return [obj]
    balls = [ball for ball in context.view_layer.objects if ball.type == "META" and _stem(ball) == _stem(obj)]
    return sorted(balls, key=lambda ball: (len(ball.name), ball.name))


def has_faces(context: Any, obj: Any) -> bool:
    shown = obj.evaluated_get(context.evaluated_depsgraph_get())
    mesh = shown.to_mesh()
    found = bool(mesh and len(mesh.polygons))
    shown.to_mesh_clear()
    return found


def _stem(obj: Any) -> str:
    return re.sub(r"\.\d+$", "", obj.name)
