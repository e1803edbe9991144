"""Quad Remesh from end to end."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.progress import SILENT, Progress
from .attempt import PartResult
from .controls import Guidance, RemeshSettings
from .crumbs import remesh_crumb
from .editing import share_out
from .prepare.prepared import PreparedInput, prepare
from .quads.even_rims import count_angular_rims
from .quads.mirroring import mirror, mirror_sides, onto_planes
from .small_parts import remesh_small_part
from .symmetry.copies import copied, find_copies
from .symmetry.mirrored_part import may_be_symmetric, remesh_with_mirrors

_LEAST_SHARE = 0.3  # of its due: what a part keeps when smaller parts needed more than theirs
_OVERHEAD = 50  # in quads, for the progress bar: a part costs some time however small it is


@dataclass(frozen=True)
class RemeshResult:
    points: Floats
    quads: Ints
    creases: Mask  # (quads, 4): the sides that lie on a crease that was found
    prepared: PreparedInput
    parts: list[PartResult]

    @property
    def repairs(self) -> Counter[str]:
        return sum((part.repairs for part in self.parts), self.prepared.repairs)

    @property
    def fallback_parts(self) -> int:
        return sum(part.fallback for part in self.parts)


def quad_remesh(
    points: Floats,
    triangles: Ints,
    settings: RemeshSettings,
    progress: Progress = SILENT,
    guidance: Guidance = Guidance(),  # noqa: B008 - frozen
) -> RemeshResult:
    """Cover the triangles with a manifold mesh of quads that follow their curvature, creases and borders."""
    progress("Repairing", 0)
    prepared = prepare(points, triangles, settings, guidance)
    parts = remesh_parts(prepared, guidance, progress.span(0.05, 1))
    starts = np.cumsum([0] + [len(part.placed.points) for part in parts])
    quads = np.concatenate([part.placed.quads + start for part, start in zip(parts, starts[:-1], strict=True)])
    on_planes = [
        onto_planes(part.placed, source, settings.symmetry) for part, source in zip(parts, prepared.parts, strict=True)
    ]
    points, quads = mirror(np.concatenate(on_planes), quads, settings.symmetry)
    creases = np.concatenate([part.creases for part in parts])
    creases = mirror_sides(creases, settings.symmetry)
    progress("Finishing", 1)
    return RemeshResult(prepared.unit_scale.outward(points), quads, creases, prepared, parts)


def remesh_parts(prepared: PreparedInput, guidance: Guidance, progress: Progress) -> list[PartResult]:
    """Small parts go first and take the quads that they need; the larger ones share what is left."""
    parts = prepared.parts
    copies = find_copies(parts) if may_be_symmetric(prepared) else {}
    originals = [index for index in range(len(parts)) if index not in copies]
    instances = np.bincount([*originals, *(copy.original for copy in copies.values())])[originals]
    due = np.array([prepared.sizing.quads_on(parts[index]) for index in originals])
    due *= prepared.count / (due @ instances)
    stops = np.cumsum(np.append(0, due + _OVERHEAD)) / (due + _OVERHEAD).sum()
    shares = share_out(prepared, guidance.singularities)
    results = {}
    left = prepared.count
    for place, index in enumerate(originals):
        count = max(due[place] * max(left / (due[place:] @ instances[place:]), _LEAST_SHARE), 1)
        span = progress.span(stops[place], stops[place + 1])
        result = remesh_small_part(parts[index], prepared, count)
        result = result or remesh_crumb(parts[index], prepared, count)
        result = result or remesh_with_mirrors(parts[index], prepared, count, shares[index], span)
        creases = np.isin(result.placed.side_curves, parts[index].creases).reshape(-1, 4)
        angular_rims = count_angular_rims(result.placed, parts[index], prepared)
        results[index] = replace(result, creases=creases, angular_rims=angular_rims)
        left -= instances[place] * len(result.placed.quads)
    results |= {index: copied(results[copy.original], copy) for index, copy in copies.items()}
    return [results[index] for index in range(len(parts))]
