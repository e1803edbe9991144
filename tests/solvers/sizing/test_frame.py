import itertools

import numpy as np
import pytest
from Pynite import FEModel3D
from support import roofs

from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.sizing.frame import GRAVITY, Frame, Properties, beam_axes
from meshwright.solvers.sizing.sections import MATERIALS, built_in, circle, rectangle, section
from meshwright.solvers.sizing.size_beams import group_by_demand, size_beams
from meshwright.solvers.sizing.structure import Brief, Structure

STEEL = MATERIALS["steel"]
BAR = section("bar", rectangle(0.05, 0.2), STEEL)


def line(end, count, supports, node_loads):
    mesh = Polygons([], [], count + 1, np.column_stack([np.arange(count), np.arange(count) + 1]))
    points, held = np.linspace((0, 0, 0), end, count + 1), np.isin(np.arange(count + 1), supports)
    structure = Structure(mesh, points, held, np.array(node_loads), Brief(fixed_supports=True, max_deflection=0.1))
    beams = Properties.of([BAR] * count)
    return (response := structure.frame.solve(beams)), structure.check(beams, response)


def test_sections_against_tables():
    tube = circle(0.1143, 0.005)
    assert (tube.area, tube.inertia_y, tube.modulus_y) == pytest.approx((17.2e-4, 257e-8, 45.0e-6), rel=3e-3)
    assert rectangle(0.1, 0.1).torsion == pytest.approx(0.1406e-4, rel=3e-3)
    assert rectangle(0.1, 0.1, 0.005).torsion == pytest.approx(0.095**3 * 0.005)
    assert all(len({s.name for s in built_in(kind)}) > 30 for kind in ("ROUND", "SQUARE", "TIMBER"))


@pytest.mark.parametrize("count", [1, 4])
def test_a_cantilever(count):
    response, used = line((3, 4, 0), count, [0], [0] * count + [2000.0])
    weight, rigidity = BAR.mass * GRAVITY, STEEL.modulus * BAR.profile.inertia_y
    assert used.deflection.max() * 0.1 == pytest.approx((2000 * 5**3 / 3 + weight * 5**4 / 8) / rigidity)
    assert used.stress[0] == pytest.approx(1.5 * (2000 * 5 + weight * 12.5) / BAR.profile.modulus_y / STEEL.strength)
    assert np.allclose(response.reactions[0], (0, 0, 2000 + 5 * weight), atol=1e-5)


def test_a_clamped_beam_sags_between_its_nodes():
    response, _ = line((6, 0, 0), 1, [0, 1], [0.0, 0.0])
    weight = BAR.mass * GRAVITY
    assert response.deflections[0] == pytest.approx(weight * 6**4 / 384 / STEEL.modulus / BAR.profile.inertia_y)
    assert np.abs(response.moments[0, 0, [0, 4, 8]]) == pytest.approx(weight * 36 / np.array([12, 24, 12]))


def test_a_column_buckles_about_its_weak_axis():
    _, used = line((0, 0, 4), 1, [0], [0, 5e4])
    euler = np.pi**2 * STEEL.modulus * BAR.profile.inertia_z / 16
    assert used.buckling[0] == pytest.approx(3 * (5e4 + 4 * BAR.mass * GRAVITY) / euler)


def test_snow_lies_on_the_plan_and_panels_on_the_surface():
    points, faces = roofs.grid(4)
    mesh = Polygons.from_faces(faces, 25)
    frame = Structure(mesh, points, mesh.on_border, np.zeros(25), Brief(300, 1000)).frame
    total = 300 * mesh.face_areas(points).sum() + 1000 * 400 + BAR.mass * GRAVITY * frame.lengths.sum()
    assert np.allclose(frame.solve(Properties.of([BAR] * 40)).reactions.sum(axis=0), (0, 0, total), atol=1e-3)


