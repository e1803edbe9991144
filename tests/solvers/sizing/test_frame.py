import dataclasses

import numpy as np
import pytest
from support import pynite_model, roofs
from support.structures import analysed, chain, roof, supports_of

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.sizing.frame import GRAVITY
from meshwright.solvers.sizing.properties import Properties
from meshwright.solvers.sizing.sections import MATERIALS, built_in, circle, rectangle, section
from meshwright.solvers.sizing.structure import Brief, Structure

STEEL = MATERIALS["steel"]
BAR = section("bar", rectangle(0.05, 0.2), STEEL)
WEIGHTLESS = dataclasses.replace(BAR, mass=0.0)
WEIGHT = BAR.mass * GRAVITY
RIGIDITY = STEEL.modulus * BAR.profile.inertia_y


def line(end, count, *args, **supports):
    return chain(np.linspace((0, 0, 0), end, count + 1), *args, brief=Brief(max_deflection=1), **supports)


def reactions_of(structure, analysis):
    return structure.frame.reactions(analysis.beams, analysis.response)


def test_sections_against_tables():
    tube = circle(0.1143, 0.005)
    assert (tube.area, tube.inertia_y, tube.modulus_y) == pytest.approx((17.2e-4, 257e-8, 45.0e-6), rel=3e-3)
    assert rectangle(0.1, 0.1).torsion == pytest.approx(0.1406e-4, rel=3e-3)
    assert rectangle(0.1, 0.1, 0.005).torsion == pytest.approx(0.095**3 * 0.005)
    assert all(len({s.name for s in built_in(kind)}) > 30 for kind in ("ROUND", "SQUARE", "TIMBER"))


@pytest.mark.parametrize("count", [1, 4])
def test_a_cantilever(count):
    structure = line((3, 4, 0), count, [0] * count + [2000.0], fixed=[0])
    used = analysed(structure, BAR)
    assert used.deflection.max() == pytest.approx((2000 * 5**3 / 3 + WEIGHT * 5**4 / 8) / RIGIDITY)
    assert used.stress.max() == pytest.approx(1.5 * (2000 * 5 + WEIGHT * 12.5) / BAR.profile.modulus_y / STEEL.strength)
    assert np.allclose(reactions_of(structure, used)[0, :, 0], (0, 0, 2000 + 5 * WEIGHT), atol=1e-5)


def test_a_clamped_beam_sags_between_its_nodes():
    used = analysed(line((6, 0, 0), 1, fixed=[0, 1]), BAR)
    assert used.deflection.max() == pytest.approx(WEIGHT * 6**4 / 384 / RIGIDITY)
    assert np.abs(used.response.moments[0, 0, [0, 4, 8], 0]) == pytest.approx(WEIGHT * 36 / np.array([12, 24, 12]))


@pytest.mark.parametrize(
    "supports", [{"hinged": [0, 2]}, {"hinged": [0], "rolling": [2]}, {"fixed": [0, 2], "hinged_at": [0, 2]}]
)
def test_a_simple_beam(supports):
    used = analysed(line((3, 4, 0), 2, **supports), BAR)
    assert used.deflection.max() == pytest.approx(5 * WEIGHT * 5**4 / 384 / RIGIDITY)
    assert np.abs(used.response.moments).max() == pytest.approx(WEIGHT * 25 / 8)


def test_an_arch_thrusts_on_hinges_and_not_on_a_roller():
    x = np.linspace(-1, 1, 41)
    points = np.column_stack([6 * x, 8 * x, 4 * (1 - x * x)])

    def thrust(loads, **supports):
        structure = chain(points, loads, **supports)
        return np.hypot(*reactions_of(structure, analysed(structure, WEIGHTLESS))[0, :2, 0])

    assert thrust(500.0, hinged=[0, 40]) == pytest.approx(1000 * 20**2 / 8 / 4, rel=1e-3)
    assert thrust(1000.0 * (x == 0), hinged=[0, 40], hinged_at=[20]) == pytest.approx(1000 * 20 / 4 / 4)
    assert thrust(500.0, hinged=[0], rolling=[40]) == pytest.approx(0, abs=1e-3)


def test_a_pinned_truss_has_only_axial_forces():
    points = np.array([(0, 0, 0), (4, 0, 0), (8, 0, 0), (4, 0, 3.0)])
    mesh = Polygons([], [], 4, np.array([(0, 1), (1, 2), (0, 3), (2, 3), (1, 3)]))
    supports = supports_of(4, hinged=[0], rolling=[2])
    structure = Structure(mesh, points, supports, np.array([0, 6e3, 0, 0]), Brief(), np.ones((5, 2), bool))
    response = analysed(structure, WEIGHTLESS).response
    assert response.axial[:, 0, 0] == pytest.approx([4e3, 4e3, -5e3, -5e3, 6e3])
    assert np.abs(response.moments).max() < 1e-3


