"""Fair a B-spline surface by moving its control points."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh import topology
from ..mesh.geometry import dot, norm
from ..optimize.sobolev.descent import Descent
from .staged_descent import Faired, descend, hold_stages, spring_stiffness
from .settings import WILLMORE, FairSettings
from .spline_basis import Spline
from .spline_energy import SplineEnergy, SplineMetric

_ROUGH, _FINE = (Descent(max_iterations=150, tolerance=tolerance, energy_scale=1.0) for tolerance in (3e-3, 2e-4))
_STAGES = hold_stages(_ROUGH, _FINE)
# By order. A third derivative of a surface of area one is larger than a second by about the wavenumber, 2 pi.
_HOLD = {2: 1.0, 3: 40.0}
_COLLAPSED = 1e-7  # of the mean area element


def fair_spline(
    points: Floats,
    spline: Spline,
    settings: FairSettings = FairSettings(),  # noqa: B008 - frozen
    progress: Progress = SILENT,
) -> Faired:
    """Lower the surface's energy. A part with nothing held keeps its volume and its centre."""
    if not len(spline.controls):
        raise InputError(
            "No control point is free to move, since pins and the rows along open borders are held: select or unpin "
            "some inner points, or subdivide the surface."
        )
    result, found, parts = np.array(points, float), list(_parts(spline)), []
    for number, (used, part) in enumerate(found):
        span = progress.part(number, len(found))
        parts.append(faired := _fair_part(result[used], part, settings, span))
        if settings.amount:
            result[used[~part.held]] = faired.points[~part.held]
    return Faired.combine(result, parts)


def _parts(spline: Spline) -> Iterator[tuple[Ints, Spline]]:
    controls = spline.controls
    for members in topology.members(topology.vertex_parts(controls, len(spline.held))[controls[:, 0]]):
        used, local = topology.compact(controls[members])
        yield used, Spline(local, spline.basis[members], spline.weights, spline.held[used])


def _fair_part(points: Floats, spline: Spline, settings: FairSettings, progress: Progress) -> Faired:
    centre, area, volume = _measure(points, spline)
    size, order, closed = np.sqrt(area), 2 if settings.energy == WILLMORE else 3, not spline.held.any()
    start, spring = (points - centre) / size, 0.0
    if settings.feature_size:
        # Each factor is twice the energy of a wave over its squared derivative.
        spring = spring_stiffness(max(settings.feature_size / size, 1e-6), order) * (1 / 2 if order == 2 else 5 / 8)
    energy = SplineEnergy(spline, start, order, spring, scale_free=closed)
    stages = [(weight * _HOLD[order], descent) for weight, descent in _STAGES]
    faired = descend(energy, lambda: SplineMetric(energy), start, spline.held, stages, settings.amount, progress)
    result = faired.points * size + centre
    if closed:
        moved_centre, _, moved_volume = _measure(result, spline)
        result = (result - moved_centre) * np.cbrt(abs(volume / moved_volume)) + centre
    return faired._replace(points=result)


def _measure(points: Floats, spline: Spline) -> tuple[Floats, float, float]:
    """The surface's centre and area, and the volume inside if it is closed."""
    places, along_u, along_v = spline.derivatives(points)[:3].transpose(0, 2, 1)
    vectors = np.cross(along_u, along_v) * np.tile(spline.weights, len(spline.controls))[:, None]
    areas = norm(vectors)
    if areas.min() <= _COLLAPSED * areas.mean():
        corner = points[spline.controls[areas.argmin() // len(spline.weights)]].mean(axis=0)
        raise InputError(
            f"The B-spline surface has no area near ({', '.join(f'{x:.3g}' for x in corner)}): move the control "
            "points there apart."
        )
    centre = np.average(places, axis=0, weights=areas)
    return centre, float(areas.sum()), float(dot(places - centre, vectors).sum() / 3)
