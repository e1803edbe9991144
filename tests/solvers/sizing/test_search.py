import itertools

import numpy as np
import pytest
from support import roofs
from support.structures import roof

from meshwright.solvers.sizing import buckling
from meshwright.solvers.sizing.groups import group_by_demand
from meshwright.solvers.sizing.properties import Entry, Properties
from meshwright.solvers.sizing.sections import built_in
from meshwright.solvers.sizing.sensitivities import limits_of
from meshwright.solvers.sizing.size_beams import size_beams
from meshwright.solvers.sizing.structure import Brief


def test_sensitivities_against_finite_differences(monkeypatch):
    monkeypatch.setattr(buckling, "_TOLERANCE", 1e-7)
    random = np.random.default_rng(1)
    points, faces = roofs.grid(3, size=4)
    structure = roof((points + 0.2 * random.normal(size=points.shape), faces))
    groups = random.integers(3, size=24)
    sections = Properties.of([built_in("ROUND")[14], built_in("SQUARE")[12], built_in("TIMBER")[20]])

    def limits(step):
        scales = np.exp(step)
        changed = sections._replace(
            rigidities=sections.rigidities * scales[:, Entry.RIGIDITIES],
            capacities=sections.capacities * scales[:, Entry.CAPACITIES],
            weakest=sections.weakest * scales[:, Entry.WEAKEST],
            frailty=sections.frailty * scales[:, Entry.FRAILTY],
            mass=sections.mass * scales[:, Entry.MASS],
        )
        return limits_of(structure, structure.analyse(changed.at(groups)), groups)

    here = limits(np.zeros((3, Entry.COUNT)))
    assert -3 < here.logarithms[-1] < 0  # Stability matters, and its effect on the stresses is not capped.
    for step in 1e-5 * random.normal(size=(3, 3, Entry.COUNT)) * (np.arange(Entry.COUNT) != Entry.ROUND):
        change = (limits(step).logarithms - limits(-step).logarithms) / 2
        assert (here.slopes * step).sum(axis=(1, 2)) == pytest.approx(change, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("by_cost", [False, True])
def test_the_search_agrees_with_enumeration(by_cost):
    structure = roof(roofs.grid(4, size=5), brief=Brief(wind_load=0))
    catalogue = built_in("STEEL")[::12] + built_in("TIMBER")[::12]
    result = size_beams(structure, catalogue, 2, by_cost, evaluations=25)
    table = Properties.of(catalogue)

    def spending(choice):
        return (table.price if by_cost else table.mass)[np.array(choice)[result.groups]] @ structure.frame.lengths

    def cheapest(choices):
        for choice in sorted(choices, key=spending):
            if structure.analyse(table.at(np.array(choice)[result.groups])).worst <= 1:
                return spending(choice)

    best, single = ((design.cost if by_cost else design.mass) for design in (result.best, result.single))
    assert best == pytest.approx(cheapest(itertools.product(range(len(catalogue)), repeat=2)))
    assert single == pytest.approx(cheapest([(section, section) for section in range(len(catalogue))]))


def test_groups_are_cut_at_the_gaps():
    used = np.array([0.1, 0.9, 0.11, 0.5, 0.52, 0.88, 0.1])
    assert group_by_demand(used, np.ones(7), 3).tolist() == [0, 2, 0, 1, 1, 2, 0]
    assert not group_by_demand(np.ones(4), np.ones(4), 3).any()
