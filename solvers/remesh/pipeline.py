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
from .prepare.prepared import Model, prepare
from .quads.mirroring import mirror, mirror_sides, onto_planes

_LEAST_SHARE = 0.3  # of its due: what a part keeps when smaller parts needed more than theirs
_OVERHEAD = 50  # in quads, for the progress bar: a part costs some time however small it is


@dataclass(frozen=True)
class RemeshResult:
    points: Floats
    quads: Ints
    creases: Mask  # (quads, 4): the sides that lie on a crease that was found
    model: Model
    parts: list[PartResult]

    @property
    def repairs(self) -> Counter[str]:
        return sum((part.repairs for part in self.parts), self.model.repairs)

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
    model = prepare(points, triangles, settings, guidance)
    parts = _remesh_parts(model, guidance, progress.span(0.05, 1))
    starts = np.cumsum([0] + [len(part.layout.points) for part in parts])
    quads = np.concatenate([part.layout.quads + start for part, start in zip(parts, starts[:-1], strict=True)])
    placed = [
        onto_planes(part.layout, source, settings.symmetry) for part, source in zip(parts, model.parts, strict=True)
    ]
    points, quads = mirror(np.concatenate(placed), quads, settings.symmetry)
    creases = np.concatenate(
        [np.isin(part.layout.side_curves, source.creases) for part, source in zip(parts, model.parts, strict=True)]
    )
    creases = mirror_sides(creases.reshape(-1, 4), settings.symmetry)
    progress("Finishing", 1)
    return RemeshResult(model.frame.outward(points), quads, creases, model, parts)


def _remesh_parts(model: Model, guidance: Guidance, progress: Progress) -> list[PartResult]:
    """Small parts go first and take the quads that they need; the larger ones share what is left."""
    due = np.array([model.sizing.quads_on(part) for part in model.parts])
    due *= model.count / due.sum()
    stops = np.cumsum(np.append(0, due + _OVERHEAD)) / (due + _OVERHEAD).sum()
    results, left = [], model.count
    for index, singularities in enumerate(share_out(model, guidance.singularities)):
        count = max(due[index] * max(left / due[index:].sum(), _LEAST_SHARE), 1)
        span = progress.span(stops[index], stops[index + 1])
        results.append(remesh_part(model.parts[index], model, count, singularities, span))
        left -= len(results[-1].layout.quads)
    return results
