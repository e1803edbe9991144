"""Making objects from arrays and measuring results, apart from the product's own code."""

from collections import Counter

import bpy
import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree


def add_object(mesh, name="Shape", select_only=True):
    data = bpy.data.meshes.new(name)
    data.from_pydata(np.asarray(mesh[0]).tolist(), [], [list(map(int, face)) for face in mesh[1]])
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    activate(obj, select_only)
    return obj


def activate(obj, select_only=True):
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects if select_only else ():
        other.select_set(False)
    obj.hide_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj


def add_curve(line, name="Guide"):
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("POLY")
    spline.points.add(len(line) - 1)
    spline.points.foreach_set("co", np.column_stack([line, np.ones(len(line))]).ravel())
    obj = bpy.data.objects.new(name, curve)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def remesh(**properties):
    assert bpy.ops.meshwright.quad_remesh(**properties) == {"FINISHED"}
    return bpy.context.active_object


def arrays(obj, world=True):
    """The evaluated points and the faces, which must all be of one size."""
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points = np.array([obj.matrix_world @ v.co if world else v.co for v in mesh.vertices])
    return points, np.array([face.vertices[:] for face in mesh.polygons])


def snapshot():
    """Enough of the scene to tell whether anything was added, changed or hidden."""
    objects = [(o.name, o.hide_get(), o.select_get(), len(o.keys())) for o in bpy.context.scene.objects]
    return objects, len(bpy.data.objects), [(m.name, len(m.vertices), len(m.attributes)) for m in bpy.data.meshes]


def halfedges(faces):
    return [(a, b) for face in np.asarray(faces).tolist() for a, b in zip(face, face[1:] + face[:1], strict=True)]


def border_edges(faces):
    present = set(halfedges(faces))
    return [(a, b) for a, b in present if (b, a) not in present]


def valences(quads):
    """Of the inner vertices."""
    outer = {vertex for edge in border_edges(quads) for vertex in edge}
    return {vertex: count for vertex, count in Counter(quads.ravel().tolist()).items() if vertex not in outer}


def irregular(quads):
    return {vertex: count for vertex, count in valences(quads).items() if count != 4}


def euler(faces):
    return len(np.unique(faces)) - len({tuple(sorted(edge)) for edge in halfedges(faces)}) + len(faces)


def assert_valid(points, quads):
    """All quads, an oriented manifold, and none folded."""
    assert quads.shape[1] == 4 and np.isfinite(points).all() and len(np.unique(quads)) == len(points)
    assert all(len(set(quad)) == 4 for quad in quads.tolist())
    assert len(set(halfedges(quads))) == quads.size
    fans = {}
    for quad in quads.tolist():
        for i in range(4):
            fans.setdefault(quad[i], {})[quad[(i + 1) % 4]] = quad[i - 1]
    for fan in fans.values():
        step = next(iter(fan.keys() - fan.values() or fan))
        while step in fan:
            step = fan.pop(step)
        assert not fan
    corners = points[quads]
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    assert (np.einsum("qcx,qx->qc", np.cross(np.roll(sides, 1, axis=1), sides), normals) > 0).all()


def distances(queries, points, faces):
    tree = BVHTree.FromPolygons(np.asarray(points).tolist(), np.asarray(faces).tolist())
    return np.array([tree.find_nearest(Vector(query))[3] for query in queries])


def distances_to_edges(queries, points, faces):
    """To the nearest edge, and that edge's direction."""
    start, end = points[np.array(halfedges(faces)).T]
    along = end - start
    shares = (np.einsum("qex,ex->qe", queries[:, None] - start, along) / (along**2).sum(axis=1)).clip(0, 1)
    gaps = np.linalg.norm(start + shares[..., None] * along - queries[:, None], axis=2)
    return gaps.min(axis=1), (along / np.linalg.norm(along, axis=1, keepdims=True))[gaps.argmin(axis=1)]


def side_lengths(points, quads):
    return np.linalg.norm(points[quads] - points[np.roll(quads, 1, axis=1)], axis=2)


def angle_errors(points, quads):
    sides = points[np.roll(quads, -1, axis=1)] - points[quads]
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    return np.degrees(np.abs(np.arcsin((sides * np.roll(sides, 1, axis=1)).sum(axis=2).clip(-1, 1))))
