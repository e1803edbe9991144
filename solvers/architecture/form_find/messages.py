"""What Form Find and its live mode are asked, and what they answer."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.messages import Request
from ...mesh.mesh_input import MeshInput
from ..shared.messages import BuildingReport, LoadCase, MovedResult, Reference
from .settings import FormSettings


class Ground(NamedTuple):
    """The plane on which vertices glide if they have no track."""

    point: Floats = np.zeros(3)
    normal: Floats = np.array([0.0, 0.0, 1.0])


@dataclass
class FormFindRequest(Request):
    """Answered by a `FormResult`, as is a `LiveStep`."""

    job_name = "architecture.form_find.form_find"

    mesh: MeshInput
    settings: FormSettings
    loads: LoadCase
    pinned: Floats  # weights per vertex
    gliding: Floats  # the same
    track: Reference | None = None  # a surface or curves to glide on, instead of the ground
    ground: Ground = field(default_factory=Ground)
    reference: Reference | None = None


@dataclass
class LiveStep(Request):
    job_name = "architecture.form_find.live_step"
    brief = True

    points: Floats  # the user's vertices as they are now, in the world
    handles: Mask  # those that the user holds
    problem: FormFindRequest | None = None  # With the first step. The solver keeps it for those that follow.
    restart: bool = False  # whether other vertices have moved too, as by an undo


@dataclass(kw_only=True)
class FormReport(BuildingReport):
    errors: dict[str, float]  # the worst of each constraint, in percent
    resting: bool | None = None  # in live mode, whether further steps would change nothing


@dataclass(kw_only=True)
class FormResult(MovedResult):
    report: FormReport = field(kw_only=False)
