"""Panelize from end to end: read the design, choose a layout that is flat on it, and share outlines among its panels.

Quads can be flat only where their edges run in conjugate directions, and an outline seldom is one. So the net is laid
by the curvature and cut at the outline, unless following the border keeps the design as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...mesh.cutting import MarkedMesh
from ...mesh.geometry import norm
from ...mesh.polygons import Polygons
from ...mesh.repair import repair_solids
from ...mesh.slivers import without_slivers
from ..planarize.messages import PlanarizeSettings
from ..shared.congruence import flat_outlines, numbered, sort_into_types
from ..shared.splitting import fanning_well
from .choosing import Candidate, best_layout
from .design import CuttingPlane, Design, area_of, read_design, with_floors, with_gentle_folds, with_guides
from .flattening import Flattening
from .gaps import measure_gaps
from .layouts import Brief
from .messages import PanelSettings
from .mirroring import Whole, unfolded
from .net.patterns import PATTERNS
from .repeating import Sharing
from .sizes import size_shares

MOST_PANELS = 200_000
_USUAL_DEVIATION = 0.2  # in sides
_MOST_FLOORS = 500
_ROWS_PER_STOREY = 0.8  # at the least: the net needs a row between each two floors
_SLIVER = 1e-5  # of the diagonal: a lower triangle is the rounding of float32
_SAME_OUTLINE = 5e-4  # in sides: without a tolerance, panels are of one type if they agree this well
_SIMILAR = 0.015  # in sides: what the facets of a mesh make of panels that were meant to be equal
_REPETITIVE = 0.15  # With fewer such types per panel, the design is taken to repeat, as a barrel vault does.
_SIZE_AIM = 0.93  # of the largest size: flattening and tidying change the widths a little
_USUAL_WIDTH = 0.88  # of that aim, for the mean panel
_SIZES_TRIED = 6
_MANY_SPLIT = 0.15  # of the panels: if their sag alone splits more, smaller panels are the better way


@dataclass
class Panels:
    mesh: Polygons
    points: Floats
    types: Ints
    design: Design
    brief: Brief  # as it was in the end
    chosen: Candidate
    copies: int
    notes: list[str]
    warnings: list[str]


def panelize(
    surface: MarkedMesh,
    settings: PanelSettings,
    flatness: PlanarizeSettings,
    progress: Progress = SILENT,
    guides: Sequence[Floats] = (),
    matrix: Floats | None = None,
) -> Panels:
    """Cover `surface` with flat panels. Its marked edges become joints. For `matrix` see `Model`."""
    progress("Reading the design", 0)
    notes: list[str] = []
    warnings: list[str] = []
    mesh = without_slivers(repair_solids(surface)[0], _SLIVER * float(norm(np.ptp(surface.points, axis=0))))
    if not area_of(mesh) > 0:
        raise InputError("The mesh has no area: its faces are all points or lines. Give it some extent.")
    floors = _floors(mesh, settings, warnings)
    brief = _brief(area_of(mesh), settings, flatness, floors, notes)
    if settings.use_creases:
        mesh = with_gentle_folds(mesh, brief.side)
    mesh, ignored = with_guides(mesh, guides, brief.side)
    if ignored:
        warnings.append(
            f"{ignored} guides were ignored as shorter than a panel or too far from the surface: move them."
        )
    design = read_design(with_floors(mesh, floors, brief.side), brief.side, settings.use_creases, floors)

    matrix = np.eye(4) if matrix is None else matrix
    laying = progress.span(0.05, 0.5 if settings.type_tolerance else 1)
    asked = brief
    for attempt in range(_SIZES_TRIED):
        chosen = best_layout(design, brief, settings.layout, matrix, laying.span(1 - 0.3**attempt, 1))
        smaller = _smaller(chosen, brief, settings, flatness)
        if smaller is None or attempt == _SIZES_TRIED - 1 or design.area / smaller.side**2 > MOST_PANELS:
            break
        brief = smaller
    if brief.side < asked.side and not (settings.max_length or settings.max_width):
        notes.append("The panels were made smaller than asked, as larger flat ones cannot stay within the deviation.")

    whole, types = _with_types(chosen, brief, settings, matrix, progress.span(0.5, 1))
    notes += chosen.layout.notes
    warnings += chosen.layout.warnings
    mesh_out = fanning_well(whole.mesh, whole.points)
    return Panels(mesh_out, whole.points, types, design, brief, chosen, whole.copies.max() + 1, notes, warnings)


def largest_size(settings: PanelSettings) -> tuple[float, float]:
    """The length and the width that every panel must fit within; infinity for no limit."""
    width, length = sorted([settings.max_length or np.inf, settings.max_width or np.inf])
    return (width, width) if settings.max_length and not settings.max_width else (length, width)


def _floors(mesh: MarkedMesh, settings: PanelSettings, warnings: list[str]) -> list[CuttingPlane]:
    lowest = mesh.points[:, 2].min()
    highest = mesh.points[:, 2].max()
    rounding = _SLIVER * norm(np.ptp(mesh.points, axis=0))
    heights = np.array(settings.floors, float)
    if missed := np.count_nonzero((heights < lowest - rounding) | (heights > highest + rounding)):
        warnings.append(f"{missed} floors are above or below the surface, and were ignored: give heights in the world.")
    if settings.floor_spacing:
        start = heights.max() if len(heights) else lowest
        count = (highest - start) / settings.floor_spacing
        if count > _MOST_FLOORS:
            raise InputError(
                f"That spacing gives {count:,.0f} floors, and the limit is {_MOST_FLOORS}: make it greater."
            )
        heights = np.append(heights, start + settings.floor_spacing * np.arange(1, count + 1))
    heights = np.unique(heights[(heights > lowest + rounding) & (heights < highest - rounding)])
    return [CuttingPlane(np.array([0.0, 0.0, 1.0]), float(height)) for height in heights]


def _brief(
    area: float, settings: PanelSettings, flatness: PlanarizeSettings, floors: list[CuttingPlane], notes: list[str]
) -> Brief:
    pattern = PATTERNS[settings.shape]
    root = np.sqrt(pattern.cell_area)
    side = settings.edge_length * root / pattern.side if settings.edge_length else np.sqrt(area / settings.target_quads)
    side = min(side, np.sqrt(area))
    widest = _SIZE_AIM * largest_size(settings)[1]
    storey = np.diff([floor.offset for floor in floors]).min(initial=np.inf)
    for most, cause in (
        (_USUAL_WIDTH * widest * root / pattern.width, "to fit within the largest size"),
        (storey / _ROWS_PER_STOREY * root / pattern.width, "to have a row between each two floors"),
    ):
        if side > most:
            side = most
            notes.append(f"The panels were made smaller than asked, {cause}.")
    if area / side**2 > MOST_PANELS:
        raise InputError(
            f"It would get {area / side**2:,.0f} panels, and the limit is {MOST_PANELS:,}: ask for larger ones, or "
            "check the scene's scale."
        )
    return Brief(
        pattern=pattern,
        side=float(side),
        tolerance=flatness.tolerance,
        max_gap=flatness.max_gap,
        deviation=flatness.max_deviation or _USUAL_DEVIATION * float(side),
        boundary=flatness.boundary,
        widest=widest if widest < 3 * side else np.inf,
    )


def _smaller(chosen: Candidate, brief: Brief, settings: PanelSettings, flatness: PlanarizeSettings) -> Brief | None:
    """The brief for another try, if a size or a deviation that the user has set needs smaller panels."""
    layout = chosen.layout
    oversize = size_shares(layout.mesh, layout.points, *largest_size(settings)).max()
    if oversize > 1:
        factor = float(np.clip(0.98 / oversize, 0.75, 0.95))
        widest = min(brief.widest, _SIZE_AIM * largest_size(settings)[1]) * factor
        return replace(brief, side=brief.side * np.sqrt(factor), widest=widest)
    if flatness.max_deviation:
        too_far = measure_gaps(layout.mesh, layout.points, chosen.design).worst > brief.deviation
        if too_far or chosen.added_nodes > _MANY_SPLIT * len(layout.mesh):
            return replace(brief, side=0.8 * brief.side)
    return None


def _with_types(
    chosen: Candidate, brief: Brief, settings: PanelSettings, matrix: Floats, progress: Progress
) -> tuple[Whole, Ints]:
    """All the panels, and their types."""
    mesh = chosen.layout.mesh
    points = chosen.layout.points
    shared = None
    similar = sort_into_types(mesh, flat_outlines(mesh, points), _SIMILAR * brief.side)
    repetitive = similar.max() < _REPETITIVE * len(mesh)
    if (settings.type_tolerance or repetitive) and chosen.name != "ROTATIONAL" and not chosen.holds.fixed.all():

        def acceptable(moved: Floats) -> bool:
            fits = size_shares(mesh, moved, *largest_size(settings)).max() <= 1
            return bool(fits and measure_gaps(mesh, moved, chosen.design).worst <= furthest)

        furthest = max(brief.deviation, measure_gaps(mesh, points, chosen.design).worst)
        flattening = Flattening(chosen.layout, chosen.holds, chosen.design, brief, matrix)
        sharing = Sharing(flattening, settings.type_tolerance or _SAME_OUTLINE * brief.side / 2, acceptable)
        if settings.type_tolerance:
            sharing.search(progress)
            shared = sharing.types
        else:
            sharing.perfect(similar)
        points = sharing.points
    whole = Whole(mesh, points, np.zeros(len(mesh), int))
    if chosen.mirrors:
        whole = unfolded(mesh, points, chosen.mirrors, brief.side)
    tolerance = settings.type_tolerance / 2 or _SAME_OUTLINE * brief.side  # Two halves reach the type's mean.
    types = sort_into_types(whole.mesh, flat_outlines(whole.mesh, whole.points), tolerance)
    if shared is not None:
        shared = numbered(2 * np.resize(shared, len(whole.mesh)) + whole.copies % 2)
        types = min(types, shared, key=np.max)
    return whole, types
