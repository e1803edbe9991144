"""A `BareMesh` into the scene, and the scene's objects into one."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...solvers.core.arrays import Floats, Ints, enumerate_groups
from ..scene.attributes import read_attribute
from ..scene.editable import read_group
from ..scene.mesh_arrays import new_mesh, read_values, transform
from . import companions
from .bare_mesh import BareMesh
from .colours import add_colours, read_colours, shared
from .origin import local_origin
from .pictures import colour_picture, textured_material
from .placing import Frame
from .scene_inventory import is_blenders_own, own_attributes
from .source import Source

_NOISE = 2e-7  # of float32


def add_object(bare: BareMesh, source: Source) -> None:
    bare.check()
    if dropped := bare.drop_collapsed():
        source.warnings.append(f"{dropped:,} faces of {source.path.name} name a vertex twice, and were left out.")
    if cleared := bare.clear_bad_values():
        source.warnings.append(f"{cleared:,} UVs or colours of {source.path.name} are no numbers, and were set to 0.")
    source.held = bare.inventory()
    source.has_face_uvs = bare.has_face_uvs
    origin = local_origin(bare.points)
    name = source.path.stem
    mesh = new_mesh(name, bare.points - origin, bare.corners, bare.sizes)
    _add_edges(mesh, bare.edges)
    _add_values(mesh, bare)
    _add_pictures(mesh, bare, source)
    if bare.normals is not None and len(bare.sizes) and np.isfinite(bare.normals).all():
        lengths = np.linalg.norm(bare.normals, axis=1, keepdims=True)
        mesh.shade_smooth()
        mesh.normals_split_custom_set_from_vertices(bare.normals / lengths.clip(min=1e-300))
    obj = bpy.data.objects.new(name, mesh)
    obj.location = Frame(source.convention.up).to_scene(origin)
    obj.rotation_euler.x = np.pi / 2 if source.convention.up == "Y" else 0
    bpy.context.scene.collection.objects.link(obj)


def _add_edges(mesh: Any, edges: Ints) -> None:
    if not len(edges):
        return
    present = read_values(mesh.edges, "vertices", np.int32, 2)
    both = np.concatenate([present, edges])
    _, firsts = np.unique(np.sort(both, axis=1), axis=0, return_index=True)
    mesh.edges.add(len(firsts) - len(present))
    mesh.edges.foreach_set("vertices", both[np.sort(firsts)].astype(np.int32).ravel())
    mesh.update(calc_edges_loose=True)


def _add_values(mesh: Any, bare: BareMesh) -> None:
    if bare.uvs is not None and len(bare.uvs):
        mesh.uv_layers.new(name="UVMap").uv.foreach_set("vector", bare.uvs.astype(np.float32).ravel())
    if bare.vertex_colours is not None:
        add_colours(mesh, "Col", "POINT", bare.vertex_colours)
    if bare.face_colours is not None and len(bare.sizes):
        add_colours(mesh, "Face Colours", "CORNER", np.repeat(bare.face_colours, bare.sizes, axis=0))
    for domain, table in (("POINT", bare.vertex_values), ("FACE", bare.face_values)):
        for name, values in table.items():
            if len(values) and not is_blenders_own(name):
                attribute = mesh.attributes.new(name, "FLOAT" if values.dtype.kind == "f" else "INT", domain)
                attribute.data.foreach_set("value", values)


def _add_pictures(mesh: Any, bare: BareMesh, source: Source) -> None:
    folder = source.path.absolute().parent
    for name in bare.pictures:
        path = companions.find(folder, name) or companions.expected_at(folder, name)
        mesh.materials.append(textured_material(path))
    if bare.face_pictures is not None:
        mesh.polygons.foreach_set("material_index", bare.face_pictures.astype(np.int32))


def triangles_of(shown: Collection[Any], frame: Frame) -> BareMesh:
    """The objects as they show, in the file's coordinates."""
    parts = []
    for _, mesh, matrix in _shown_meshes(shown):
        triangles = read_values(mesh.loop_triangles, "vertices", np.int32, 3).astype(np.int64)
        corners = triangles[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else triangles
        parts.append(BareMesh(_points(mesh, matrix, frame), corners.ravel(), np.full(len(triangles), 3, np.int64)))
    return _joined(parts)


def mesh_of(shown: Collection[Any], frame: Frame, groups: Collection[str], folder: Path) -> BareMesh:
    """As `triangles_of`, with all that PLY holds. These vertex `groups` become values, and paths start at `folder`."""
    parts = []
    for obj, mesh, matrix in _shown_meshes(shown):
        sizes = read_values(mesh.polygons, "loop_total", np.int32).astype(np.int64)
        owners, places = enumerate_groups(sizes)
        order = np.arange(len(owners))
        if np.linalg.det(matrix[:3, :3]) < 0:  # A mirrored object would come out inside out.
            order += sizes[owners] - 1 - 2 * places
        corners = read_values(mesh.loops, "vertex_index", np.int32).astype(np.int64)
        part = BareMesh(_points(mesh, matrix, frame), corners[order], sizes)
        edges = read_values(mesh.edges, "vertices", np.int32, 2).astype(np.int64)
        part.edges = np.delete(edges, read_values(mesh.loops, "edge_index", np.int32), axis=0)
        if mesh.uv_layers.active:
            part.uvs = read_values(mesh.uv_layers.active.uv, "vector", np.float32, 2)[order]
        if mesh.has_custom_normals:
            part.normals = _vertex_normals(mesh, corners, matrix) @ frame.turn
        _take_colours(part, mesh, corners)
        _take_values(part, mesh)
        part.vertex_values |= {name: read_group(obj, mesh, name) for name in groups if name in obj.vertex_groups}
        _take_pictures(part, obj, mesh, folder)
        parts.append(part)
    return _joined(parts)


def _shown_meshes(shown: Collection[Any]) -> Iterator[tuple[Any, Any, Floats]]:
    """The object, mesh and world matrix of each, and of their instances. A mesh lasts until the next is asked for."""
    shown = set(shown)
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        obj = instance.object
        holder = (instance.parent if instance.is_instance else obj).original
        if holder in shown and obj.type == "MESH":  # A curve or a text gives its faces as an instance.
            yield obj, obj.data, np.array(instance.matrix_world, float)


def _points(mesh: Any, matrix: Floats, frame: Frame) -> Floats:
    # A quarter turn in float32 is a little off, which would show in numbers that were round.
    linear = matrix[:3, :3]
    linear[np.abs(linear) < _NOISE * np.abs(linear).max(axis=0)] = 0
    return frame.to_file(transform(matrix, read_values(mesh.vertices, "co", np.float32, 3)))


def _vertex_normals(mesh: Any, corners: Ints, matrix: Floats) -> Floats:
    normals = np.zeros((len(mesh.vertices), 3))
    np.add.at(normals, corners, read_values(mesh.corner_normals, "vector", np.float32, 3))
    normals = normals @ np.linalg.pinv(matrix[:3, :3])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-300)


