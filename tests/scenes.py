"""What the tests do in a scene, and what they ask of it."""

import bmesh
import bpy
import numpy as np
import pytest
from judging import assert_valid as assert_valid
from support.objects import add_object as add_object
from support.objects import shown_mesh


def remesh(**properties):
    assert bpy.ops.meshwright.quad_remesh(**properties) == {"FINISHED"}
    return bpy.context.active_object


def edit(obj, selected):
    """Enter Edit Mode with these vertices selected, by indices or a mask. Returns the BMesh."""
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    edit_mesh = bmesh.from_edit_mesh(obj.data)
    edit_mesh.verts.ensure_lookup_table()
    for vertex in np.arange(len(edit_mesh.verts))[selected]:
        edit_mesh.verts[vertex].select = True
    edit_mesh.select_flush(True)
    return edit_mesh


def annotate(line):
    """Draw an annotation and return its layer, or skip the test where Python cannot."""
    area = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(area=area, region=area.regions[-1]):
        bpy.ops.gpencil.annotation_add()
        layer = bpy.context.annotation_data.layers[0]
        strokes = (layer.active_frame or layer.frames.new(1)).strokes
    if not hasattr(strokes, "new"):
        pytest.skip("Only a window can draw annotations in this version")
    stroke = strokes.new()
    if hasattr(stroke, "display_mode"):
        stroke.display_mode = "3DSPACE"
    stroke.points.add(len(line))
    stroke.points.foreach_set("co", line.ravel())
    return layer


def arrays(obj, world=True):
    """The shown points and faces, which must all be of one size."""
    points, faces = shown_mesh(obj, world)
    return points, np.array(faces)


def shown_points(obj=None):
    return shown_mesh(obj or bpy.context.active_object)[0]


def snapshot():
    """Enough of the objects, the file and the meshes to tell whether anything was added, changed or hidden."""
    objects = [(o.name, o.hide_get(), o.select_get(), len(o.keys())) for o in bpy.context.scene.objects]
    file = bpy.data.objects.keys(), bpy.data.scenes.keys(), bpy.context.scene.frame_current
    meshes = [
        (m.name, len(m.attributes), len(m.uv_layers), np.array([v.co for v in m.vertices]).tobytes())
        for m in bpy.data.meshes
    ]
    return objects, file, meshes
