"""The objects that one run of Unwrap gives a map: finding them, reading them, and writing to them."""

from typing import Any

import bpy
import numpy as np

from ....solvers.core.errors import InputError
from ....solvers.mesh.geometry import as_rows
from ....solvers.unwrap.messages import Surface, SurfaceMap
from ...jobs.deform import check_editable
from ...scene.attributes import write_attribute
from ...scene.editable import current_mesh, read_group, read_input, read_selection
from ...scene.mesh_arrays import read_values
from . import uv_maps

STRETCH = "uv_stretch"


def companions(context: Any, source: Any) -> list[Any]:
    """The other meshes that are being edited, or else selected. Of linked copies, only the first counts."""
    editing = source.mode == "EDIT"
    by_mesh = {source.data: source}
    for obj in context.view_layer.objects:
        if obj.type == "MESH" and (obj.mode == "EDIT" if editing else obj.select_get()):
            by_mesh.setdefault(obj.data, obj)
    return list(by_mesh.values())[1:]


def has_chosen_faces(obj: Any) -> bool:
    return bool(obj.data.total_face_sel if obj.mode == "EDIT" else len(obj.data.polygons))


class Target:
    """An object as it was read. Undo invalidates the object itself, so it is looked up again for writing."""

    def __init__(self, obj: Any, importance_group: str, relax: bool, replacing: bool) -> None:
        """With `replacing`, the new map is to take the place of the active one."""
        check_editable(obj)
        if not replacing:
            uv_maps.check_room(obj)
        self._replacing = replacing
        self._id = obj.session_uid
        self._mode = obj.mode
        with current_mesh(obj) as mesh:
            self.surface = Surface(
                mesh=read_input(obj, mesh),
                triangle_corners=read_values(mesh.loop_triangles, "loops", np.int32, 3),
                chosen_faces=read_selection(obj, mesh, "polygons"),
                seams=read_values(mesh.edges, "use_seam", bool),
                sharp=read_values(mesh.edges, "use_edge_sharp", bool),
                importance=read_group(obj, mesh, importance_group),
                old_map=uv_maps.read_active_map(obj, mesh),
            )
            self._local = read_values(mesh.vertices, "co", np.float32, 3)
        old_map = self.surface.old_map
        if relax and not old_map:
            raise InputError(f"{obj.name} has no UV map to relax: turn Relax off to make one.")
        if old_map and not np.isfinite(old_map.coordinates[old_map.pins | relax]).all():
            raise InputError(f"The active UV map of {obj.name} has NaN or infinite coordinates: reset or delete it.")

    def find(self) -> Any:
        """The object, if it is still as it was read and can take a map."""
        given = self.surface.mesh
        obj = next((obj for obj in bpy.data.objects if obj.session_uid == self._id), None)
        if obj is None or obj.mode != self._mode:
            raise InputError(f"{given.name} was deleted or changed mode during the solve: run the tool again.")
        with current_mesh(obj) as mesh:
            same = (
                np.array_equal(read_values(mesh.vertices, "co", np.float32, 3), self._local)
                and np.array_equal(read_values(mesh.loops, "vertex_index", np.int32), given.corners)
                and np.array_equal(read_values(mesh.edges, "vertices", np.int32, 2), given.edges)
            )
        if not same:
            raise InputError(f"{obj.name} was edited during the solve: run the tool again.")
        if not (self._replacing and uv_maps.last_try([obj])):
            uv_maps.check_room(obj)
        return obj

    def write(self, obj: Any, result: SurfaceMap, name: str) -> None:
        """Outside Edit Mode."""
        old_map = self.surface.old_map
        coordinates = old_map.coordinates.copy() if old_map else np.zeros((len(result.uv), 2))
        unwrapped = ~np.isnan(result.uv)
        coordinates[unwrapped] = as_rows(result.uv[unwrapped])
        uv_maps.add_map(obj.data, name, coordinates, old_map.pins if old_map else None)
        write_attribute(obj, STRETCH, "FACE", result.face_stretches)
