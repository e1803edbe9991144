"""The manual's picture of Sketch to 3D: each subject's drawing, over what is made of it."""

from typing import Any

import bpy
import numpy as np
from PIL import Image, ImageDraw
from support import sketches
from support.objects import mesh_of
from support.picture import IMAGES, draw_mesh, save_sheet
from support.sketch_scenes import add_drawing, snap_roughly

SIZE = 260


def _drawing(lines: list[Any], view: Any) -> Image.Image:
    seen = [line @ view[:, :2] * (1, -1) for line in lines]
    low = np.concatenate(seen).min(axis=0)
    high = np.concatenate(seen).max(axis=0)
    image = Image.new("RGB", (2 * SIZE, 2 * SIZE), "white")
    for line in seen:
        pixels = (line - (low + high) / 2) * (1.8 * SIZE / (high - low).max()) + SIZE
        ImageDraw.Draw(image).line(pixels.ravel().tolist(), (52, 56, 66), 3)
    return image.resize((SIZE, SIZE), Image.Resampling.LANCZOS)


def draw_all() -> None:
    drawings = []
    models = []
    for make in sketches.SUBJECTS.values():
        bpy.ops.wm.read_homefile(use_empty=True)
        subject = make()
        random = np.random.default_rng(0)
        lines = sketches.draw(
            sketches.clean_lines(subject), subject.view, random, noise=0.002, wobble=0.002, scrappy=True
        )
        add_drawing(lines, subject.view)
        primitives = [snap_roughly(solid, random) for solid in subject.solids]
        bpy.context.view_layer.update()
        points = np.zeros((0, 3))
        faces = []
        for more_points, more_faces in map(mesh_of, primitives):
            faces += [[vertex + len(points) for vertex in face] for face in more_faces]
            points = np.vstack([points, more_points])
        drawings.append(_drawing(lines, subject.view))
        models.append(draw_mesh(points, faces, "", (-25, 28), SIZE))
    save_sheet(drawings + models, IMAGES / "sketch-models.png", len(models))
