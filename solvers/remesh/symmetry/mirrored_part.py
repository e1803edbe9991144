"""A part with a symmetric layout if it is symmetric, and with its vertices on its own surface all the same."""

from dataclasses import replace

import numpy as np

from ...core.progress import Progress
from ...mesh import topology
from ...mesh.features import NO_CURVE
from ...mesh.surface import Surface
from ..attempt import PartResult, finish
from ..controls import Singularities
from ..limits import count_leeway
from ..part import price, remesh_part
from ..prepare.prepared import PreparedInput
from ..prepare.rims import find_rims
from .pieces import all_images, cut_piece, rejoined
from .planes import EXACT, Mirrors, find_mirrors

_SLIGHT_TROUBLE = 6.0  # in `Trouble.cost` on the piece: what symmetry is worth
_COUNT_MISS = 0.02  # images make counts lie further apart: this far beyond the leeway, the whole part gets its try


def may_be_symmetric(prepared: PreparedInput) -> bool:
    """Whether the layout is left to us. Marked edges and loop guides are features, which must match too."""
    settings = prepared.settings
    return settings.auto_symmetry and settings.follow_borders and not settings.symmetry and not prepared.drawn_on


def remesh_with_mirrors(
    source: Surface, prepared: PreparedInput, count: float, singularities: Singularities | None, progress: Progress
) -> PartResult:
    """As `remesh_part`. A symmetric result that falls short must beat one that is not symmetric."""
    found = _mirrors_of(source, prepared, count) if may_be_symmetric(prepared) else None
    symmetric = _from_a_piece(*found, prepared, count, progress.span(0, 0.9)) if found else None
    if symmetric is None:
        return remesh_part(source, prepared, count, singularities, progress)
    miss = len(symmetric.placed.quads) / count - 1
    tolerated = _SLIGHT_TROUBLE * 2**symmetric.mirror_planes
    if (
        symmetric.trouble.cost <= tolerated
        and not symmetric.trouble.grave
        and abs(miss) < count_leeway(count) + _COUNT_MISS
    ):
        return symmetric
    plain = remesh_part(source, prepared, count, singularities, progress.span(0.9, 1))
    if symmetric.trouble.grave != plain.trouble.grave:
        return plain if symmetric.trouble.grave else symmetric
    if abs(miss) > abs(len(plain.placed.quads) / count - 1) + count_leeway(count) + _COUNT_MISS:
        return plain
    return plain if price(plain, count) + tolerated < price(symmetric, count) else symmetric


def _mirrors_of(source: Surface, prepared: PreparedInput, count: float) -> tuple[Surface, Mirrors] | None:
    """The surface with the features to follow, and its planes.

    Folds and thin rims become features by thresholds, which may tip differently on the two sides of a shape that is
    exactly symmetric. They do not stand in the way: one side's are mirrored, but for those that come near a plane.
    """
    mirrors = find_mirrors(source, count)
    if mirrors is not None:
        return source, mirrors
    firm = np.isin(source.curve, [NO_CURVE, *source.creases, *source.fillet_sides]) | (source.twin == topology.BORDER)
    if prepared.marked or firm.all():
        return None
    mirrors = find_mirrors(source.without_curves(~firm), count)
    if mirrors is None or mirrors.gap > EXACT:
        return None
    heights = mirrors.inward(source.points)[:, : mirrors.count] / np.sqrt(source.areas.sum() / count)
    crossing = (heights[source.tail] * heights[source.head] < 0) | (np.abs(heights[source.tail]) < 1)
    in_the_way = np.isin(source.curve, source.curve[crossing.any(axis=1)]) & ~firm
    return source.without_curves(in_the_way), mirrors


def _on_piece(prepared: PreparedInput, mirrors: Mirrors) -> PreparedInput:
    return replace(prepared, settings=replace(prepared.settings, symmetry=range(mirrors.count)))


def _from_a_piece(
    source: Surface, mirrors: Mirrors, prepared: PreparedInput, count: float, progress: Progress
) -> PartResult | None:
    size = float(source.areas.sum() / count) ** 0.5
    piece = cut_piece(source, mirrors, size)
    if piece is None:
        return None
    copies = 2**mirrors.count
    result = remesh_part(piece, _on_piece(prepared, mirrors), count / copies, None, progress)
    if result.fallback:
        return None
    placed = rejoined(result.placed, piece, mirrors, source, size)
    if topology.shape(placed.quads) != topology.shape(source.triangles):
        return None
    if mirrors.gap < EXACT:
        whole = PartResult(placed, result.trouble.moved(lambda places: all_images(places, mirrors)), result.repairs)
    else:
        assert result.chart
        samples = source.closest(all_images(result.chart.surface.points, mirrors)).points
        whole = finish(placed, source, prepared, samples, find_rims(source, prepared))
    return replace(whole, repairs=result.repairs, mirror_planes=mirrors.count)
