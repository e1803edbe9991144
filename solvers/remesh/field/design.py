"""The edge flow of one part: its working mesh, its cross field, and the singularities that the artist chose."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Ints
from ...core.progress import Progress
from ...mesh.surface import Surface
from ..controls import Singularities
from ..prepare.prepared import Model
from ..prepare.sizing import Spots
from .cross_field import CrossField, FieldEnergy, settle_jumps, smooth_field
from .singularities import Sectors, impose_singularities, tidy_field
from .working_mesh import Domain, build_domain


@dataclass(frozen=True)
class Flow:
    sectors: Sectors
    field: CrossField
    links: Ints  # vertices to join by an edge line

    @property
    def domain(self) -> Domain:
        return self.sectors.energy.domain

    def singularities(self) -> Singularities:
        """Those off the features, which are the ones that can be edited."""
        valences = self.sectors.valences(self.field)
        found = np.flatnonzero(self.sectors.inner & (valences != 4))
        vertices = self.sectors.vertex[found]
        place = np.full(len(self.domain.surface.points), -1)
        place[vertices] = np.arange(len(found))
        links = place[self.links]
        return Singularities(self.domain.surface.points[vertices], valences[found], links[(links >= 0).all(axis=1)])

    def with_singularities(self, wanted: Singularities | None) -> "Flow":
        if wanted is None:
            return self
        edited, vertices = impose_singularities(self.sectors, self.field, wanted)
        return replace(self, field=edited, links=vertices[wanted.links])


def design_flow(source: Surface, model: Model, spots: Spots, progress: Progress) -> Flow:
    domain = build_domain(source, model, spots, progress.span(0, 0.6))
    progress("Smoothing the field", 0.6)
    energy = FieldEnergy(domain, model.flow_guides)
    sectors = Sectors(energy)
    return Flow(sectors, tidy_field(sectors, settle_jumps(energy, smooth_field(energy))), np.zeros((0, 2), int))
