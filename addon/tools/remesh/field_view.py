"""The viewport's picture of the active object's cross field and singularities."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ....solvers.remesh.messages import FieldPicture
from ...viewport.drawing import Layer, draw_layers, new_layer, redraw_viewports
from . import singularities

_LIFT = 6e-3  # of the distance from the eye: a dot must clear the surface where that slopes away
_KEPT = 32  # pictures of earlier edits, so that undo shows the right one
_CROSS = (0.05, 0.05, 0.08, 0.85)
_LINK = (0.0, 0.62, 0.45, 1.0)
# blue and orange, told apart by all
_FEWER = (0.0, 0.45, 0.85, 1.0)
_MORE = (0.9, 0.45, 0.0, 1.0)

_pictures: dict[tuple[int, str], FieldPicture] = {}
_layers: dict[tuple[int, str], list[Layer]] = {}  # the latest only


def _key(obj: Any) -> tuple[int, str]:
    return obj.session_uid, singularities.stored_text(obj)


def show(obj: Any, picture: FieldPicture) -> None:
    """The picture is in the object's coordinates."""
    _layers.clear()
    _pictures.pop(_key(obj), None)
    _pictures[_key(obj)] = picture
    if len(_pictures) > _KEPT:
        del _pictures[next(iter(_pictures))]
    redraw_viewports()


def is_shown(obj: Any) -> bool:
    return obj is not None and _key(obj) in _pictures


@bpy.app.handlers.persistent
def hide(*_: Any) -> None:
    _pictures.clear()
    _layers.clear()


def register() -> list[Callable[[], Any]]:
    """Add the handlers; return the steps that take them out again."""
    handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")
    bpy.app.handlers.load_pre.append(hide)
    return [
        hide,
        lambda: bpy.app.handlers.load_pre.remove(hide),
        lambda: bpy.types.SpaceView3D.draw_handler_remove(handle, "WINDOW"),
    ]


def _draw() -> None:
    context = bpy.context
    obj = context.active_object
    if not is_shown(obj) or not context.space_data.overlay.show_overlays or not obj.visible_get():
        return
    if (key := _key(obj)) not in _layers:
        _layers.clear()
        _layers[key] = _paint(_pictures[key])
    draw_layers(context, _layers[key], point_size=11, lift=_LIFT)


def _paint(picture: FieldPicture) -> list[Layer]:
    found = picture.singularities
    centres = picture.centres[:, None, None]
    crosses = (centres + picture.arms[:, :, None] * np.array([-1, 1])[:, None]).reshape(-1, 3)
    links = found.points[found.links].reshape(-1, 3)
    layers = [new_layer(2, crosses, np.tile(_CROSS, (len(crosses), 1)), 1.0)]
    if len(links):
        layers.append(new_layer(2, links, np.tile(_LINK, (len(links), 1)), 4.0))
    if len(found.points):
        layers.append(new_layer(1, found.points, np.where(found.valences[:, None] < 4, _FEWER, _MORE)))
    return layers
