"""Quad Remesh from end to end."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.progress import SILENT, Progress
from .attempt import PartResult
from .controls import Guidance, RemeshSettings
from .editing import share_out
from .part import remesh_part
from .prepare.prepared import PreparedInput, prepare
from .quads.mirroring import mirror, mirror_sides, onto_planes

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
        return sum(part.chart is None for part in self.parts)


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
    parts = _remesh_parts(prepared, guidance, progress.span(0.05, 1))
    starts = np.cumsum([0] + [len(part.placed.points) for part in parts])
    quads = np.concatenate([part.placed.quads + start for part, start in zip(parts, starts[:-1], strict=True)])
    on_planes = [
        onto_planes(part.placed, source, settings.symmetry) for part, source in zip(parts, prepared.parts, strict=True)
    ]
    points, quads = mirror(np.concatenate(on_planes), quads, settings.symmetry)
    creases = np.concatenate(
        [np.isin(part.placed.side_curves, source.creases) for part, source in zip(parts, prepared.parts, strict=True)]
    )
    creases = mirror_sides(creases.reshape(-1, 4), settings.symmetry)
    progress("Finishing", 1)
    return RemeshResult(prepared.unit_scale.outward(points), quads, creases, prepared, parts)


def _remesh_parts(prepared: PreparedInput, guidance: Guidance, progress: Progress) -> list[PartResult]:
    """Small parts go first and take the quads that they need; the larger ones share what is left."""
    due = np.array([prepared.sizing.quads_on(part) for part in prepared.parts])
    due *= prepared.count / due.sum()
    stops = np.cumsum(np.append(0, due + _OVERHEAD)) / (due + _OVERHEAD).sum()
    results = []
    left = prepared.count
    for index, singularities in enumerate(share_out(prepared, guidance.singularities)):
        count = max(due[index] * max(left / due[index:].sum(), _LEAST_SHARE), 1)
        span = progress.span(stops[index], stops[index + 1])
        results.append(remesh_part(prepared.parts[index], prepared, count, singularities, span))
        left -= len(results[-1].placed.quads)
    return results
