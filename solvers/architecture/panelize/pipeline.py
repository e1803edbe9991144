"""Panelize: from a surface to planar quads.

Quads can be flat only where their edges run in conjugate directions. The principal directions are such a pair, and
the only orthogonal one, so a remeshing that follows them leaves little for planarizing to do.
"""

from dataclasses import dataclass

from ...core.arrays import Floats
from ...core.progress import SILENT, Progress
from ...mesh.polygons import Polygons
from ...remesh.controls import RemeshSettings
from ...remesh.findings import describe
from ...remesh.pipeline import quad_remesh
from ...remesh.verdict import judge
from ..planarize.messages import PlanarizeSettings
from ..planarize.solver import planarize
from ..shared.messages import Reference


@dataclass
class Panels:
    mesh: Polygons
    points: Floats
    notes: list[str]  # these and the warnings are the remesher's
    warnings: list[str]


def panelize(
    surface: Reference,
    target_quads: int,
    edge_length: float | None,
    settings: PlanarizeSettings,
    progress: Progress = SILENT,
    matrix: Floats | None = None,
) -> Panels:
    """Cover `surface` with about `target_quads` flat quads, or with quads of about `edge_length` if that is given."""
    sizes = RemeshSettings(target_quads=target_quads, edge_length=edge_length)
    layout = quad_remesh(surface.points, surface.elements, sizes, progress.span(0, 0.7))
    mesh = Polygons.from_faces(layout.quads, len(layout.points))
    remarks = describe(layout, judge(layout))
    points = planarize(mesh, layout.points, settings, progress.span(0.7, 1), reference=surface, matrix=matrix)
    return Panels(mesh, points, remarks.notes, remarks.warnings)
