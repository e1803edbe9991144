import itertools

import numpy as np
import pytest
from scipy.optimize import minimize as descend
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial.distance import cdist
from support import search_problems as problems

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.optimize.discrete_search import branching, minimize
from meshwright.solvers.optimize.discrete_search.choices import read_choice
from meshwright.solvers.optimize.discrete_search.relaxation import relax_1, relax_2

# Two clusters, like the table of the paper's Section 6.1.
SEVEN = np.array([(1, 0), (3, 0), (3, 1), (4, -1), (-1, 1), (-4, 0), (-5, 3)], float)


def counted(objective):
    def wrapper(entries):
        wrapper.seen.append(tuple(entries))
        return objective(entries)

    wrapper.seen = []
    return wrapper


@pytest.mark.parametrize("seed", range(3))
def test_two_tables_and_an_interval(seed):
    objective = counted(lambda z: (z[0] + 0.5) ** 2 + (z[1] - 0.75) ** 2 + np.exp(z[2]) + (z[3] - 10) ** 2)
    result = minimize(objective, [SEVEN, (0, 2), np.arange(1, 11)[:, None]], 200, seed)
    assert result.choice == (4, 0, 9)
    assert result.value == pytest.approx(0.25 + 0.0625 + 1)
    assert result.evaluations == len(objective.seen) == len(set(objective.seen)) == 200


