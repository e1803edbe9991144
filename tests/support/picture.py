"""Pictures of meshes with their wires, drawn without a graphics card so that they work on any machine."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

IMAGES = Path(__file__).parents[2] / "docs" / "images"
_OVERSAMPLING = 2
_CLAY, _WIRE, _PAPER = (222, 214, 200), (52, 56, 66), (255, 255, 255)
_LIGHT = np.array([-0.35, 0.5, 0.79])


def draw_mesh(
    points: Any,
    faces: Sequence[Sequence[int]],
    caption: str = "",
    view: tuple[float, float] = (25, 15),
    size: int = 700,
    face_colours: Any = None,
) -> Image.Image:
    """An orthographic view with Z up, from `view` = (degrees around from the front, degrees above)."""
    around, above = np.radians(view)
    right = np.array([np.cos(around), np.sin(around), 0])
    toward = np.array([np.sin(around) * np.cos(above), -np.cos(around) * np.cos(above), np.sin(above)])
    seen = np.asarray(points, float) @ np.array([right, np.cross(toward, right), toward]).T
    low, high = seen[np.concatenate(faces)].min(axis=0), seen[np.concatenate(faces)].max(axis=0)
    pixels = size * _OVERSAMPLING
    seen = (seen - (low + high) / 2) * (0.9 * pixels / (high - low)[:2].max())
    flat = seen[:, :2] * [1, -1] + pixels / 2
    ends = seen[[(face[0], face[1], face[2], face[-1]) for face in faces], :]
    normals = np.cross(ends[:, 2] - ends[:, 0], ends[:, 3] - ends[:, 1])
    light = 0.5 + 0.5 * np.abs(normals @ _LIGHT) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    shades = (light[:, None] * (_CLAY if face_colours is None else face_colours)).astype(int).tolist()
    image = Image.new("RGB", (pixels, pixels), _PAPER)
    canvas = ImageDraw.Draw(image)
    for index in np.argsort(ends[:, :, 2].mean(axis=1)):  # far to near
        canvas.polygon(flat[list(faces[index])].ravel().tolist(), fill=tuple(shades[index]), outline=_WIRE)
    canvas.text((pixels / 2, pixels - 8), caption, _WIRE, ImageFont.load_default(pixels // 32), anchor="md")
    return image.resize((size, size), Image.Resampling.LANCZOS)


def draw_object(obj: Any, caption: str = "", **options: Any) -> Image.Image:
    """A Blender object as it is shown. `{faces}` in the caption becomes its number of faces."""
    import bpy

    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    points, faces = [obj.matrix_world @ v.co for v in mesh.vertices], [face.vertices[:] for face in mesh.polygons]
    return draw_mesh(points, faces, caption.format(faces=len(faces)), **options)


def save_sheet(images: Sequence[Image.Image], path: Path, columns: int | None = None) -> None:
    """Save pictures of one size side by side, in rows of `columns`."""
    columns = columns or len(images)
    width, height = images[0].size
    sheet = Image.new("RGB", (width * columns, height * -(-len(images) // columns)), _PAPER)
    for index, image in enumerate(images):
        sheet.paste(image, (index % columns * width, index // columns * height))
    sheet.quantize(128).save(path, optimize=True)
