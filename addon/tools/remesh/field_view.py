"""The viewport's picture of the active object's cross field and singularities."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ....solvers.core.arrays import Floats, Mask
from ....solvers.remesh.controls import Singularities
from ....solvers.remesh.messages import FieldPicture
from ...scene.mesh_arrays import transform
from ...viewport.drawing import Layer, draw_in_front, draw_layers, new_layer, redraw_viewports
from ...viewport.markers import DISC, marker_layer, on_screen
from . import singularities

_LIFT = 6e-3  # of the distance from the eye: a cross must clear the surface where that curves
_CLEARANCE = 0.02  # of the diagonal: a singularity may lie this far under the surface and be seen
_RADIUS = 9  # of a dot, in pixels
_REACH = 16  # how near to a dot the mouse must be, in pixels
_OUTLINE = (1.0, 1.0, 1.0, 1.0)
_PICKED = (1.0, 0.9, 0.1, 1.0)
_KEPT = 32  # pictures of earlier edits, so that undo shows the right one
_CROSS = (0.05, 0.05, 0.08, 0.85)
_LINK = (0.0, 0.62, 0.45, 1.0)
# blue and orange, told apart by all
_FEWER = (0.0, 0.45, 0.85, 1.0)
_MORE = (0.9, 0.45, 0.0, 1.0)

_pictures: dict[tuple[int, str], FieldPicture] = {}
_layers: dict[tuple[int, str], list[Layer]] = {}  # the latest only
_highlighted: list[Any] = []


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


def shown_singularities(obj: Any) -> Singularities | None:
    """In the object's coordinates."""
    return _pictures[_key(obj)].singularities if is_shown(obj) else None


def highlight(places: list[Any]) -> None:
    """Mark the places in the world that are picked or under the mouse. Two are joined by a line."""
    if places != _highlighted:
        _highlighted[:] = places
        redraw_viewports()


def marker_at(context: Any, region: Any, mouse: tuple[int, int]) -> tuple[float, ...] | None:
    """The place in the world of the active object's singularity that is seen under the mouse."""
    obj = context.active_object
    local = _pictures[_key(obj)].singularities.points
    points = transform(np.array(obj.matrix_world), local[_in_sight(obj, region.data, local)])
    distances = np.linalg.norm(on_screen(region, points) - mouse, axis=1)
    is_near = distances.min(initial=np.inf) <= _REACH * context.preferences.system.ui_scale
    return tuple(points[distances.argmin()].tolist()) if is_near else None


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
    draw_layers(context, _layers[key], lift=_LIFT)
    draw_in_front(context, _marker_layers(context, obj))


def _paint(picture: FieldPicture) -> list[Layer]:
    centres = picture.centres[:, None, None]
    crosses = (centres + picture.arms[:, :, None] * np.array([-1, 1])[:, None]).reshape(-1, 3)
    return [new_layer(2, crosses, np.tile(_CROSS, (len(crosses), 1)), 1.0)]


def _marker_layers(context: Any, obj: Any) -> list[Layer]:
    """These are drawn in front, as the surface would cut into a dot and swallow a straight link."""
    found = _pictures[_key(obj)].singularities
    points = transform(np.array(obj.matrix_world), found.points)
    seen = _in_sight(obj, context.region_data, found.points)
    picked = np.reshape(_highlighted, (-1, 3))
    layers = []
    links = points[found.links[seen[found.links].any(axis=1)]].reshape(-1, 3)
    if len(links):
        layers.append(new_layer(2, links, np.tile(_LINK, (len(links), 1)), 4.0))
    if len(picked) == 2:
        layers.append(new_layer(2, picked, [_PICKED] * 2, 2.0))
    if len(picked):
        layers.append(marker_layer(context, picked, DISC, _RADIUS + 5, _PICKED))
    if seen.any():
        colours = np.where(found.valences[seen, None] < 4, _FEWER, _MORE)
        layers.append(marker_layer(context, points[seen], DISC, _RADIUS, _OUTLINE))
        layers.append(marker_layer(context, points[seen], DISC, _RADIUS - 2, colours))
    return layers


def _in_sight(obj: Any, view: Any, points: Floats) -> Mask:
    """Which of the points, in the object's coordinates, the object does not hide."""
    if obj.mode == "EDIT":  # Rays find nothing there.
        return np.ones(len(points), bool)
    from_view = obj.matrix_world.inverted_safe() @ view.view_matrix.inverted()
    toward_eye = np.array(from_view.translation) - points if view.is_perspective else from_view.col[2][:3]
    toward_eye = np.broadcast_to(toward_eye, points.shape)
    distances = np.linalg.norm(toward_eye, axis=1, keepdims=True)
    clearance = _CLEARANCE * np.linalg.norm(np.ptp(np.array(obj.bound_box), axis=0))
    starts = points + clearance * toward_eye / distances
    rays = zip(starts.tolist(), toward_eye.tolist(), strict=True)
    return np.array([not obj.ray_cast(start, direction)[0] for start, direction in rays], bool)
