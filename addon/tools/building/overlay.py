"""The viewport overlay: the active object coloured by one of `quantities.offered`, with a legend."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import blf
import bpy
import numpy as np

from ....solvers.core.arrays import Floats
from ...scene import reports, units
from ...scene.attributes import read_attribute
from ...scene.mesh_arrays import read_values
from ...viewport.drawing import Layer, draw_layers, new_layer, redraw_viewports
from . import quantities, stored
from .findings import BEAM_SOLIDS, beam_solids
from .quantities import Quantity, Scale

_WIRE = (0.1, 0.1, 0.12, 0.6)
_LEGEND_STEPS = 32
_MOST_NAMES = 16


@dataclass
class _Picture:
    key: tuple[Any, ...]
    scale: Scale
    largest: float
    layers: list[Layer]


_picture: _Picture | None = None
_items: list[tuple[str, str, str, int]] = []  # Blender needs an enum's strings kept alive.
_wanted = ""
# By object and attribute, until the scene changes: finding it out takes a pass over all the vertices.
_staleness: dict[tuple[int, str], str | None] = {}


def shown(context: Any) -> Quantity | None:
    """The quantity chosen for the active object: the last one picked if the object has it, else its first."""
    present = quantities.available(context.active_object)
    return next((q for q in present if q.attribute == _wanted), present[0] if present else None)


def staleness(obj: Any, quantity: Quantity) -> str | None:
    """Why the quantity is not drawn, if the object has changed since it was measured."""
    key = (obj.session_uid, quantity.attribute)
    if key not in _staleness:
        measured = obj.parent if BEAM_SOLIDS in obj and obj.parent else obj
        stale = stored.is_stale(measured, quantity.attribute, drawing=True)
        warning = f"{quantity.label} is out of date, as {measured.name} has changed: run the tool again."
        _staleness[key] = warning if stale else None
    return _staleness[key]


def _number(attribute: str) -> int:
    return zlib.crc32(attribute.encode()) >> 8


def _list_items(_: Any, context: Any) -> list[tuple[str, str, str, int]]:
    present = quantities.available((context or bpy.context).active_object)
    _items[:] = [(q.attribute, q.label, q.description, _number(q.attribute)) for q in present]
    return _items


def _get_choice(_: Any) -> int:
    quantity = shown(bpy.context)
    return _number(quantity.attribute) if quantity else 0


def _set_choice(_: Any, number: int) -> None:
    global _wanted
    _wanted = next((name for name in quantities.offered if _number(name) == number), "")


def register() -> list[Callable[[], Any]]:
    """Add the overlay's switch, choice and handlers; return the steps that take them out again."""
    manager = bpy.types.WindowManager
    space = bpy.types.SpaceView3D
    manager.meshwright_show_overlay = bpy.props.BoolProperty(
        name="Overlay", description="Colour the active object by a measured quantity", update=redraw_viewports
    )
    manager.meshwright_overlay = bpy.props.EnumProperty(
        name="Show", description="The quantity to colour by", items=_list_items, get=_get_choice, set=_set_choice,
        update=redraw_viewports,
    )  # fmt: skip
    undo: list[Callable[[], Any]] = [_forget]
    undo += [functools.partial(delattr, manager, name) for name in ("meshwright_show_overlay", "meshwright_overlay")]
    for draw, stage in ((_draw_mesh, "POST_VIEW"), (_draw_legend, "POST_PIXEL")):
        handle = space.draw_handler_add(draw, (), "WINDOW", stage)
        undo.append(functools.partial(space.draw_handler_remove, handle, "WINDOW"))
    handlers = bpy.app.handlers
    for event in (handlers.depsgraph_update_post, handlers.frame_change_post, handlers.undo_post, handlers.load_post):
        event.append(_forget)
        undo.append(functools.partial(event.remove, _forget))
    return undo


@bpy.app.handlers.persistent
def _forget(*_: Any) -> None:
    global _picture
    _picture = None
    _staleness.clear()


def _visible_quantity(context: Any) -> Quantity | None:
    if not context.window_manager.meshwright_show_overlay or not context.space_data.overlay.show_overlays:
        return None
    quantity = shown(context)
    return quantity if quantity and context.active_object.visible_get(viewport=context.space_data) else None


def _current(context: Any, quantity: Quantity) -> _Picture | None:
    global _picture
    obj = context.active_object
    if staleness(obj, quantity):
        return None
    key = (obj.session_uid, obj.mode, quantity.attribute)
    if _picture is None or _picture.key != key:
        evaluated = _painted(obj, quantity).evaluated_get(context.evaluated_depsgraph_get())
        try:
            _picture = _paint(key, obj, evaluated.to_mesh(), quantity)
        finally:
            evaluated.to_mesh_clear()
    return _picture


def _painted(obj: Any, quantity: Quantity) -> Any:
    """The object, or its built beams, which would hide its edges."""
    solids = beam_solids(obj)
    if obj.mode != "OBJECT" or not solids or quantity.attribute not in solids.data.attributes:
        return obj
    return solids if solids.visible_get() and np.allclose(solids.matrix_world, obj.matrix_world) else obj


