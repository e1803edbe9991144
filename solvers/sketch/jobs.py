"""What Blender asks of Sketch to 3D.

A drawing comes as the arrays `points` (n, 3) in the world, `sizes` of its polylines, the `rotation` of the view, and
`marks` (k, 4): a point, and 1 for a silhouette. A model comes as the options `parts` and `relations`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Arrays, Floats, Mask
from ..core.errors import InputError, SolverError
from ..core.progress import Progress
from . import assembly, snapping
from .drawing import Drawing
from .fitting import misfit
from .primitive import Part, Relation
from .relations import describe, violation
from .search import blur

Answer = tuple[Arrays, dict[str, Any]]


@dataclass
class _Drag:
    drawing: Drawing
    taken: Mask
    shown: Part | None = None
    moves: int = 0


_drag: _Drag | None = None


def strokes(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """The joined strokes and their roles. A drag may follow."""
    global _drag
    drawing = _drawing(arrays)
    _drag = _Drag(drawing, drawing.strokes_under(_other_parts(options)))
    marked = [drawing.stroke_at(mark[:3]) for mark in arrays["marks"]]
    return {
        "points": drawing.to_world(np.concatenate([stroke.path for stroke in drawing.strokes])),
        "sizes": np.array([len(stroke.path) for stroke in drawing.strokes]),
        "is_silhouette": drawing.is_silhouette,
        "marked": np.array([-1 if stroke is None else stroke for stroke in marked], int),
        "view": drawing.view,
    }, {}


def preview(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """One move of the drag: segments (n, 2, 3) of the primitive, `shown` and `hidden`, and of `matched` strokes."""
    assert _drag is not None
    drawing, placement = _drag.drawing, snapping.Placement(*options["placement"])
    part = _drag.shown = snapping.preview(drawing, placement, _drag.taken, _drag.shown, _drag.moves)
    _drag.moves += 1
    if part is None:
        return {}, {}
    outline = part.shape.outline(part.x, part.shape.fine, blur(part.noise))
    linked = (part.curves[1:] == part.curves[:-1]) & (
        np.linalg.norm(np.diff(part.smooth, axis=0), axis=1) < 3 * drawing.step
    )
    lines = {
        "shown": part.shape.segments(outline, outline.shown),
        "hidden": part.shape.segments(outline, outline.distinct & ~outline.shown),
        "matched": np.stack([part.smooth[:-1], part.smooth[1:]], axis=1)[linked],
    }
    return {name: drawing.to_world(segments) for name, segments in lines.items()}, {}


def release(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """Add the primitive of the last preview to the model. Without one, search as a script would."""
    assert _drag is not None
    if _drag.shown:
        return _add(snapping.finish(_drag.drawing, _drag.shown, _drag.taken), options, progress)
    return _add(snapping.snap(_drag.drawing, snapping.Placement(*options["placement"]), _drag.taken), options, progress)


def snap(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """Snap a rough primitive and add it to the model."""
    progress("Snapping", 0.0)
    drawing = _drawing(arrays)
    part = snapping.snap(
        drawing, snapping.Placement(*options["placement"]), drawing.strokes_under(_other_parts(options))
    )
    return _add(part, options, progress.span(0.5, 1))


def solve(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Answer:
    """Solve the parts `changed` and all that hangs together with them.

    When `loosening`, a relation is being taken away. That must work even if the rest still cannot be met, or a model
    with two faults could never be mended.
    """
    parts, relations = _model(options)
    try:
        solved = assembly.solve(parts, relations, options["changed"], progress)
    except (InputError, SolverError) as error:
        if not options.get("loosening"):
            raise
        solved = assembly.Assembly(parts, [], [f"The model was not solved again. {error}"])
    return {}, _result(parts, relations, solved)


def _drawing(arrays: Arrays) -> Drawing:
    lines: list[Floats] = np.split(arrays["points"], np.cumsum(arrays["sizes"])[:-1])
    return Drawing(lines, arrays["rotation"], [(mark[:3], bool(mark[3])) for mark in arrays["marks"]])


def _model(options: dict[str, Any]) -> tuple[list[Part], list[Relation]]:
    return [Part.from_plain(part) for part in options["parts"]], [Relation(*each) for each in options["relations"]]


def _other_parts(options: dict[str, Any]) -> list[Part]:
    return [Part.from_plain(part) for index, part in enumerate(options.get("parts", ())) if index != options["index"]]


def _add(part: Part, options: dict[str, Any], progress: Progress) -> Answer:
    """Put `part` at `index` of the model: after the others, or in the place of the one that it replaces."""
    (before, relations), index = _model(options), options["index"]
    part = replace(part, name=before[index].name if index < len(before) else part.shape.label)
    parts = [*before[:index], part, *before[index + 1 :]]
    if options["angle"] is None:
        solved = assembly.solve(parts, relations, [index], progress)
    else:
        refused = [Relation(*each) for each in options["refused"]]
        solved = assembly.add_part(parts, relations, index, options["angle"], refused, progress)
    distance = misfit(solved.parts[index])
    report = _result(before, relations, solved) | {
        "stroke_distance": distance * float(np.linalg.norm(part.view[:3, 0])),
        "relations": [describe(relation, solved.parts) for relation in solved.inferred],
        "figures": [("Off Strokes", f"{distance:.2%}"), ("New Relations", str(len(solved.inferred)))],
    }
    return {}, report


def _result(before: list[Part], relations: list[Relation], solved: assembly.Assembly) -> dict[str, Any]:
    changed = [i for i, part in enumerate(solved.parts) if i >= len(before) or part is not before[i]]
    held = [r for r in relations + solved.inferred if r.members[0][0] in changed]
    return {
        "parts": {index: solved.parts[index].to_plain() for index in changed},
        "inferred": [tuple(relation) for relation in solved.inferred],
        "violation": max((violation(relation, solved.parts) for relation in held), default=0.0),
        "warnings": solved.warnings,
    }
