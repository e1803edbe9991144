"""Unwrap, as the solver process runs it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Floats, Mask
from ..core.errors import SolverError
from ..core.messages import Figure
from ..core.progress import Progress
from .atlas import signed_areas
from .messages import Margin, UnwrapReport, UnwrapRequest, UnwrapResult
from .packing.pack import Outline, outlines_of, pack
from .sources import Source, combined
from .unwrap import Unwrapped
from .unwrap import unwrap as unwrap_marked

_STRETCHED = 1.25  # An island with more has lost over a third of its texels to distortion.
_NOTICEABLE = 0.01  # of the whole area: a smaller island's stretch is not worth a warning
_MORE_CUTS = "mark more seams, or set Add Seams to Always"


class _Packed(NamedTuple):
    uv: Complexes
    warnings: list[str]


def unwrap(request: UnwrapRequest, progress: Progress) -> UnwrapResult:
    sources = [Source(surface, request.settings) for surface in request.surfaces]
    unwrapped = unwrap_marked(combined(sources), request.settings, progress.span(0, 0.85))
    packed = _pack(unwrapped, request.margin, progress.span(0.85, 1))
    atlas = unwrapped.islands.atlas
    corners = packed.uv[atlas.triangles]
    _check_storable(corners)
    maps = []
    start = 0
    for source in sources:
        own = slice(start, start + len(source.joined.corners))
        maps.append(source.map_from(corners[own], unwrapped.stretches[own], atlas.areas[own]))
        start = own.stop
    report = _report(unwrapped, float(np.abs(signed_areas(corners)).sum()), request.settings.relax)
    report.warnings += packed.warnings
    for source in sources:
        prefix = f"{source.surface.mesh.name}: " if len(sources) > 1 else ""
        report.notes += [prefix + note for note in source.notes()]
        report.warnings += [prefix + warning for warning in source.intake.warnings]
    report.notes += _cut_notes(unwrapped)
    return UnwrapResult(report, maps)


def _pack(unwrapped: Unwrapped, margin: Margin | None, progress: Progress) -> _Packed:
    pinned = unwrapped.pinned
    if margin is None or pinned.all():
        return _Packed(unwrapped.uv, [])
    atlas = unwrapped.islands.atlas
    outlines = outlines_of(atlas, unwrapped.uv)
    loose = [outlines[island] for island in np.flatnonzero(~pinned)]
    fixed = [outlines[island] for island in np.flatnonzero(pinned)]
    gap = margin.pixels / margin.texture_size if margin.scaled is None else _scaled_gap(loose, margin.scaled)
    layout = pack(loose, gap, fixed, progress=progress)
    factors = np.ones(len(pinned), complex)
    offsets = np.zeros(len(pinned), complex)
    factors[~pinned] = layout.factors
    offsets[~pinned] = layout.offsets
    warnings = []
    if layout.gap < gap:
        warnings.append(
            f"The margin leaves no room for {len(loose):,} islands, so it was narrowed to "
            f"{layout.gap * margin.texture_size:.2g} pixels: lower it, or use a larger texture."
        )
    if layout.beside:
        warnings.append(
            "The pinned islands leave no room in the square, so the others lie beside it: clear pins, or shrink those."
        )
    return _Packed(unwrapped.uv * factors[atlas.vertex_islands] + offsets[atlas.vertex_islands], warnings)


def _scaled_gap(outlines: list[Outline], margin: float) -> float:
    """Blender's scaled margin, about, as a share of the square: on each side a tenth of it times all islands' sizes."""
    sizes = np.sqrt([outline.area for outline in outlines])
    gap = 0.2 * margin * sizes.sum()
    return float(gap / np.sqrt(np.sum((sizes + gap) ** 2)))


def _check_storable(corners: Complexes) -> None:
    stored = corners.astype(np.complex64).astype(complex)
    if flipped := np.count_nonzero(np.sign(signed_areas(stored)) != np.sign(signed_areas(corners))):
        raise SolverError(
            f"{flipped:,} triangles are too small for the precision of a UV map and would flip: merge vertices by "
            "distance, mark more seams, or lower the margin."
        )


def _island_stretches(unwrapped: Unwrapped) -> tuple[Floats, Mask]:
    """Each island's stretch, and whether it is large enough to notice."""
    atlas = unwrapped.islands.atlas
    areas = np.bincount(atlas.islands, atlas.areas)
    squares = np.bincount(atlas.islands, atlas.areas * unwrapped.stretches**2)
    return np.sqrt(squares / areas), areas >= min(_NOTICEABLE * areas.sum(), areas.max())


def _cut_notes(unwrapped: Unwrapped) -> list[str]:
    islands = unwrapped.islands
    count = np.count_nonzero(islands.cuts & ~np.repeat(islands.forced, 3)) // 2
    return [f"The map was cut along {count:,} edges. Mark seams to choose them yourself."] if count else []


def _report(unwrapped: Unwrapped, coverage: float, relaxed: bool) -> UnwrapReport:
    islands = unwrapped.islands
    advice = f"turn Relax off and {_MORE_CUTS}" if relaxed else _MORE_CUTS
    warnings = []
    if forced := np.count_nonzero(islands.cuts & np.repeat(islands.forced, 3)) // 2:
        reason = "has handles that no seam crosses" if islands.handles else "is closed and has no seams to open it"
        warnings.append(f"A part {reason}, so it was cut along {forced:,} edges: mark seams to choose where.")
    if unwrapped.overlapping:
        warnings.append(f"{unwrapped.overlapping:,} of the islands lie over themselves in the map: {advice}.")
    stretches, noticeable = _island_stretches(unwrapped)
    worst = np.argmax(stretches * noticeable)
    if stretches[worst] > _STRETCHED:
        remedy = "move or clear its pins" if unwrapped.pinned[worst] else advice
        warnings.append(f"An island has a stretch of {stretches[worst]:.2f}, which blurs its texture: {remedy}.")
    if not unwrapped.converged:
        warnings.append("Stretch was still falling at the last step: run Unwrap with Relax to go on.")
    return UnwrapReport(
        figures=[
            Figure("Islands", f"{len(unwrapped.pinned):,}"),
            Figure("Stretch", f"{unwrapped.stretch:.4f}"),
            Figure("Texture Used", f"{coverage:.0%}"),
        ],
        warnings=warnings,
        islands=len(unwrapped.pinned),
        stretch=unwrapped.stretch,
        overlapping_islands=unwrapped.overlapping,
        cut_edges=int(islands.cuts.sum()) // 2,
        tutte_starts=unwrapped.restarted,
        iterations=unwrapped.iterations,
        converged=bool(unwrapped.converged),
        coverage=coverage,
    )