def coloured_elements(obj: Any, mesh: Any, quantity: Quantity) -> tuple[Scale, Floats, Floats] | None:
    """The scale, the local corners (n, 1 to 3, 3) of the points, lines or triangles to draw, and their values."""
    attribute = mesh.attributes.get(quantity.attribute)
    if attribute is None or attribute.domain not in ("POINT", "EDGE", "FACE"):
        return None
    values = read_attribute(mesh, quantity.attribute, attribute.domain)
    if values is None or not len(values):
        return None
    values = np.linalg.norm(values, axis=1) if values.ndim == 2 else values.astype(np.float32)
    scale = quantities.scale_of(quantity, values, obj)
    points = read_values(mesh.vertices, "co", np.float32, 3)
    if attribute.domain == "FACE":
        faces = read_values(mesh.loop_triangles, "polygon_index", np.int32)
        return scale, points[read_values(mesh.loop_triangles, "vertices", np.int32, 3)], values[faces]
    if attribute.domain == "EDGE":
        return scale, points[read_values(mesh.edges, "vertices", np.int32, 2)], values
    return scale, points[:, None], values


def _paint(key: tuple[Any, ...], obj: Any, mesh: Any, quantity: Quantity) -> _Picture | None:
    if (found := coloured_elements(obj, mesh, quantity)) is None:
        return None
    scale, corners, values = found
    count = corners.shape[1]
    # In Edit Mode the selection must show through the faces.
    alpha = np.full(len(values), 0.7 if obj.mode == "EDIT" and count == 3 else 1.0)
    colours = np.repeat(np.column_stack([scale.colours(values), alpha]), count, axis=0)
    layers = [new_layer(count, corners.reshape(-1, 3), colours, 4.0)]
    if count == 3 and obj.mode != "EDIT":
        ends = read_values(mesh.vertices, "co", np.float32, 3)[read_values(mesh.edges, "vertices", np.int32, 2).ravel()]
        layers.append(new_layer(2, ends, np.tile(_WIRE, (len(ends), 1)), 1.0))
    return _Picture(key, scale, float(np.nanmax(values)), layers)


def _draw_mesh() -> None:
    quantity = _visible_quantity(bpy.context)
    if quantity and (picture := _current(bpy.context, quantity)):
        draw_layers(bpy.context, picture.layers, point_size=7)


def legend(context: Any, quantity: Quantity, scale: Scale, largest: float) -> list[tuple[Floats, list[str]]]:
    """The legend's bars from the bottom up: each has its colours and the labels that are spread along it."""

    def text(value: float) -> str:
        if quantity.unit == "LENGTH":
            return units.length_text(context.scene, value)
        return f"{float(f'{value:.3g}'):,.10g} {quantity.unit}".strip()

    if scale.shared_kinds is not None:
        shared = len(scale.shared_kinds)
        bars = [(scale.colours(np.array([-1.0])), [f"{int(scale.high) - shared:,} unique panels"])]
        return bars + [(scale.colours(scale.shared_kinds[:1]), [f"{shared:,} shared types, a colour each"])] * (
            shared > 0
        )
    if names := quantity.names and quantity.names(reports.load(context.active_object) or {}):
        colours = scale.colours(np.arange(len(names), dtype=float))
        return [(colours[[index]], [name]) for index, name in enumerate(names[:_MOST_NAMES])]
    labels = [text(value) for value in scale.values_at(np.linspace(0, 1, 5 if scale.signed else 3))]
    if quantity.sides:
        labels[0], labels[-1] = f"{labels[0]}  {quantity.sides[0]}", f"{labels[-1]}  {quantity.sides[1]}"
    steps = scale.values_at((np.arange(_LEGEND_STEPS) + 0.5) / _LEGEND_STEPS)
    bars = [(scale.colours(steps), labels)]
    if scale.limited and largest > np.float32(scale.high):
        bars.append((np.array([quantities.OVER_LIMIT]), [f"Over, up to {text(largest)}"]))
    return bars


def _draw_legend() -> None:
    context = bpy.context
    quantity = _visible_quantity(context)
    if quantity is None:
        return
    picture = _current(context, quantity)
    stale = staleness(context.active_object, quantity)
    if not picture and not stale:
        return
    bars = legend(context, quantity, picture.scale, picture.largest) if picture else []
    pixel = context.preferences.system.ui_scale
    toolbar = max((region.width for region in context.area.regions if region.type == "TOOLS"), default=0)
    left = toolbar + 16 * pixel
    bottom = 40 * pixel
    side = 14 * pixel
    blf.size(0, 12 * pixel)
    blf.color(0, 1, 1, 1, 1)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 6, 0, 0, 0, 1)  # an outline, to be read against any background
    for colours, labels in bars:
        height = side if len(colours) == 1 else 10 * side
        step = height / len(colours)
        square = np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]) * (side, step) + (left, bottom)
        corners = np.concatenate([square + np.array([0, index * step]) for index in range(len(colours))])
        opaque = np.column_stack([colours, np.ones(len(colours))])
        bar = new_layer(3, np.pad(corners, ((0, 0), (0, 1))), np.repeat(opaque, 6, axis=0))
        bar.batch.draw(bar.shader)
        for label, rise in zip(labels, np.linspace(0, height - side, len(labels)), strict=True):
            blf.position(0, left + 1.5 * side, bottom + rise + 2 * pixel, 0)
            blf.draw(0, label)
        bottom += height + side / 2
    blf.position(0, left, bottom + 4 * pixel, 0)
    blf.draw(0, stale or quantity.label)
    blf.disable(0, blf.SHADOW)
