"""Quad Remesh and its rivals behind one call each, and one set of measures for them all."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from support.objects import add_object
from support.shapes import Mesh
from support.strips import strip_lengths

from meshwright.addon.formats.chatter import quiet
from meshwright.addon.scene.mesh_arrays import read_values
from meshwright.solvers.mesh import geometry, topology
from meshwright.solvers.mesh.closest import ClosestPoints

Result = tuple[Any, Any, float]  # points, quads and seconds; no quads if the tool refused
SHARP_DEGREES = 35


def alone_in_scene(mesh: Mesh) -> Any:
    bpy.ops.wm.read_homefile(use_empty=True)
    return add_object(mesh)


def _in_blender(mesh: Mesh, operator: Callable[..., set[str]], **properties: Any) -> Result:
    alone_in_scene(mesh)
    start, status = time.perf_counter(), set[str]()
    with quiet(), contextlib.suppress(RuntimeError):  # a refusal, which the table shows
        status = operator(**properties)
    seconds, data = time.perf_counter() - start, bpy.context.active_object.data
    quads = [face.vertices[:] for face in data.polygons if len(face.vertices) == 4] if status == {"FINISHED"} else []
    return read_values(data.vertices, "co", np.float32, 3).astype(float), np.array(quads, int).reshape(-1, 4), seconds


def ours(mesh: Mesh, count: int, sharp: bool) -> Result:
    return _in_blender(mesh, bpy.ops.meshwright.quad_remesh, target_quads=count, use_sharp=sharp)


def quadriflow(mesh: Mesh, count: int, sharp: bool) -> Result:
    options = {"use_mesh_symmetry": False, "use_preserve_sharp": sharp, "use_preserve_boundary": True}
    return _in_blender(mesh, bpy.ops.object.quadriflow_remesh, target_faces=count, **options)


def instant_meshes(mesh: Mesh, count: int, sharp: bool) -> Result:
    """It makes all quads by splitting each face once, so it is asked for a quarter of the count."""
    import pyinstantmeshes

    options = {"extrinsic": True, "align_to_boundaries": True, "pure_quad": True, "deterministic": True}
    start = time.perf_counter()
    with quiet():
        points, halves = pyinstantmeshes.remesh(
            *mesh, target_face_count=count // 4, crease_angle=SHARP_DEGREES if sharp else -1, **options
        )
    quads = np.column_stack([halves[::2], halves[1::2, 0]])  # The binding returns a, b, c, d as abc and dac.
    return points.astype(float), quads.astype(int), time.perf_counter() - start


TOOLS = {"Meshwright": ours, "QuadriFlow": quadriflow, "Instant Meshes": instant_meshes}


def measure(source: Mesh, points: Any, quads: Any, count: int) -> dict[str, float] | None:
    """Deviations are two-way, in percent of the source's diagonal."""
    if not len(quads) or not np.isfinite(points).all():
        return None
    pairs = (source, (points, geometry.split_quads(quads)))
    samples = [geometry.sample_surface(own, triangles, 20_000)[0] for own, triangles in pairs]
    gaps = np.concatenate(
        [ClosestPoints(*mesh)(own).points - own for mesh, own in zip(pairs, samples[::-1], strict=True)]
    )
    gaps = 100 * geometry.norm(gaps) / geometry.norm(np.ptp(source[0], axis=0))
    valid = topology.is_manifold(quads)
    if valid and topology.is_manifold(source[1]) and topology.shape(source[1]).parts == 1:
        valid = topology.shape(quads) == topology.shape(source[1])
    return {
        "valid": valid,
        "count_error": 100 * abs(len(quads) / count - 1),
        "folded": int((geometry.corner_sines(points, quads).min(axis=1) <= 0).sum()),
        "irregular": len(topology.irregular_vertices(quads)),
        "angle_error": np.degrees(np.abs(geometry.corner_angles(points, quads) - np.pi / 2).mean()),
        "strip": np.exp(np.log(strip_lengths(quads)).mean()) / np.sqrt(len(quads)),
        "mean_deviation": gaps.mean(),
        "max_deviation": gaps.max(),
    }
