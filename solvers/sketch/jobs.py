"""The jobs of Sketch to 3D. `messages` says what each takes and gives."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Mask
from ..core.errors import InputError, SolverError
from ..core.messages import Report
from ..core.progress import Progress
from . import assembly, snapping
from .drawing import Drawing
from .fitting import misfit
from .messages import (
    BeginDragRequest,
    DrawnLines,
    Fitted,
    Insertion,
    PreviewRequest,
    PreviewResult,
    ReleaseRequest,
    SnapRequest,
    SnapResult,
    SolveReport,
    SolveRequest,
    SolveResult,
    StrokesRequest,
    StrokesResult,
)
from .primitive import Assembly, Primitive
from .relations import describe, violation
from .search import blur


@dataclass
class _Drag:
    drawing: Drawing
    taken: Mask
    shown: Primitive | None = None
    moves: int = 0


_drag: _Drag | None = None


def strokes(request: StrokesRequest, progress: Progress) -> StrokesResult:
    """The joined strokes and their roles."""
    return _strokes_of(_drawing(request.drawn), request.drawn)


def begin_drag(request: BeginDragRequest, progress: Progress) -> StrokesResult:
    global _drag
    drawing = _drawing(request.drawn)
    _drag = _Drag(drawing, drawing.strokes_under(request.others))
    return _strokes_of(drawing, request.drawn)


def preview(request: PreviewRequest, progress: Progress) -> PreviewResult:
    """One move of the drag."""
    assert _drag is not None
    drawing = _drag.drawing
    primitive = snapping.preview(drawing, request.placement, _drag.taken, _drag.shown, _drag.moves)
    _drag.shown = primitive
    _drag.moves += 1
    if primitive is None:
        return PreviewResult(Report())
    shape = primitive.shape
    outline = shape.outline(primitive.x, shape.fine, blur(primitive.noise))
    same_curve = primitive.curves[1:] == primitive.curves[:-1]
    adjacent = np.linalg.norm(np.diff(primitive.smooth, axis=0), axis=1) < 3 * drawing.step
    links = np.stack([primitive.smooth[:-1], primitive.smooth[1:]], axis=1)
    return PreviewResult(
        Report(),
        shown=drawing.to_world(shape.segments(outline, outline.shown)),
        hidden=drawing.to_world(shape.segments(outline, outline.distinct & ~outline.shown)),
        matched=drawing.to_world(links[same_curve & adjacent]),
    )


def release(request: ReleaseRequest, progress: Progress) -> SnapResult:
    """Add the primitive of the last preview to the assembly. Without one, search as a script would."""
    assert _drag is not None
    if _drag.shown:
        primitive = snapping.finish(_drag.drawing, _drag.shown, _drag.taken)
    else:
        primitive = snapping.snap(_drag.drawing, request.placement, _drag.taken)
    return _insert(primitive, request.insertion, progress)


def snap(request: SnapRequest, progress: Progress) -> SnapResult:
    """Snap a rough primitive and add it to the assembly."""
    progress("Snapping", 0.0)
    drawing = _drawing(request.drawn)
    taken = drawing.strokes_under(request.insertion.others)
    primitive = snapping.snap(drawing, request.placement, taken)
    return _insert(primitive, request.insertion, progress.span(0.5, 1))


def solve(request: SolveRequest, progress: Progress) -> SolveResult:
    before = request.assembly
    try:
        solved = assembly.solve(before.primitives, before.relations, request.changed, progress)
    except (InputError, SolverError) as error:
        if not request.loosening:
            raise
        solved = assembly.Solved(before.primitives, [], [f"The model was not solved again. {error}"])
    return _changes(before, solved)


def _drawing(drawn: DrawnLines) -> Drawing:
    return Drawing(drawn.lines, drawn.rotation, drawn.marks)


def _strokes_of(drawing: Drawing, drawn: DrawnLines) -> StrokesResult:
    return StrokesResult(
        Report(),
        points=drawing.to_world(np.concatenate([stroke.path for stroke in drawing.strokes])),
        sizes=np.array([len(stroke.path) for stroke in drawing.strokes]),
        is_silhouette=drawing.is_silhouette,
        marked=[drawing.stroke_at(mark.point) for mark in drawn.marks],
        view=drawing.view,
    )


def _insert(primitive: Primitive, insertion: Insertion, progress: Progress) -> SnapResult:
    before = insertion.assembly
    index = insertion.index
    name = before.primitives[index].name if index < len(before.primitives) else primitive.shape.label
    primitives = [*before.primitives[:index], replace(primitive, name=name), *before.primitives[index + 1 :]]
    if insertion.relation_angle is None:
        solved = assembly.solve(primitives, before.relations, [index], progress)
    else:
        solved = assembly.add_primitive(
            primitives, before.relations, index, insertion.relation_angle, insertion.refused, progress
        )
    changes = _changes(before, solved)
    in_words = [describe(relation, solved.primitives) for relation in solved.inferred]
    report = changes.fitted[index].report(in_words, changes.report.violation, solved.warnings)
    return SnapResult(report, changes.fitted, solved.inferred)


def _changes(before: Assembly, solved: assembly.Solved) -> SolveResult:
    fitted = {
        index: Fitted(primitive, misfit(primitive))
        for index, primitive in enumerate(solved.primitives)
        if index >= len(before.primitives) or primitive is not before.primitives[index]
    }
    held = [relation for relation in before.relations + solved.inferred if relation.primitives[0] in fitted]
    largest = max((violation(relation, solved.primitives) for relation in held), default=0.0)
    return SolveResult(SolveReport(violation=largest, warnings=solved.warnings), fitted)
