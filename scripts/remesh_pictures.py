"""The README's picture and those of the Quad Remesh page."""

import shutil
import tempfile
from pathlib import Path

import bpy
import numpy as np
from demo import remesh_suzanne
from support import shapes
from support.boolean_parts import boolean_part
from support.objects import add_object
from support.picture import IMAGES, draw_mesh, draw_object, save_sheet

from meshwright.addon.scene.attributes import select_faces
from meshwright.solvers.remesh.controls import Guidance, RemeshSettings
from meshwright.solvers.remesh.pipeline import quad_remesh


def draw_all() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        remesh_suzanne(Path(scratch))
        shutil.copy(Path(scratch, "suzanne.png"), IMAGES / "quad-remesh.png")
    _draw_hard_surfaces()
    _draw_selections()
    points, triangles = shapes.creature()
    pictures = []
    for adaptivity in (0, 0.5, 1):
        settings = RemeshSettings(2000, adaptivity=adaptivity, symmetry=[0])
        result = quad_remesh(points, triangles, settings)
        pictures.append(draw_mesh(result.points, result.quads.tolist(), f"Adaptivity {adaptivity}", size=460))
    points, triangles = shapes.sheet(40)
    along = np.linspace(-0.7, 0.7, 40)
    controls = {
        "Density": Guidance(density=4 ** np.clip(2.5 * points[:, 0], -1, 1)),
        "Direction guide": Guidance(flow_guides=[np.column_stack([along, 0.6 * along, 0 * along])]),
        "Edge loop guide": Guidance(loop_guides=[np.pad(0.55 * shapes.circle(60), ((0, 0), (0, 1)))]),
    }
    for caption, guidance in controls.items():
        result = quad_remesh(points, triangles, RemeshSettings(800), guidance=guidance)
        pictures.append(draw_mesh(result.points, result.quads.tolist(), caption, (0, 90), 460))
    save_sheet(pictures, IMAGES / "remesh-controls.png", 3)


def _draw_hard_surfaces() -> None:
    pictures = []
    for seed in (1, 2, 3, 4, 6, 7):
        bpy.ops.wm.read_homefile(use_empty=True)
        boolean_part(seed)
        bpy.ops.meshwright.quad_remesh()
        pictures.append(draw_object(bpy.context.active_object, view=(25, 40), size=460))
    save_sheet(pictures, IMAGES / "hard-surfaces.png", 3)


def _draw_selections() -> None:
    cases = (
        (shapes.height_field(17), lambda centre: max(map(abs, centre)) < 0.65, 400),
        (shapes.spiral_sphere(2500), lambda centre: centre.z > 0.6, 260),
        (shapes.height_field(11), lambda centre: True, 500),
    )
    pictures = []
    for mesh, is_selected, count in cases:
        bpy.ops.wm.read_homefile(use_empty=True)
        obj = add_object(mesh)
        select_faces(obj, np.array([is_selected(face.center) for face in obj.data.polygons]))
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.meshwright.quad_remesh(target_quads=count, keep_border=True)
        bpy.ops.object.mode_set(mode="OBJECT")
        colours = np.array([(240, 220, 170) if face.select else (190, 200, 215) for face in obj.data.polygons])
        pictures.append(draw_object(obj, view=(0, 90), size=460, face_colours=colours))
    save_sheet(pictures, IMAGES / "remesh-selection.png")
