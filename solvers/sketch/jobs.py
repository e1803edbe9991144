"""The jobs of Sketch to 3D. `messages` says what each takes and gives."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError, SolverError
from ..core.messages import Report
from ..core.progress import Progress
from . import assembly, snapping
from .drawing import Drawing
from .fitting import misfit
from .leftovers import leftovers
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
from .page import Page, Snapped
from .primitive import Assembly
from .relations import describe, violation
from .search import blur


@dataclass
class _Drag:
    page: Page
    shown: Snapped | None = None
    moves: int = 0


_drag: _Drag | None = None


def strokes(request: StrokesRequest, progress: Progress) -> StrokesResult:
    """The joined strokes and their roles."""
    drawn = request.drawn
    return _strokes_of(Drawing(drawn.lines, drawn.rotation, drawn.marks), drawn)


def begin_drag(request: BeginDragRequest, progress: Progress) -> StrokesResult:
    global _drag
    _drag = _Drag(Page(request.drawn, request.others))
    return _strokes_of(_drag.page.plain.drawing, request.drawn)


def preview(request: PreviewRequest, progress: Progress) -> PreviewResult:
    """One move of the drag."""
    assert _drag is not None
    reading = _drag.page.likeliest(request.placement)
    drawing = reading.drawing
    former = _drag.shown.primitive if _drag.shown and _drag.shown.reading is reading else None
    primitive = snapping.preview(drawing, reading.placed(request.placement), reading.taken, former, _drag.moves)
    _drag.shown = Snapped(primitive, reading) if primitive else None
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
        shown=reading.as_drawn(shape.segments(outline, outline.shown)),
        hidden=reading.as_drawn(shape.segments(outline, outline.distinct & ~outline.shown)),
        matched=reading.as_drawn(links[same_curve & adjacent]),
    )


def release(request: ReleaseRequest, progress: Progress) -> SnapResult:
    """Add the primitive of the last preview to the assembly. Without one, search as a script would."""
    assert _drag is not None
    return _insert(_drag.page.snap(request.placement, _drag.shown), request.insertion, progress)


def snap(request: SnapRequest, progress: Progress) -> SnapResult:
    """Snap a rough primitive and add it to the assembly."""
    progress("Snapping", 0.0)
    snapped = Page(request.drawn, request.insertion.others).snap(request.placement)
    return _insert(snapped, request.insertion, progress.span(0.5, 1))


def solve(request: SolveRequest, progress: Progress) -> SolveResult:
    before = request.assembly
    try:
        solved = assembly.solve(before.primitives, before.relations, request.changed, progress)
    except (InputError, SolverError) as error:
        if not request.loosening:
            raise
        solved = assembly.Solved(before.primitives, [], [f"The model was not solved again. {error}"])
    return _changes(before, solved)


def _strokes_of(drawing: Drawing, drawn: DrawnLines) -> StrokesResult:
    return StrokesResult(
        Report(),
        points=drawing.to_world(np.concatenate([stroke.path for stroke in drawing.strokes])),
        sizes=np.array([len(stroke.path) for stroke in drawing.strokes]),
        is_silhouette=drawing.is_silhouette,
        marked=[drawing.stroke_at(mark.point) for mark in drawn.marks],
        view=drawing.view,
    )


def _insert(snapped: Snapped, insertion: Insertion, progress: Progress) -> SnapResult:
    primitive, reading = snapped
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
    left = leftovers(reading.drawing, reading.taken, primitive)
    report.notes += left.notes
    report.warnings += left.warnings
    if reading.slant:
        report.warnings.append(
            f"The drawing is oblique, which leaves its depth open: the slanted lines were taken as "
            f"{reading.slant.depth_scale:.0%} of their true length. Scale the {primitive.shape.label.lower()} if that "
            "is wrong, or turn Oblique Drawings off."
        )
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
