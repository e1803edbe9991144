"""Between the user's own mesh and the clean one that the intake makes of it."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError, SolverError
from ...mesh.intake import Intake, take_in
from ...mesh.mesh_input import MeshInput
from ...mesh.polygons import NONE
from .messages import LoadCase, Measurements
from .statics import Loads

_NAMED_ELEMENTS = re.compile(r"\b([Ff]ace|[Ee]dge|vertex|vertices) (\d+(?: and \d+)?)")


def take_in_for_shape(given: MeshInput, tolerance: float, max_gap: float = 0.0) -> Intake:
    """The intake of a tool whose `tolerance` is a share of the edge length, and `max_gap` a length or zero."""
    usual_edge = float(np.median(given.polygons().edge_lengths(given.points)))
    return take_in(given, tolerance=min(tolerance * usual_edge, max_gap or np.inf))


@contextlib.contextmanager
def errors_in_users_terms(intake: Intake) -> Iterator[None]:
    """Renumber the faces, edges and vertices that an error names, and add what the intake warned of."""

    def renumbered(match: re.Match[str]) -> str:
        kind, numbers = match.groups()
        firsts = {"face": intake.faces, "edge": intake.edges}.get(kind.lower(), intake.vertices).firsts()
        clean = [int(number) for number in numbers.split(" and ")]
        if max(clean) >= len(firsts):  # part of a name, then
            return match.group()
        return f"{kind} {' and '.join(map(str, firsts[clean]))}"

    try:
        yield
    except (InputError, SolverError) as error:
        message = _NAMED_ELEMENTS.sub(renumbered, str(error))
        raise type(error)(" ".join([message, *intake.warnings])) from None


def members(intake: Intake, weights: Floats) -> Mask:
    """The clean vertices that have any weight in one of the user's vertex groups."""
    return intake.vertices.to_clean(weights) > 0


def supports_or_border(intake: Intake, weights: Floats | None) -> Mask:
    return intake.mesh.polygons().on_border if weights is None else members(intake, weights)


def point_loads(intake: Intake, loads: Floats) -> Floats:
    """A welded node is loaded once, by the strongest of its vertices' loads, whether that presses or lifts."""
    if not np.isfinite(loads).all():
        raise InputError("The point load is infinite or not a number: correct it.")
    pressing = intake.vertices.to_clean(np.maximum(loads, 0))
    lifting = intake.vertices.to_clean(np.maximum(-loads, 0))
    return pressing - lifting


def clean_loads(intake: Intake, case: LoadCase) -> Loads:
    """Per world unit."""
    loads = Loads(case.beam_load, case.panel_load, point_loads(intake, case.point_loads))
    return loads.in_units_of(case.metres_per_unit)


def users_points(intake: Intake, points: Floats) -> Floats:
    """The user's vertices in the world. Welded ones that move land on one place, so that tolerances hold for each."""
    moved = intake.vertices.to_user((points != intake.mesh.points).any(axis=1))
    return np.where(moved[:, None], intake.vertices.to_user(points + intake.centre), intake.given.points)


def users_measurements(intake: Intake, clean: Measurements) -> Measurements:
    """Welded elements all get their value. Only the first gets a reaction, so that reactions add up to the load."""
    users = Measurements()
    if clean.warp is not None:
        users.warp = intake.faces.to_user(clean.warp)
    if clean.deviation is not None:
        users.deviation = intake.vertices.to_user(clean.deviation)
    if clean.node_axis is not None:
        users.node_axis = intake.vertices.to_user(clean.node_axis)
    if clean.reaction is not None:
        users.reaction = np.zeros_like(intake.given.points)
        users.reaction[intake.vertices.firsts()] = clean.reaction
    if clean.beam_force is not None:
        users.beam_force = intake.edges.to_user(clean.beam_force)
    if clean.utilisation is not None:
        users.utilisation = intake.edges.to_user(clean.utilisation)
    if clean.section is not None:
        users.section = intake.edges.to_user(clean.section, left_out=NONE)
    if clean.beam_group is not None:
        users.beam_group = intake.edges.to_user(clean.beam_group, left_out=NONE)
    return users