@pytest.mark.parametrize(
    ("supports", "motion"),
    [
        ({"rolling": [0, 4]}, "roll away"),
        ({"hinged": [0]}, "turn about vertex 0"),
        ({"hinged": [0], "rolling": [4], "hinged_at": [2]}, "fold at its hinges, most at vertex 2"),
    ],
)
def test_mechanisms_are_named(supports, motion):
    with pytest.raises(InputError, match=f"mechanism: it can {motion}"):
        line((3, 4, 0), 4, **supports)


def test_the_hinges_round_a_facade_let_the_wind_bend_it():
    points, faces = roofs.grid(2, roofs.flat, 3)
    structure = roof((points[:, [0, 2, 1]], faces))
    assert not structure.frame.joints.held[:, 3:].any()
    assert structure.combinations.idle == ["snow"]


def test_a_roof_on_one_hinge_and_rollers_can_swing():
    points, faces = roofs.grid(2)
    with pytest.raises(InputError, match="swing about vertex 0"):
        Structure(Polygons.from_faces(faces, 9), points, supports_of(9, [0], [], [2, 6, 8]), np.zeros(9), Brief())


@pytest.mark.parametrize("turn", [0, np.pi / 6])
@pytest.mark.parametrize("order", [1, -1])
def test_each_combination_weighs_what_it_should(turn, order):
    points, faces = roofs.grid(3, lambda u, v: 0.75 * u)  # a slope of 3 in 4, which looks west
    points = points @ np.array([(np.cos(turn), np.sin(turn), 0), (-np.sin(turn), np.cos(turn), 0), (0, 0, 1)])
    structure = roof((points, [face[::order] for face in faces]), brief=Brief(300, 1000, 200))
    reactions = reactions_of(structure, analysed(structure, BAR))
    lifts = dict(zip(structure.combinations.names, reactions[:, 2].sum(axis=0), strict=True))
    weight = 300 * 500 + WEIGHT * structure.frame.lengths.sum()
    west = "south-west" if turn else "west"
    assert lifts["weight + snow"] == pytest.approx(weight + 1000 * 400)
    assert lifts[f"weight + snow on {west} half"] == pytest.approx(weight + 1000 * 200, rel=0.01)
    assert lifts["weight + snow + wind pressure"] == pytest.approx(weight + 0.75 * (1000 + 0.5 * 200) * 400)
    assert lifts[f"weight + {west} wind"] == pytest.approx(weight + 0.8 * 0.6 * 200 * 400)
    assert lifts["wind uplift"] == pytest.approx(0.6 * weight - 200 * 400)


@pytest.mark.parametrize("kind", ["hinged", "fixed", "mixed"])
def test_agrees_with_pynite(kind):
    random = np.random.default_rng(0)
    points, faces = roofs.grid(3)
    points = points + random.normal(size=points.shape)
    sections = [[BAR, *built_in("STEEL")[40::15]][i] for i in random.integers(4, size=24)]
    mixed = kind == "mixed"
    supports = supports_of(16, [0], [3], [12, 15]) if mixed else supports_of(16, **{kind: [0, 3, 12, 15]})
    hinges = mixed & np.isin(np.arange(48), [7, 18, 19, 30]).reshape(24, 2)
    structure = Structure(Polygons.from_faces(faces, 16), points, supports, random.uniform(0, 5e3, 16), Brief(), hinges)
    ours = structure.analyse(Properties.of(sections))
    load = structure.combinations.names.index("weight + snow + north wind")
    model = pynite_model.solved(structure.frame, points, sections, load)

    moves = structure.frame.displacements(ours.response.unknowns)
    assert np.allclose(moves[..., load], pynite_model.at_nodes(model, "D", 16), atol=1e-9)
    assert np.allclose(reactions_of(structure, ours)[..., load], pynite_model.at_nodes(model, "RxnF", 16), atol=1e-3)
    for beam, member in enumerate(model.members.values()):
        for station in (0, 3, 8):
            x = member.L() * station / 8
            assert ours.response.axial[beam, station, load] == pytest.approx(-member.axial(x), abs=1e-2)
            assert np.abs(ours.response.moments[:, beam, station, load]) == pytest.approx(
                np.abs([member.moment("Mz", x), member.moment("My", x)]), rel=1e-5, abs=1e-2
            )