def _take_colours(part: BareMesh, mesh: Any, corners: Ints) -> None:
    """Colours on corners go to the vertices, unless they are those of whole faces."""
    active = mesh.color_attributes.active_color_name
    owners, _ = enumerate_groups(part.sizes)
    for attribute in sorted(mesh.color_attributes, key=lambda each: each.name != active):
        colours = read_colours(attribute)
        if attribute.domain == "CORNER":
            of_faces, fits_faces = shared(colours, owners, len(part.sizes))
            colours, fits_vertices = shared(colours, corners, len(part.points))
            if fits_faces and part.face_colours is None and not (fits_vertices and part.vertex_colours is None):
                part.face_colours = of_faces
                continue
        if part.vertex_colours is None:
            part.vertex_colours = colours


def _take_values(part: BareMesh, mesh: Any) -> None:
    for name in own_attributes(mesh):
        for domain, table in (("POINT", part.vertex_values), ("FACE", part.face_values)):
            values = read_attribute(mesh, name, domain)
            if values is not None and values.ndim == 1:
                table[name] = values
            elif values is not None:
                table.update({f"{name}_{axis}": column for axis, column in zip("xyz", values.T, strict=True)})


def _take_pictures(part: BareMesh, obj: Any, mesh: Any, folder: Path) -> None:
    images = [colour_picture(slot.material) for slot in obj.material_slots]
    if part.uvs is None or not images or not all(images):
        return
    paths = [Path(bpy.path.abspath(image.filepath)) for image in images]
    part.pictures = [
        path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name for path in paths
    ]
    part.face_pictures = read_values(mesh.polygons, "material_index", np.int32).clip(0, len(images) - 1)


def _joined(parts: Sequence[BareMesh]) -> BareMesh:
    if not parts:
        return BareMesh(np.zeros((0, 3)))
    vertex_counts = [len(part.points) for part in parts]
    face_counts = [len(part.sizes) for part in parts]
    starts = np.cumsum([0, *vertex_counts[:-1]], dtype=np.int64)
    pictures = list(dict.fromkeys(name for part in parts for name in part.pictures))
    face_pictures = [
        None
        if part.face_pictures is None
        else np.array([pictures.index(name) for name in part.pictures])[part.face_pictures]
        for part in parts
    ]
    return BareMesh(
        points=np.concatenate([part.points for part in parts]),
        corners=np.concatenate([part.corners + start for part, start in zip(parts, starts, strict=True)]),
        sizes=np.concatenate([part.sizes for part in parts]),
        edges=np.concatenate([part.edges + start for part, start in zip(parts, starts, strict=True)]),
        normals=_chained([part.normals for part in parts], vertex_counts),
        uvs=_chained([part.uvs for part in parts], [len(part.corners) for part in parts]),
        vertex_colours=_chained([part.vertex_colours for part in parts], vertex_counts, filler=1),
        face_colours=_chained([part.face_colours for part in parts], face_counts, filler=1),
        vertex_values=_chained_tables([part.vertex_values for part in parts], vertex_counts),
        face_values=_chained_tables([part.face_values for part in parts], face_counts),
        pictures=pictures,
        face_pictures=_chained(face_pictures, face_counts),
    )


def _chained(arrays: Sequence[Floats | None], counts: Sequence[int], filler: int = 0) -> Any:
    """None if no part has these values."""
    sample = next((array for array in arrays if array is not None), None)
    if sample is None:
        return None
    return np.concatenate(
        [
            np.full((count, *sample.shape[1:]), filler, sample.dtype) if array is None else array
            for array, count in zip(arrays, counts, strict=True)
        ]
    )


def _chained_tables(tables: Sequence[dict[str, Floats]], counts: Sequence[int]) -> dict[str, Floats]:
    names = dict.fromkeys(name for table in tables for name in table)
    return {name: _chained([table.get(name) for table in tables], counts) for name in names}
