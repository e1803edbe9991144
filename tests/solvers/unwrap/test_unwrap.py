import numpy as np
import pytest
from derivatives import assert_derivative_matches
from support import shapes

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.mesh import topology
from meshwright.solvers.mesh.geometry import as_rows, face_areas
from meshwright.solvers.unwrap.atlas import Atlas, flat_shapes, signed_areas
from meshwright.solvers.unwrap.settings import Cutting, UnwrapSettings
from meshwright.solvers.unwrap.starts import conformal_map, tutte_map
from meshwright.solvers.unwrap.stretch import StretchEnergy, as_complex
from meshwright.solvers.unwrap.unwrap import MarkedMesh, unwrap


def chart_of(points, triangles):
    return Atlas(
        triangles, flat_shapes(points, triangles, 1e-9), topology.twins(triangles), np.zeros(len(triangles), int)
    )


def dome(count=15):
    points, quads = shapes.height_field(count, lambda x, y: np.exp(-3 * (x**2 + y**2)))
    return points, shapes.triangulated(quads)


def corners(result):
    return result.uv[result.islands.atlas.triangles]


def sander_stretch(points, triangles, uv):
    """From the definition: the norm of each triangle's Jacobian from the map to the surface."""
    flat = uv[:, 1:] - uv[:, :1]
    jacobians = np.linalg.solve(
        np.stack([flat.real, flat.imag], 2), points[triangles[:, 1:]] - points[triangles[:, :1]]
    )
    areas = face_areas(points, triangles)
    return np.sqrt(
        np.average((jacobians**2).sum(axis=(1, 2)) / 2, weights=areas) * signed_areas(uv).sum() / areas.sum()
    )


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_derivative_matches(symmetric):
    atlas = chart_of(*dome(6))
    energy = StretchEnergy(atlas, symmetric)
    energy.springs = np.linspace(0, 1, 36)
    assert_derivative_matches(energy, as_rows(tutte_map(atlas)), 1e-7)


def test_a_step_ends_just_before_the_first_flip():
    atlas = chart_of(*dome(6))
    x = as_rows(tutte_map(atlas))
    for direction in np.random.default_rng(0).normal(size=(20, *x.shape)):
        limit = StretchEnergy(atlas, False).step_limit(x, direction)
        least = [
            signed_areas(as_complex(x + share * limit * direction)[atlas.triangles]).min() for share in (0.5, 1, 1.12)
        ]
        assert np.sign(least).tolist() == [1, 1, -1]


def test_the_conformal_start_keeps_angles():
    atlas = chart_of(*dome(30))
    most, least = atlas.singular_values(conformal_map(atlas))
    assert np.median(most / least) < 1.05


@pytest.mark.parametrize("drift", [1, 30])
def test_tuttes_start_does_not_fold_around_holes(drift):
    points, triangles = dome(20)
    centres = points[triangles].mean(axis=1) @ (1, 1j, 0)
    used, triangles = topology.compact(triangles[(np.abs(centres - 0.4) > 0.3) & (np.abs(centres + 0.5j + 0.4) > 0.25)])
    atlas = chart_of(points[used], triangles)
    assert not atlas.folded(tutte_map(atlas, drift)).any()


def test_a_developable_surface_is_laid_flat_exactly():
    points, quads = shapes.height_field(12, lambda x, _: np.sin(3 * x))
    assert unwrap(MarkedMesh(points, shapes.triangulated(quads))).stretch == pytest.approx(1, abs=1e-9)


def test_a_hemisphere_has_no_more_stretch_than_its_best_azimuthal_projection():
    points, triangles = shapes.spiral_sphere(3000)
    triangles = triangles[points[triangles, 2].mean(axis=1) > 0]
    polar, around = np.arccos(points[:, 2]), np.exp(1j * np.arctan2(points[:, 1], points[:, 0]))
    best = min(
        sander_stretch(points, triangles, (np.sin(k * polar) * around)[triangles]) for k in np.linspace(0.05, 0.7, 30)
    )
    result = unwrap(MarkedMesh(points, triangles))
    assert result.stretch == pytest.approx(sander_stretch(points, triangles, corners(result)))
    assert best - 0.005 < result.stretch <= best


def test_each_energy_wins_by_its_own_measure():
    surface = MarkedMesh(*shapes.head(2000))
    sander, dirichlet = (unwrap(surface, UnwrapSettings(symmetric)) for symmetric in (False, True))
    atlas = sander.islands.atlas
    energies = [
        StretchEnergy(atlas, True)(as_rows(r.uv / np.sqrt(atlas.area_ratios(r.uv))))[0] for r in (sander, dirichlet)
    ]
    assert sander.stretch < dirichlet.stretch
    assert energies[1] < energies[0]


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scale_does_not_matter(scale):
    points, triangles = shapes.head(600)
    assert unwrap(MarkedMesh(points * scale, triangles)).uv == pytest.approx(
        unwrap(MarkedMesh(points, triangles)).uv, abs=1e-6
    )


