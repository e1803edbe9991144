"""The jobs of a drag, in the order in which the viewport asks for them."""

import numpy as np
from support import sketches

from meshwright.solvers.core.progress import SILENT
from meshwright.solvers.sketch import jobs
from meshwright.solvers.sketch.messages import (
    BeginDragRequest,
    DrawnLines,
    Insertion,
    Mark,
    Placement,
    PreviewRequest,
    ReleaseRequest,
)
from meshwright.solvers.sketch.primitive import Assembly


def test_a_drag_shows_the_strokes_then_previews_and_adds_the_last():
    post, view = sketches.rod([0, 0, 0], [0, 0, 1], 0.25), sketches.camera(0, 20)
    lines = sketches.draw(
        sketches.clean_lines(sketches.Subject([post], view)), view, np.random.default_rng(0), noise=0.002
    )
    marks = [Mark(np.array([0.25, 0, 0.5]), is_silhouette=True), Mark(np.array([0, 0, 0.5]), is_silhouette=True)]
    strokes = jobs.begin_drag(BeginDragRequest(DrawnLines(lines, view, marks), others=[]), SILENT)
    assert strokes.sizes.sum() == len(strokes.points)
    assert strokes.is_silhouette[strokes.marked[0]] and strokes.marked[1] is None

    over = Placement("CYLINDER", post.centre + 0.05, post.axes.T, 0.9 * post.size)
    beside = over._replace(centre=post.centre + 5 * view[:, 0])
    assert jobs.preview(PreviewRequest(beside), SILENT).shown is None
    for _ in range(4):
        preview = jobs.preview(PreviewRequest(over), SILENT)
    assert preview.shown.shape[1:] == preview.hidden.shape[1:] == preview.matched.shape[1:] == (2, 3)

    insertion = Insertion(Assembly([], []), index=0, relation_angle=None, refused=[])
    result = jobs.release(ReleaseRequest(over, insertion), SILENT)
    size_error, _ = sketches.errors(post, result.fitted[0].primitive)
    assert size_error < 0.02
    assert result.report.stroke_distance < 0.005
