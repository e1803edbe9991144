"""What Blender asks of Sketch to 3D, and what it answers. Points and lengths are those of the world."""

from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Floats, Ints, Mask
from ..core.messages import Figure, Report, Request, Result
from .primitive import Assembly, Primitive, Relation


class Mark(NamedTuple):
    """The role that the user gave to the stroke that is seen at `point`."""

    point: Floats
    is_silhouette: bool


class DrawnLines(NamedTuple):
    """Polylines (n, 3) as they were drawn. The columns of `rotation` point right, up and at the viewer."""

    lines: list[Floats]
    rotation: Floats
    marks: list[Mark]
    may_be_oblique: bool = True


class Placement(NamedTuple):
    """A rough primitive: the centre, the axes (rows) and the size of its bounding box."""

    kind: str
    centre: Floats
    axes: Floats
    extents: Floats


@dataclass
class Insertion:
    """Where a snapped primitive goes, and how it is related to the others."""

    assembly: Assembly
    index: int  # after the last primitive, or that of the one to replace
    relation_angle: float | None  # None infers no relations
    refused: list[Relation]  # switched off by the user, and not to be inferred again

    @property
    def others(self) -> list[Primitive]:
        return [primitive for index, primitive in enumerate(self.assembly.primitives) if index != self.index]


@dataclass
class StrokesRequest(Request):
    job_name = "sketch.strokes"

    drawn: DrawnLines


@dataclass
class StrokesResult(Result):
    """The strokes after cutting and joining."""

    points: Floats  # (n, 3) of all strokes in a row
    sizes: Ints  # of each stroke, in points
    is_silhouette: Mask  # for each stroke
    marked: list[int | None]  # for each mark, the stroke that it lies on
    view: Floats  # (4, 4) from the frame of the drawing to the world


@dataclass
class BeginDragRequest(Request):
    """Answered as a `StrokesRequest`. The solver keeps the strokes for the previews and the release that follow."""

    job_name = "sketch.begin_drag"
    brief = True

    drawn: DrawnLines
    others: list[Primitive]  # whose strokes count for less


@dataclass
class PreviewRequest(Request):
    job_name = "sketch.preview"
    brief = True

    placement: Placement


@dataclass
class PreviewResult(Result):
    """Segments (n, 2, 3) of the snapped primitive's curves and of its strokes. All None if no strokes are near."""

    shown: Floats | None = None
    hidden: Floats | None = None
    matched: Floats | None = None


@dataclass
class ReleaseRequest(Request):
    job_name = "sketch.release"

    placement: Placement
    insertion: Insertion


@dataclass
class SnapRequest(Request):
    job_name = "sketch.snap"

    drawn: DrawnLines
    placement: Placement
    insertion: Insertion


@dataclass
class SolveRequest(Request):
    """Solve the primitives `changed` and all that hangs together with them.

    When `loosening`, a relation is being taken away. That must work even if the rest still cannot be met, or an
    assembly with two faults could never be mended.
    """

    job_name = "sketch.solve"

    assembly: Assembly
    changed: list[int]
    loosening: bool = False


@dataclass(kw_only=True)
class SolveReport(Report):
    violation: float  # the largest among the relations that were solved, as a share of the drawing


@dataclass(kw_only=True)
class SnapReport(SolveReport):
    stroke_distance: float  # root mean square
    relations: list[str]  # those that were inferred, in words


class Fitted(NamedTuple):
    """A primitive after a solve."""

    primitive: Primitive
    misfit: float  # the root mean square distance of its strokes, as a share of its drawing

    def report(self, relations: list[str], violation: float, warnings: list[str]) -> SnapReport:
        return SnapReport(
            violation=violation,
            stroke_distance=self.misfit * self.primitive.scale,
            relations=relations,
            figures=[Figure("Off Strokes", f"{self.misfit:.2%}"), Figure("New Relations", str(len(relations)))],
            warnings=warnings,
        )


@dataclass
class SolveResult(Result):
    report: SolveReport
    fitted: dict[int, Fitted]  # the primitives that changed, by their index in the assembly


@dataclass
class SnapResult(SolveResult):
    report: SnapReport
    inferred: list[Relation]