def test_a_sock_too_long_for_a_conformal_map_starts_from_tuttes():
    result = unwrap(MarkedMesh(*shapes.capped_cylinder(12, 60)), UnwrapSettings(cutting=Cutting.NEVER))
    assert result.restarted == 1
    assert signed_areas(corners(result)).min() > 0
    assert result.stretch < 5


@pytest.mark.parametrize("seed", range(4))
def test_noise_and_collapsed_triangles_never_flip(seed):
    random, (points, triangles) = np.random.default_rng(seed), dome()
    points += 0.06 * random.normal(size=points.shape)
    for a, b, c in triangles[random.choice(len(triangles), 6)]:
        points[a] = points[b] if seed % 2 else (points[b] + points[c]) / 2
    result = unwrap(MarkedMesh(points, triangles))
    assert signed_areas(corners(result).astype(np.complex64).astype(complex)).min() > 0
    assert result.stretch < 1.3


CLOSED = {
    "sphere": shapes.spiral_sphere(600),
    "tetrahedron": shapes.spiral_sphere(4),
    "creature": shapes.warty_body(2000),
    "torus": (shapes.quad_torus(24, 12)[0], shapes.triangulated(shapes.quad_torus(24, 12)[1])),
    "torus with a hole": (shapes.quad_torus(24, 12)[0], shapes.triangulated(shapes.quad_torus(24, 12)[1][1:])),
}


@pytest.mark.parametrize("name", CLOSED)
def test_what_cannot_lie_flat_is_cut(name):
    result = unwrap(MarkedMesh(*CLOSED[name]))
    assert result.islands.cuts.any()
    assert result.islands.handles == name.startswith("torus")
    assert signed_areas(corners(result)).min() > 0
    assert result.stretch < 1.1
    assert result.overlapping == 0


def test_an_island_of_the_users_that_lies_over_itself_is_counted_and_left_whole():
    points, quads = shapes.height_field(20)
    angles, radii = 4 * points[:, 0], 3 + points[:, 1]
    ramp = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0.01 * angles])
    result = unwrap(MarkedMesh(ramp, shapes.triangulated(quads)))
    assert (result.overlapping, len(result.pinned)) == (1, 1)


def test_many_islands_get_one_density():
    points, triangles = dome(5)
    sizes = np.geomspace(0.05, 5, 80)
    points, triangles = (
        np.concatenate([points * s for s in sizes]),
        np.concatenate([triangles + 25 * i for i in range(80)]),
    )
    result = unwrap(MarkedMesh(points, triangles))
    ratios = (signed_areas(corners(result)).reshape(80, -1).sum(axis=1)) / sizes**2
    assert ratios == pytest.approx(ratios[0])
    assert result.stretch == pytest.approx(unwrap(MarkedMesh(*dome(5))).stretch, abs=1e-3)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("vertices", [[100], [0, 224], [0, 14, 112, 210, 224]])
def test_pins_are_met_exactly_without_flips(vertices, mirror):
    points, triangles = dome()
    old = (0.5 + 0.5j + points @ (0.4 * mirror, 0.15j, 0.2))[triangles]
    pins = np.isin(triangles, vertices)
    uv = corners(unwrap(MarkedMesh(points, triangles, old_uv=old, pins=pins)))
    assert uv[pins] == pytest.approx(old[pins], abs=1e-12)
    assert (signed_areas(uv) * (mirror if len(vertices) > 2 else 1)).min() > 0


def test_pins_that_force_a_flip_are_refused():
    points, triangles = dome(6)
    old = points @ (1, 1j, 0)
    old[[14, 15]] = old[[15, 14]]
    with pytest.raises(InputError, match="without flipping"):
        unwrap(MarkedMesh(points, triangles, old_uv=old[triangles], pins=np.ones(triangles.shape, bool)))
    with pytest.raises(InputError, match="one point"):
        unwrap(MarkedMesh(points, triangles, old_uv=0j * triangles, pins=triangles < 3))


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("folded", [False, True])
def test_relaxing_keeps_place_size_and_side(mirror, folded):
    points, triangles = dome()
    old = 3 + (points @ (mirror, 1j, 0)) * (0.1 + 0.2j)
    old[112] += 0.05 * folded
    result = unwrap(MarkedMesh(points, triangles, old_uv=old[triangles]), UnwrapSettings(relax=True))
    areas = signed_areas(corners(result)) * mirror
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(0.2, rel=0.02)
    assert np.abs(corners(result) - old[triangles]).max() < 0.07
    assert result.stretch == pytest.approx(unwrap(MarkedMesh(points, triangles)).stretch, abs=2e-3)


def test_importance_gives_finer_texels():
    points, quads = shapes.height_field(9)
    triangles = shapes.triangulated(np.concatenate([quads, quads + 81]))
    surface = MarkedMesh(np.concatenate([points, points + 3]), triangles, weights=np.repeat([0.0, 1.0], 81))
    plain, important = signed_areas(corners(unwrap(surface, UnwrapSettings(importance=3)))).reshape(2, -1).sum(axis=1)
    assert important / plain == pytest.approx(9)