def test_a_minimum_inside_intervals():
    result = minimize(lambda z: (z[0] - 0.3) ** 2 + (z[1] + z[0] - 70) ** 2 / 1e4, [(-1, 1), (0, 100), (5, 5)], 400)
    assert result.choice == pytest.approx((0.3, 69.7, 5), rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_enumeration_on_noise(seed):
    random = np.random.default_rng(seed)
    tables = [random.integers(4, size=(random.integers(1, 8), random.integers(1, 4))) for _ in range(3)]
    answers = {}
    for rows in itertools.product(*tables):
        answers[tuple(np.concatenate(rows))] = random.normal(size=1 + seed % 3) if random.random() < 0.7 else np.nan
    feasible = [a[0] for a in answers.values() if a is not np.nan and (a[1:] <= 0).all()]
    objective = counted(lambda entries: answers[tuple(entries)])
    result = minimize(objective, tables, len(answers) + 5, seed)
    assert sorted(objective.seen) == sorted(answers)
    assert result.value == pytest.approx(min(feasible, default=np.nan), nan_ok=True)


def test_finds_one_choice_in_half_a_million_and_repeats_itself():
    results = [minimize(*problems.shuffled_tables(1, tables=3), 250, seed=4) for _ in range(2)]
    assert results[0] == results[1]
    assert results[0].value == 0


def test_the_ten_bar_truss_with_its_limits():
    best_known = np.array([33.5, 1.62, 22.9, 14.2, 1.62, 1.62, 7.97, 22.9, 22, 1.62])
    assert problems.truss_or_nan(best_known) == pytest.approx(problems.BEST_WEIGHT, abs=0.01)
    result = minimize(problems.truss_with_limits, [problems.AREAS[:, None]] * 10, 1500)
    assert result.value == problems.truss_or_nan(problems.AREAS[list(result.choice)]) < 1.02 * problems.BEST_WEIGHT


def test_nothing_feasible_and_starts():
    assert np.isnan(minimize(lambda z: np.nan, [SEVEN, (0, 1)], 60).value)
    nearest = minimize(lambda z: [z[0], 1 + abs(z[0] - 4)], [SEVEN], 60)
    assert (nearest.choice, np.isnan(nearest.value)) == ((3,), True)
    assert minimize(lambda z: z[0], [SEVEN, (2, 4)], 1, starts=[(3, 2.5)]).choice == (3, 2.5)


@pytest.mark.parametrize("choices", [[], [np.arange(4)], [(2, 1)], [(0, np.inf)], [np.zeros((0, 2))], ["ab"]])
def test_bad_choices_are_refused(choices):
    with pytest.raises(InputError, match=r"[Cc]hoice"):
        minimize(sum, choices)


def test_the_tree_is_minimal_and_is_cut_where_the_weights_balance():
    table = read_choice(np.random.default_rng(0).random((30, 3)) * [1, 100, 1e4], 0)
    distances = cdist(table.corners, table.corners)
    assert distances[table.tree.nonzero()].sum() == pytest.approx(minimum_spanning_tree(distances).sum())
    seven = read_choice(SEVEN, 0)
    assert [half.options.tolist() for half in seven.split_by(np.repeat([1 / 8, 1 / 6], [4, 3]))] == [
        [0, 1, 2, 3],
        [4, 5, 6],
    ]
    ten = read_choice(np.arange(10.0)[:, None], 0)
    assert [half.options.tolist() for half in ten.split(np.array([8.4 / 9]))] == [list(range(9)), [9]]


def test_the_tree_of_a_long_table_is_minimal_and_joins_rows_that_nearly_coincide():
    table = read_choice(np.random.default_rng(0).random((1200, 2)), 0)
    assert table.tree.sum() == pytest.approx(minimum_spanning_tree(cdist(table.corners, table.corners)).sum())
    close = read_choice(np.array([[-1.0], [0], [1e-30], [1]]), 0)
    assert connected_components(close.tree, directed=False, return_labels=False) == 1


@pytest.mark.parametrize("p", [1, 2])
def test_relaxations_against_a_general_optimiser(p):
    random = np.random.default_rng(2)
    points, hulls = random.uniform(0.3, 0.7, (8, 3)), [np.array([(0, 0), (1, 0), (0.5, 1)]), np.array([[0.0], [1.0]])]
    values, epsilon = ((points - 0.1) ** 2).sum(axis=1), 0.25

    def cost(mu):
        return mu @ values + epsilon * (np.sqrt(mu**2 + 1e-9).sum() if p == 1 else np.linalg.norm(mu))

    def inside(mu):
        x, y, z = mu @ points
        return [y, 2 * x - y, 2 - 2 * x - y, z, 1 - z]

    limits = [{"type": "eq", "fun": lambda mu: mu.sum() - 1}, {"type": "ineq", "fun": inside}]
    expected = descend(cost, np.full(8, 1 / 8), constraints=limits, tol=1e-12, options={"maxiter": 500}).x @ points
    relax, given = (relax_1, values[:, None]) if p == 1 else (relax_2, values)
    assert np.allclose(relax(points, given, hulls, epsilon), expected, atol=0.02)
    assert relax(points, given, hulls, 1e-6) is None


def test_the_relaxation_of_a_linear_programme_is_its_solution():
    points = np.random.default_rng(0).random((6, 2))
    values = np.column_stack([points @ [1, 2], 1.5 - points.sum(axis=1)])
    assert np.allclose(relax_1(points, values, [np.array([[0.0], [1.0]])] * 2, 1e-3), [1, 0.5])


def bars(seed):
    """Bars in series: the least mass whose flexibilities add up to 1 at most, in logarithms as a user would pose it."""
    random = np.random.default_rng(seed)
    masses = random.uniform(1, 10, (4, 25))
    stiffnesses = masses**2 * random.uniform(0.1, 0.3, masses.shape)

    def objective(entries):
        shares = np.exp(-entries[1::2])
        gradients = np.zeros((2, 8))
        gradients[0, ::2] = 1
        gradients[1, 1::2] = -shares / shares.sum()
        return [entries[::2].sum(), np.log(shares.sum())], gradients

    best = sum(np.ix_(*masses))[sum(np.ix_(*1 / stiffnesses)) <= 1].min()
    return objective, list(np.stack([masses, np.log(stiffnesses)], axis=-1)), best


@pytest.mark.parametrize("seed", range(3))
def test_gradients_find_one_choice_in_400_000_with_a_few_evaluations(seed):
    objective, tables, best = bars(seed)
    result = minimize(objective, tables, 20, seed, gradients=True, method="splitting")
    assert result.value == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_splitting_finds_the_optimum_of_a_linear_model(seed, monkeypatch):
    monkeypatch.setattr(branching, "_WIDTH", 1)  # so that rounding alone will not do
    monkeypatch.setattr(branching, "_MOST_BRANCHES", 1000)
    monkeypatch.setattr(branching, "_MOST_BARREN_BRANCHES", 1000)
    random = np.random.default_rng(seed)
    rows = random.normal(size=(3, 8, 4))
    model = branching.Model(list(rows[:, :, 0]), list(rows[:, :, 1:].transpose(0, 2, 1)), np.full(3, -0.5))
    sums = np.array([sum(choice) for choice in itertools.product(*rows)])
    point = branching.best_unknown(model, [read_choice(table, 0) for table in rows], lambda _: False, np.inf)
    assert rows[range(3), point.astype(int), 0].sum() == pytest.approx(sums[(sums[:, 1:] <= -0.5).all(axis=1), 0].min())


@pytest.mark.parametrize("method", ["splitting", "evolution"])
def test_each_part_works_alone(method):
    assert minimize(lambda z: (z[0] - 3) ** 2 + (z[1] - 1) ** 2 + z[2], [SEVEN, SEVEN], 45, method=method).value == -5


@pytest.mark.parametrize(
    ("choices", "options", "message"),
    [
        ([SEVEN], {"method": "luck"}, "no method"),
        ([(0, 1)], {"gradients": True}, "tables only"),
        ([SEVEN], {"gradients": True}, "1 by 2"),
    ],
)
def test_bad_options_are_refused(choices, options, message):
    with pytest.raises(InputError, match=message):
        minimize(sum, choices, **options)
