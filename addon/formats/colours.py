"""Colour attributes, which Blender has on vertices or corners, and files on vertices or faces."""

from typing import Any

import numpy as np

from ...solvers.core.arrays import Floats, Ints
from ..scene.mesh_arrays import read_values

_SAME = 0.6 / 255  # Files hold a byte for each channel.


def read_colours(attribute: Any) -> Floats:
    return read_values(attribute.data, "color_srgb", np.float32, 4)


def add_colours(mesh: Any, name: str, domain: str, colours: Floats) -> None:
    """The first that a mesh gets is the one that shows."""
    attribute = mesh.color_attributes.new(name, "FLOAT_COLOR", domain)
    attribute.data.foreach_set("color_srgb", np.asarray(colours, np.float32).ravel())
    if len(mesh.color_attributes) == 1:
        mesh.color_attributes.active_color_index = 0
        mesh.color_attributes.render_color_index = 0


def shared(colours: Floats, owners: Ints, count: int) -> tuple[Floats, bool]:
    """The mean colour of each vertex or face that owns corners, and whether all its corners have it."""
    totals = np.column_stack([np.bincount(owners, channel, count) for channel in colours.T])
    members = np.bincount(owners, minlength=count)[:, None]
    means = np.where(members > 0, totals / members.clip(min=1), 1)
    return means, bool(np.abs(means[owners] - colours).max(initial=0) <= _SAME)


def put_on_vertices(mesh: Any) -> bool:
    """Move the colours that show from the corners to the vertices. Returns whether they are still the same."""
    attributes = mesh.color_attributes
    if not len(attributes) or mesh.library:
        return True
    attribute = attributes.active_color or attributes[0]
    name = attribute.name
    is_same = True
    if attribute.domain == "CORNER":
        corners = read_values(mesh.loops, "vertex_index", np.int32)
        colours, is_same = shared(read_colours(attribute), corners, len(mesh.vertices))
        attributes.remove(attribute)
        add_colours(mesh, name, "POINT", colours)
    attributes.active_color_name = name
    mesh.update()
    return is_same
