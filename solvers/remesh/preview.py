"""The cross field and its singularities before any quad is made, quick to update after an edit."""

from typing import Any

import numpy as np

from ..core.arrays import Arrays, Floats
from ..core.errors import InputError
from ..core.progress import Progress
from ..mesh.geometry import reflected, sample_surface
from .controls import Singularities
from .editing import Edit, apply_edit, check_made, joined, nearest_parts, share_out
from .field.design import Flow, design_flow
from .prepare.mirror_planes import fold_over
from .prepare.prepared import Model
from .prepare.sizing import Spots

_MOST_CROSSES = 12_000


class FieldPreview:
    """Keeps the working meshes and their factorisations, so that an edit costs only a few solves."""

    def __init__(self, model: Model, progress: Progress) -> None:
        self.model, count = model, len(model.parts)
        self._flows = [
            design_flow(part, model, Spots(), progress.part(index, count)) for index, part in enumerate(model.parts)
        ]

    def show(self, stored: Singularities | None, edit: Edit | None) -> tuple[Singularities, Arrays]:
        """The singularities, and crosses as `centres` and two `arms`, all in the input's coordinates."""
        model = self.model
        flows = [flow.with_singularities(own) for flow, own in zip(self._flows, share_out(model, stored), strict=True)]
        if edit is not None:
            places = fold_over(model.frame.inward(edit.places), model.settings.symmetry)
            part, *others = nearest_parts(model, places)
            if any(other != part for other in others):
                raise InputError("The two places are on separate parts of the mesh: choose two on the same part.")
            wanted = apply_edit(flows[part], Edit(edit.action, places, edit.valence), model.sizing.base)
            flows[part] = self._flows[part].with_singularities(wanted)
            check_made(flows[part], wanted)
        found = joined([flow.singularities() for flow in flows])
        crosses = np.concatenate([self._crosses(flow) for flow in flows])
        for axis in model.settings.symmetry:
            found = joined([found, found.moved(reflected(found.points, axis))])
            crosses = np.concatenate([crosses, reflected(crosses, axis)])
        picture: dict[str, Any] = {
            "centres": model.frame.outward(crosses[:, 0]),
            "arms": crosses[:, 1:] * model.frame.diagonal,
        }
        return found.moved(model.frame.outward(found.points)), picture

    def _crosses(self, flow: Flow) -> Floats:
        """(crosses, 3, 3): a centre and two arms for about every quad."""
        surface, model = flow.domain.surface, self.model
        thinning = max(1, model.count / _MOST_CROSSES)
        count = max(1, round(surface.areas.sum() / model.sizing.base**2 / thinning))
        faces = np.unique(sample_surface(surface.points, surface.triangles, count)[1])
        centres = surface.centres[faces]
        reach = 0.4 * model.sizing.base * np.sqrt(thinning) * model.sizing.relative(centres)
        arms = [surface.vectors_in_space(turn * np.exp(1j * flow.field.angles))[faces] for turn in (1, 1j)]
        return np.stack([centres, *(reach[:, None] * arm for arm in arms)], axis=1)
