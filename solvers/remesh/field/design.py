"""The edge flow of one part: its working mesh, its cross field, and the singularities that the artist chose."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Ints
from ...core.progress import Progress
from ...mesh.surface import Surface
from ..controls import Singularities
from ..prepare.prepared import PreparedInput
from ..prepare.sizing import Spots
from .cross_field import CrossField, FieldEnergy, settle_jumps, smooth_field
from .singularities import Sectors, impose_singularities, tidy_field
from .working_mesh import WorkingMesh, build_working_mesh


@dataclass(frozen=True)
class DesignedField:
    sectors: Sectors
    field: CrossField
    links: Ints  # vertices to join by an edge line

    @property
    def working_mesh(self) -> WorkingMesh:
        return self.sectors.energy.working_mesh

    def singularities(self) -> Singularities:
        """Those off the features, which are the ones that can be edited."""
        valences = self.sectors.valences(self.field)
        found = np.flatnonzero(self.sectors.inner & (valences != 4))
        vertices = self.sectors.vertex[found]
        place = np.full(len(self.working_mesh.surface.points), -1)
        place[vertices] = np.arange(len(found))
        links = place[self.links]
        return Singularities(
            self.working_mesh.surface.points[vertices], valences[found], links[(links >= 0).all(axis=1)]
        )

    def with_singularities(self, wanted: Singularities | None) -> "DesignedField":
        if wanted is None:
            return self
        edited, vertices = impose_singularities(self.sectors, self.field, wanted)
        return replace(self, field=edited, links=vertices[wanted.links])


def design_field(source: Surface, prepared: PreparedInput, spots: Spots, progress: Progress) -> DesignedField:
    working_mesh = build_working_mesh(source, prepared, spots, progress.span(0, 0.6))
    progress("Smoothing the field", 0.6)
    energy = FieldEnergy(working_mesh, prepared.flow_guides)
    sectors = Sectors(energy)
    return DesignedField(
        sectors, tidy_field(sectors, settle_jumps(energy, smooth_field(energy))), np.zeros((0, 2), int)
    )
