"""What the building tools' requests and results have in common."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError
from ...core.messages import Report, Result


def check_tolerance(tolerance: float) -> None:
    if not 0 < tolerance < np.inf:
        raise InputError(f"The tolerance is {100 * tolerance:g} %: give one above zero, such as 0.1.")


class Reference(NamedTuple):
    """Triangles (m, 3) or segments (m, 2) that guide a mesh, in the same space as that mesh."""

    points: Floats
    elements: Ints

    def about(self, centre: Floats) -> "Reference":
        return Reference(self.points - centre, self.elements)


@dataclass(frozen=True)
class LoadCase:
    """The downward loads on a net of bars, as the user gives them."""

    beam_load: float  # kN per metre of edge
    panel_load: float  # kN per square metre of face
    point_loads: Floats  # kN at each of the user's vertices
    metres_per_unit: float


@dataclass
class Measurements:
    """What is stored with a mesh, under the names of its attributes. None was not measured."""

    warp: Floats | None = None  # percent, per face
    panel_type: Ints | None = None  # per face
    deviation: Floats | None = None  # per vertex
    beam_force: Floats | None = None  # kN per edge, positive in tension
    reaction: Floats | None = None  # kN per vertex, in the world
    node_axis: Floats | None = None  # per vertex, in the object's own space
    section: Ints | None = None  # per edge, its place in the report's `sections`
    beam_group: Ints | None = None  # per edge
    utilisation: Floats | None = None  # percent, per edge

    def taken(self) -> dict[str, Floats]:
        return {name: values for name, values in vars(self).items() if values is not None}


@dataclass(kw_only=True)
class BuildingReport(Report):
    """Warps and tolerances are in percent, lengths in world units, and forces in kN."""

    tolerance: float | None = None
    worst_warp: float | None = None
    mean_warp: float | None = None
    worst_gap: float | None = None
    faces_over: int | None = None

    worst_deviation: float | None = None
    mean_deviation: float | None = None

    most_compression: float | None = None
    most_tension: float | None = None
    mean_force: float | None = None
    largest_reaction: float | None = None
    total_load: float | None = None

    # Tools that move nothing hand these on, and the tolerance, from the object's last report.
    fingerprint: str | None = None  # of Planarize's result, for scripts that want to know whether it is the same
    sections: list[str] | None = None  # the names of those that Size Beams chose


@dataclass
class BuildingResult(Result):
    report: BuildingReport
    measurements: Measurements = field(default_factory=Measurements)
    to_select: Mask | None = None  # the faces that are over the tolerance


@dataclass(kw_only=True)
class MovedResult(BuildingResult):
    points: Floats  # the user's vertices, in the world
