"""Blender's own triangulation of a user's mesh, on the intake's clean mesh. Unlike a fan, it suits concave faces."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints
from .intake import Intake


class Triangulation(NamedTuple):
    triangles: Ints  # (m, 3) clean vertices
    faces: Ints  # the clean face of each, in rising order


def clean_triangulation(intake: Intake, triangle_corners: Ints) -> Triangulation:
    """`triangle_corners` (m, 3) are corners of the user's mesh. Doubles, and what welding collapses, are left out."""
    given = intake.given.polygons()
    user_faces = given.corner_faces[triangle_corners[:, 0]]
    triangles = intake.vertices.index[given.corners[triangle_corners]]
    proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    kept = proper & np.isin(user_faces, intake.faces.firsts())
    triangles = triangles[kept]
    faces = intake.faces.index[user_faces[kept]]
    return Triangulation(np.where(intake.turned[faces, None], triangles[:, [0, 2, 1]], triangles), faces)
