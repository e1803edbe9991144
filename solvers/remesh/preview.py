"""The cross field and its singularities before any quad is made, quick to update after an edit."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh import topology
from ..mesh.features import NO_CURVE
from ..mesh.geometry import reflected, sample_surface
from .controls import Edit, Guidance, Singularities
from .editing import apply_edit, check_made, joined, nearest_parts, share_out
from .field.design import DesignedField, design_field
from .messages import FieldPicture
from .pipeline import remesh_parts
from .prepare.mirror_planes import fold_over
from .prepare.prepared import PreparedInput
from .prepare.sizing import Spots
from .quads.placing import PlacedQuads

_MOST_CROSSES = 12_000


class FieldPreview:
    """Keeps the working meshes and their factorisations, so that an edit costs only a few solves."""

    def __init__(self, prepared: PreparedInput, progress: Progress) -> None:
        """`prepared` is without edits, but the working meshes are as fine as edits need them."""
        self.prepared = prepared
        fine = replace(prepared, drawn_on=True)
        count = len(prepared.parts)
        self._designs = [
            design_field(part, fine, Spots(), progress.part(index, count)) for index, part in enumerate(prepared.parts)
        ]

    def show(self, stored: Singularities | None, edit: Edit | None) -> FieldPicture:
        """The crosses and the singularities, in the input's coordinates."""
        prepared = self.prepared
        shares = self._unedited if stored is None else share_out(prepared, stored)
        designs = [design.with_singularities(own) for design, own in zip(self._designs, shares, strict=True)]
        if edit is not None:
            places = fold_over(prepared.unit_scale.inward(edit.places), prepared.settings.symmetry)
            part, *others = nearest_parts(prepared, places)
            if any(other != part for other in others):
                raise InputError("The two places are on separate parts of the mesh: choose two on the same part.")
            wanted = apply_edit(designs[part], Edit(edit.action, places, edit.valence), prepared.sizing.base)
            designs[part] = self._designs[part].with_singularities(wanted)
            check_made(designs[part], wanted)
        found = joined([design.singularities() for design in designs])
        crosses = np.concatenate([self._crosses(design) for design in designs])
        for axis in prepared.settings.symmetry:
            found = joined([found, found.moved(reflected(found.points, axis))])
            crosses = np.concatenate([crosses, reflected(crosses, axis)])
        return FieldPicture(
            centres=prepared.unit_scale.outward(crosses[:, 0]),
            arms=crosses[:, 1:] * prepared.unit_scale.diagonal,
            singularities=found.moved(prepared.unit_scale.outward(found.points)),
        )

    @cached_property
    def _unedited(self) -> list[Singularities | None]:
        """Per part: those that a remeshing gives, with the symmetry that it finds."""
        if self.prepared.drawn_on:
            return [None] * len(self._designs)
        results = remesh_parts(self.prepared, Guidance(), SILENT)
        return [None if result.fallback else _free_singularities(result.placed) for result in results]

    def _crosses(self, design: DesignedField) -> Floats:
        """(crosses, 3, 3): a centre and two arms for about every quad."""
        surface = design.working_mesh.surface
        prepared = self.prepared
        thinning = max(1, prepared.count / _MOST_CROSSES)
        count = max(1, round(surface.areas.sum() / prepared.sizing.base**2 / thinning))
        faces = np.unique(sample_surface(surface.points, surface.triangles, count)[1])
        centres = surface.centres[faces]
        reach = 0.4 * prepared.sizing.base * np.sqrt(thinning) * prepared.sizing.relative(centres)
        arms = [surface.vectors_in_space(turn * np.exp(1j * design.field.angles))[faces] for turn in (1, 1j)]
        return np.stack([centres, *(reach[:, None] * arm for arm in arms)], axis=1)


def _free_singularities(placed: PlacedQuads) -> Singularities:
    found = topology.irregular_vertices(placed.quads)
    found = found[placed.curve[found] == NO_CURVE]
    return Singularities(placed.points[found], np.bincount(placed.quads.ravel())[found])