@pytest.mark.parametrize("fixed", [False, True])
def test_agrees_with_pynite(fixed):
    random = np.random.default_rng(0)
    points, faces = roofs.grid(3)
    points, beams = points + random.normal(size=points.shape), Polygons.from_faces(faces, 16).edges
    sections = [[BAR, *built_in("STEEL")[40::15]][i] for i in random.integers(4, size=len(beams))]
    supports, line_loads, node_loads = (
        np.isin(np.arange(16), [0, 3, 12, 15]),
        random.uniform(0, 900, 24),
        random.uniform(0, 5e3, 16),
    )
    axes = beam_axes(points, beams, np.tile([0.0, 0, 1], (24, 1)))
    ours = Frame(points, beams, axes, supports[:, None] & np.repeat([True, fixed], 3), line_loads, node_loads).solve(
        Properties.of(sections)
    )

    # There Y is up, and so is a beam's local y.
    model = FEModel3D()
    model.add_material("steel", STEEL.modulus, STEEL.shear_modulus, 0.3, 0)
    for node, (x, y, z) in enumerate(points):
        model.add_node(f"N{node}", x, z, -y)
        model.add_node_load(f"N{node}", "FY", -node_loads[node])
        model.def_support(f"N{node}", *[bool(supports[node])] * 3, *[bool(supports[node] and fixed)] * 3)
    for beam, ((first, second), chosen) in enumerate(zip(beams, sections, strict=True)):
        profile, load = chosen.profile, -(line_loads[beam] + GRAVITY * chosen.mass)
        model.add_section(f"S{beam}", profile.area, profile.inertia_z, profile.inertia_y, profile.torsion)
        model.add_member(f"B{beam}", f"N{first}", f"N{second}", "steel", f"S{beam}")
        model.add_member_dist_load(f"B{beam}", "FY", load, load)
    model.analyze_linear(check_stability=False)

    nodes, case = model.nodes.values(), "Combo 1"
    assert np.allclose(ours.moves[:, :3], [(n.DX[case], -n.DZ[case], n.DY[case]) for n in nodes], atol=1e-9)
    assert np.allclose(ours.reactions, [(n.RxnFX[case], -n.RxnFZ[case], n.RxnFY[case]) for n in nodes], atol=1e-3)
    for beam, member in enumerate(model.members.values()):
        for station in (0, 3, 8):
            x = member.L() * station / 8
            assert ours.axial[beam, station] == pytest.approx(-member.axial(x), abs=1e-2)
            assert np.abs(ours.moments[:, beam, station]) == pytest.approx(
                np.abs([member.moment("Mz", x), member.moment("My", x)]), abs=1e-2
            )


@pytest.mark.parametrize("by_cost", [False, True])
def test_the_search_agrees_with_enumeration(by_cost):
    points, faces = roofs.grid(4, size=5)
    mesh = Polygons.from_faces(faces, 25)
    structure = Structure(mesh, points, mesh.on_border, np.zeros(25), Brief())
    catalogue = built_in("STEEL")[::12] + built_in("TIMBER")[::12]
    result, table = size_beams(structure, catalogue, 2, by_cost, evaluations=120), Properties.of(catalogue)
    spendings = []
    for choice in itertools.product(range(len(catalogue)), repeat=2):
        beams = table.at(np.array(choice)[result.groups])
        if structure.check(beams, structure.frame.solve(beams)).worst <= 1:
            spendings.append(
                ((beams.price if by_cost else beams.mass) @ structure.frame.lengths, choice[0] == choice[1])
            )
    best, single = ((design.cost if by_cost else design.mass) for design in (result.best, result.single))
    assert best == pytest.approx(min(spendings)[0])
    assert single == pytest.approx(min(spending for spending, uniform in spendings if uniform))


def test_groups_are_cut_at_the_gaps():
    used = np.array([0.1, 0.9, 0.11, 0.5, 0.52, 0.88, 0.1])
    assert group_by_demand(used, np.ones(7), 3).tolist() == [0, 2, 0, 1, 1, 2, 0]
    assert not group_by_demand(np.ones(4), np.ones(4), 3).any()
