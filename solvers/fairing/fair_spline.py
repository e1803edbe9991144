"""Fair a B-spline surface by moving its control points."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..mesh import topology
from ..mesh.geometry import dot, norm
from ..optimize.sobolev.descent import Descent
from .settings import WILLMORE, FairSettings
from .spline_basis import Spline
from .spline_energy import SplineEnergy, SplineMetric
from .staged_descent import Faired, descend, hold_stages, spring_stiffness

_STAGES = hold_stages(
    rough=Descent(max_iterations=150, tolerance=3e-3, energy_scale=1.0),
    fine=Descent(max_iterations=150, tolerance=2e-4, energy_scale=1.0),
)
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
    result = np.array(points, float)
    pieces = list(_connected_pieces(spline))
    results = []
    for number, (used, piece) in enumerate(pieces):
        faired = _fair_piece(result[used], piece, settings, progress.part(number, len(pieces)))
        results.append(faired)
        if settings.amount:
            result[used[~piece.held]] = faired.points[~piece.held]
    return Faired.combine(result, results)


def _connected_pieces(spline: Spline) -> Iterator[tuple[Ints, Spline]]:
    controls = spline.controls
    for members in topology.members(topology.vertex_parts(controls, len(spline.held))[controls[:, 0]]):
        used, local = topology.compact(controls[members])
        yield used, Spline(local, spline.basis[members], spline.weights, spline.held[used])


def _fair_piece(points: Floats, spline: Spline, settings: FairSettings, progress: Progress) -> Faired:
    centre, area, volume = _measure(points, spline)
    size = np.sqrt(area)
    order = 2 if settings.energy == WILLMORE else 3
    closed = not spline.held.any()
    start = (points - centre) / size
    spring = 0.0
    if settings.feature_size:
        # Each factor is twice the energy of a wave over its squared derivative.
        spring = spring_stiffness(max(settings.feature_size / size, 1e-6), order) * (1 / 2 if order == 2 else 5 / 8)
    energy = SplineEnergy(spline, start, order, spring, scale_free=closed)
    stages = [stage._replace(hold=stage.hold * _HOLD[order]) for stage in _STAGES]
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
