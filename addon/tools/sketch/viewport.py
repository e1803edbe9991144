"""What Sketch to 3D's viewport tools share: lines drawn over the scene, and the pointer's place in the drawing."""

from enum import Enum
from typing import Any

import bpy
import gpu
import numpy as np
from bpy_extras import view3d_utils
from gpu_extras.batch import batch_for_shader

from ....solvers.core.arrays import Floats
from ....solvers.sketch.messages import StrokesResult

NAVIGATION = {"MIDDLEMOUSE", "TRACKPADPAN", "TRACKPADZOOM", "NDOF_MOTION"}


class Style(Enum):
    """In the order of drawing. The colours differ in lightness too, for those who confuse hues."""

    FEATURES = (1.0, 0.55, 0.1, 0.9), 2.0
    SILHOUETTES = (0.2, 0.55, 1.0, 0.9), 2.0
    MATCHED = (0.3, 1.0, 0.45, 1.0), 7.0
    ROUGH = (1.0, 0.9, 0.2, 0.8), 1.0
    HIDDEN = (1.0, 1.0, 1.0, 0.4), 1.0
    SHOWN = (1.0, 1.0, 1.0, 1.0), 2.5

    def __init__(self, colour: tuple[float, ...], width: float) -> None:
        self.colour = colour
        self.width = width


class Canvas:
    """Segments (n, 2, 3) of the world, by their style, over the 3D View that a tool was started in."""

    def __init__(self, context: Any, hints: str) -> None:
        self._area = context.area
        self._workspace = context.workspace
        self._region = next(region for region in context.area.regions if region.type == "WINDOW")
        self._lines: dict[Style, Floats] = {}
        self._batches: dict[Style, Any] = {}
        self._handle = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
        self._workspace.status_text_set(hints)

    def show(self, style: Style, segments: Floats | None) -> None:
        self._lines[style] = np.zeros((0, 2, 3)) if segments is None else segments
        self._batches.pop(style, None)
        self._region.tag_redraw()

    def show_strokes(self, strokes: StrokesResult) -> None:
        """Coloured by role."""
        owners = np.repeat(np.arange(len(strokes.sizes)), strokes.sizes)
        segments = np.stack([strokes.points[:-1], strokes.points[1:]], axis=1)
        linked = owners[:-1] == owners[1:]
        is_silhouette = strokes.is_silhouette[owners[1:]]
        self.show(Style.FEATURES, segments[linked & ~is_silhouette])
        self.show(Style.SILHOUETTES, segments[linked & is_silhouette])

    def say(self, text: str | None) -> None:
        self._area.header_text_set(text)

    def pointer(self, event: Any, origin: Floats, normal: Floats) -> Floats:
        """Where the pointer is on the plane through `origin`."""
        place = (event.mouse_x - self._region.x, event.mouse_y - self._region.y)
        start = np.array(view3d_utils.region_2d_to_origin_3d(self._region, self._region.data, place))
        ray = np.array(view3d_utils.region_2d_to_vector_3d(self._region, self._region.data, place))
        return start + ray * ((origin - start) @ normal) / (ray @ normal or 1.0)

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        self._workspace.status_text_set(None)
        self.say(None)
        self._area.tag_redraw()

    def _draw(self) -> None:
        if bpy.context.area != self._area:
            return
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        gpu.state.blend_set("ALPHA")
        gpu.state.depth_test_set("NONE")
        shader.bind()
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        for style in Style:
            if len(self._lines.get(style, ())):
                if style not in self._batches:
                    ends = np.ascontiguousarray(self._lines[style].reshape(-1, 3), np.float32)
                    self._batches[style] = batch_for_shader(shader, "LINES", {"pos": ends})
                shader.uniform_float("color", style.colour)
                shader.uniform_float("lineWidth", style.width * bpy.context.preferences.system.ui_scale)
                self._batches[style].draw(shader)
        gpu.state.blend_set("NONE")
