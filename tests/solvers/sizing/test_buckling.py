import dataclasses

import numpy as np
import pytest
from scipy.linalg import eigh
from support import roofs
from support.structures import analysed, chain, roof

from meshwright.solvers.sizing.buckling import softening
from meshwright.solvers.sizing.catalogue import Catalogue
from meshwright.solvers.sizing.frame import GRAVITY
from meshwright.solvers.sizing.imperfect import BOW, ImperfectFrame
from meshwright.solvers.sizing.report import write_report
from meshwright.solvers.sizing.sections import MATERIALS, circle, rectangle, section
from meshwright.solvers.sizing.size_beams import size_beams
from meshwright.solvers.sizing.structure import Brief

STEEL = MATERIALS["steel"]
BAR = dataclasses.replace(section("bar", rectangle(0.05, 0.2), STEEL), mass=0.0)
SLAB = dataclasses.replace(section("slab", rectangle(0.5, 0.02), STEEL), mass=0.0)  # It buckles in its arch's plane.
WEAK = STEEL.modulus * BAR.profile.inertia_z


def column(count, load):
    return chain(np.linspace((0, 0, 0), (0, 0, 4), count + 1), [0] * count + [load], fixed=[0])


@pytest.mark.parametrize("count", [1, 5])
def test_eulers_column_buckles_about_its_weak_axis(count):
    used = analysed(column(count, 5e4), BAR)
    assert 1 / used.whole.severity == pytest.approx(np.pi**2 * WEAK / 8**2 / 5e4, rel=1e-3)
    assert used.buckling.max() == pytest.approx(3 * 5e4 / (np.pi**2 * WEAK / (4 / count) ** 2))


def test_a_column_under_its_own_weight_and_one_that_hangs():
    heavy = dataclasses.replace(BAR, mass=1000.0)
    factor = 1 / analysed(column(20, 0), heavy).whole.severity
    assert factor == pytest.approx(7.837 * WEAK / 4**3 / (1000 * GRAVITY), rel=2e-3)
    assert analysed(column(3, -5e4), BAR).whole.severity == 0


def test_a_hinged_strut_buckles_between_its_nodes():
    structure = chain([(-4, 0, 0), (0, 0, 3), (4, 0, 0)], [0, 1200, 0], hinged_at=[0, 1, 2], fixed=[0, 2])
    euler = np.pi**2 * STEEL.modulus * SLAB.profile.inertia_y / 5**2
    assert 1 / analysed(structure, SLAB).whole.severity == pytest.approx(euler / 1000, rel=1e-3)


@pytest.mark.parametrize(("kind", "root"), [("hinged", np.pi), ("fixed", 4.4934)])
def test_a_flat_arch_buckles_in_two_half_waves(kind, root):
    """As the rise falls, the critical thrust tends to that of a straight column's second mode."""
    x = np.linspace(-1, 1, 21)
    structure = chain(np.column_stack([3 * x, 4 * x, 0.25 * (1 - x * x)]), 50.0, **{kind: [0, 20]})
    used = analysed(structure, SLAB)
    thrust = -used.response.axial[10, 0, 0]
    critical = root**2 * STEEL.modulus * SLAB.profile.inertia_y / 5**2
    assert thrust / used.whole.severity == pytest.approx(critical, rel=0.01)
    heights = structure.frame.displacements(used.whole.mode[:, None])[:, 2, 0]
    assert np.allclose(heights, -heights[::-1], atol=0.01 * heights.max())


@pytest.mark.parametrize("height", [roofs.vault, roofs.saddle, lambda u, v: -roofs.vault(u, v)])
def test_the_worst_combination_is_that_of_a_dense_solver(height):
    structure = roof(roofs.grid(3, height, 4))
    frame = structure.frame
    used = analysed(structure, section("tube", circle(0.06, 0.003), STEEL))
    strains = frame.strains.toarray()
    slopes = frame.slopes.toarray()
    stiffness = strains.T * frame.stiffnesses(used.beams.rigidities).ravel() @ strains
    softenings = softening(frame, used.response.forces[:, 0]).T
    severities = [eigh(slopes.T * each @ slopes, stiffness, eigvals_only=True)[-1] for each in softenings]
    assert used.whole.severity == pytest.approx(max(severities), rel=1e-3)


def test_a_bowed_column_has_perrys_stress():
    load = np.pi**2 * WEAK / 8**2 / 4
    structure = column(8, load)
    used = analysed(structure, BAR)
    moment = 1.5 * load * BOW * 8 / (1 - 1.5 / 4)
    stress = (1.5 * load / BAR.profile.area + moment / BAR.profile.modulus_z) / STEEL.strength
    assert used.stress.max() == pytest.approx(stress, rel=1e-3)
    assert structure.prove(used).stress.max() == pytest.approx(stress, rel=0.01)


def test_a_shallow_truss_snaps_through_at_von_mises_load():
    structure = chain([(-2, 0, 0), (0, 0, 0.01), (2, 0, 0)], [0, 1, 0], hinged_at=[1], hinged=[0, 2])
    frame = structure.frame
    beams = analysed(structure, SLAB).beams
    snap = 2 / 27**0.5 * STEEL.modulus * SLAB.profile.area * (0.01 / 2) ** 3
    pushes = frame.pushes(beams)[:, 0]
    for aim in (1.1, 1.7):
        reached = ImperfectFrame(frame, frame.stiffnesses(beams.rigidities)).load(0 * pushes, pushes, aim * snap)
        assert 0.92 * snap < reached.factor <= snap


def test_a_shell_that_snaps_early_is_held_to_a_higher_factor():
    structure = roof(
        roofs.grid(4, lambda u, v: 0.045 * (1 - u * u) * (1 - v * v), 5), brief=Brief(1000, 0, 0, 1.5, 1, 5)
    )
    catalogue = [section(f"{size}", circle(size / 1000, 0.008), STEEL) for size in range(30, 200, 3)]
    found = size_beams(structure, catalogue, 1, evaluations=12)
    assert found.best.stands
    assert found.needed_factor > 2 * structure.brief.least_critical_factor
    lighter = analysed(structure, catalogue[found.best.sections[0] - 2])
    assert lighter.worst < 1
    assert not structure.prove(lighter).passed


@pytest.mark.parametrize("share", [0.95, 1.05])
def test_a_deep_beam_that_may_tip_sideways_is_named(share):
    blade = dataclasses.replace(section("blade", rectangle(0.01, 0.3), STEEL), mass=1e-6)
    twisting = STEEL.shear_modulus * blade.profile.torsion
    critical_moment = np.pi / 2 * np.sqrt(STEEL.modulus * blade.profile.inertia_z * twisting)
    load = share * critical_moment / 2 / Brief().safety_factor
    cantilever = chain([(0, 0, 0), (2, 0, 0)], [0, load], fixed=[0])
    found = size_beams(cantilever, [blade], 1)

    reactions = cantilever.frame.reactions(found.best.analysis.beams, found.best.analysis.response)
    catalogue = Catalogue([blade], notes=[], warnings=[], priced=False)
    warnings = write_report(cantilever, found, catalogue, reactions, 1.0, False).warnings
    assert any("blade, may tip sideways" in warning for warning in warnings) == (share > 1)
