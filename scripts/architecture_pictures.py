"""The manual's pictures of the architecture tools."""

import shutil
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import bpy
import demo_roof
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from support import picture, roofs, shapes
from support.objects import add_object, mesh_of, values_of
from support.picture import IMAGES

from meshwright.addon.tools.building.quantities import Scale, offered, scale_of

SIZE, VIEW = 380, (25, 32)
ops = bpy.ops.meshwright


def active(caption: str, colours: Any = None) -> Image.Image:
    return picture.draw_mesh(*mesh_of(bpy.context.active_object), caption, VIEW, SIZE, colours)


def warp(tolerance: float) -> Image.Image:
    values = values_of(bpy.context.active_object, "warp")
    colours = 255 * Scale(0, tolerance, signed=False, limited=True).colours(values)
    return active(f"worst warp {values.max():.2f} %", colours)


def planarize() -> None:
    pictures, plain = [], []
    for mesh in (roofs.grid(22), roofs.honeycomb(7)):
        add_object(mesh, "Roof")
        plain.append(active("before"))
        ops.analyze(tolerance=0.25)
        pictures.append(warp(0.25))
        ops.planarize(tolerance=0.25)
        pictures.append(warp(0.25))
    picture.save_sheet(pictures, IMAGES / "planarize.png")
    picture.save_sheet([plain[0], *pictures[:2]], IMAGES / "analyze.png")


def form_find() -> None:
    square, pictures = roofs.grid(16, roofs.flat), list[Image.Image]()
    cases: list[tuple[str, roofs.Mesh, dict[str, Any]]] = [
        ("self-supporting shell", square, {"preset": "SHELL", "pin_group": "Corners", "rise": 7}),
        ("hanging net", square, {"preset": "HANGING_NET", "pin_group": "Corners", "rise": 7}),
        ("cushion", square, {"curvature": "CONSTANT", "use_volume": True, "volume": 1300}),
        ("minimal surface", shapes.tube(32, 11, 1.2), {"curvature": "MINIMAL"}),
    ]
    for caption, mesh, properties in cases:
        add_object(mesh, "Form", Corners=[0, 16, 272, 288])
        if not pictures or mesh is not square:
            pictures.append(active("before"))
        ops.form_find(**properties)
        pictures.append(active(caption))
    picture.save_sheet(pictures, IMAGES / "form-find.png", 3)


def outlines(folder: Path) -> None:
    """The SVG of a small dome, drawn as a viewer would."""
    add_object(roofs.honeycomb(2), "Dome")
    ops.planarize()
    ops.export_fabrication(filepath=str(folder / "dome"), joint_gap=20)
    sheet = ElementTree.parse(folder / "dome_outlines.svg").getroot()
    width, height = map(float, sheet.attrib["viewBox"].split()[2:])
    scale = 2 * SIZE / max(width, height)
    image = Image.new("RGB", (2 * SIZE, 2 * SIZE), "white")
    canvas = ImageDraw.Draw(image)
    for polygon in sheet.iterfind(".//{*}polygon"):
        corners = np.array(polygon.attrib["points"].replace(",", " ").split(), float)
        canvas.polygon((scale * corners).tolist(), outline="red", width=2)
    for text in sheet.iterfind(".//{*}text"):
        x, y, size = (scale * float(text.attrib[key]) for key in ("x", "y", "font-size"))
        canvas.text((x, y), text.text or "", "blue", ImageFont.load_default(size), anchor="ms")
    picture.save_sheet([active(""), image.resize((SIZE, SIZE), Image.Resampling.LANCZOS)], IMAGES / "fabrication.png")


def panel_types() -> None:
    pictures = []
    for millimetres in (12, 49):
        ops.add_example(tool="PANELIZE")
        ops.panelize(target_quads=700, type_tolerance=millimetres / 1000)
        obj = bpy.context.active_object
        types = values_of(obj, "panel_type")
        colours = 255 * scale_of(offered["panel_type"], types, obj).colours(types)
        caption = f"{int(types.max()) + 1} types within {millimetres} mm"
        pictures.append(picture.draw_mesh(*mesh_of(obj), caption, (30, 55), 520, colours))
    picture.save_sheet(pictures, IMAGES / "panel-types.png")


def size_beams() -> None:
    ops.add_example(tool="SIZE_BEAMS")
    before = picture.draw_mesh(*mesh_of(bpy.context.active_object), "before", VIEW, 560)
    ops.size_beams(pin_group="Supports", build_geometry=True, catalogue="TIMBER")
    (solids,) = bpy.context.active_object.children
    bpy.context.view_layer.update()
    sections = values_of(solids, "section")
    colours = 255 * Scale(0, sections.max(), signed=False, limited=False).colours(sections)
    image = picture.draw_mesh(*mesh_of(solids), "timber beams by section", VIEW, 560, colours)
    points, faces = mesh_of(solids.parent)
    buckled = points + values_of(solids.parent, "buckling_mode")
    mode = picture.draw_mesh(buckled, faces, "buckling mode", VIEW, 560)
    picture.save_sheet([before, image, mode], IMAGES / "size-beams.png")


def draw_all() -> None:
    planarize()
    form_find()
    panel_types()
    size_beams()
    with tempfile.TemporaryDirectory() as scratch:
        outlines(Path(scratch))
        demo_roof.make_roof(Path(scratch))
        shutil.copy(Path(scratch, "roof.png"), IMAGES / "panelize.png")
