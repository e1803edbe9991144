"""Animation as a shape key per frame, which Blender plays and exports by itself."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....solvers.core.arrays import Floats
from ...scene.results import replace_in_view


def add_baked_copy(
    context: Any, source: Any, suffix: str, rest: Floats, frames: range, shapes: Iterable[Floats]
) -> Any:
    """A copy of `source` in its place, with the local points `rest` as its basis and one of `shapes` on each frame."""
    result = source.copy()
    result.data = source.data.copy()
    result.name = result.data.name = f"{source.name} {suffix}"
    result.shape_key_clear()
    result.show_only_shape_key = False
    result.data.vertices.foreach_set("co", np.asarray(rest, np.float32).ravel())
    result.shape_key_add(name="Basis", from_mix=False)
    for frame, shape in zip(frames, shapes, strict=True):
        key = result.shape_key_add(name=f"Frame {frame}", from_mix=False)
        key.data.foreach_set("co", np.asarray(shape, np.float32).ravel())
        # The first and last keys stay on before and after the range.
        for neighbour in (frame - 1, frame, frame + 1):
            if neighbour in frames:
                key.value = float(neighbour == frame)
                key.keyframe_insert("value", frame=neighbour)
        key.value = float(frame == min(max(context.scene.frame_current, frames[0]), frames[-1]))
    result.active_shape_key_index = 0
    replace_in_view(context, source, result)
    return result
