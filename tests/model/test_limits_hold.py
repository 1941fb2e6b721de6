"""Limits hold to the figure that was given, whatever the size of the numbers around them."""

import pickle
import sys
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np
import pytest

import kinsplit as ks
from kinsplit.solvers import branch_and_bound

SOLVERS = [ks.solve, partial(ks.solve_lia, restarts=20), partial(ks.solve_tabu, iterations=200)]
HUGE = sys.float_info.max
UNRELATED = np.eye(4) / 2


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "rule",
    [
        ks.Total([1e12, 5, 6, 7], at_most=8),
        ks.Total([1e100, 5, 6, -1], at_most=3.9),
        ks.Total([-1e12, 5, 6, 7], at_least=14),
        ks.Total([4, 5, 6, 7], at_least=14, at_most=1e13),
        ks.Total([1e12, 1e12 + 1, 1e12 + 2, 1e12 + 3], at_most=2e12),
        ks.Total([1e12, -1e12, 5, 6], at_least=1, at_most=8),
        ks.Total([4, 5, 6, 7], at_least=HUGE),
        ks.MaxSourceKinship(-HUGE),
        ks.MaxPairKinship(-HUGE),
    ],
)
def test_a_huge_number_widens_no_limit(solver, rule):
    with pytest.raises(ks.InfeasibleError):
        solver(UNRELATED, 2, rules=[rule])
    for group in combinations(range(4), 2):
        assert ks.evaluate(UNRELATED, group, rules=[rule]).status == "infeasible"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_budgets_with_placeholders_agree_with_exact_fractions(seed):
    rng = np.random.default_rng(seed)
    genes = rng.random((8, 5))
    K = genes @ genes.T / 10
    tenths = rng.integers(-9 * (seed % 2), 30, 8).tolist()
    limit = sum(tenths[:3])
    tenths[7] = int(rng.choice([-1, 1])) * 10 ** int(rng.integers(10, 18))
    side, sign = [("at_most", 1), ("at_least", -1)][seed // 2 % 2]
    rule = ks.Total([float(Fraction(n, 10)) for n in tenths], **{side: limit / 10})
    plans = {group: ks.evaluate(K, group, rules=[rule]) for group in combinations(range(8), 3)}
    keeping = [group for group in plans if sign * sum(tenths[i] for i in group) <= sign * limit]
    assert [group for group, plan in plans.items() if plan.status == "feasible"] == keeping
    best = min(plans[group].objective for group in keeping)
    for solver in SOLVERS:
        assert solver(K, 3, rules=[rule]).objective == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_a_cap_allows_for_the_rounding_of_a_narrow_matrix(solver, dtype):
    K = np.full((4, 4), 0.1, dtype) if dtype is np.float32 else np.full((4, 4), 0.3, dtype)
    cap = 0.1 if dtype is np.float32 else 0.3
    assert float(K[0, 1]) > cap
    population = pickle.loads(pickle.dumps(ks.Population(K)))
    site = ks.Site("Baja", 2, residents=[0])
    for rule in (
        ks.MaxPairKinship,
        ks.MaxSourceKinship,
        partial(ks.MaxPairKinship, residents=True),
    ):
        assert len(solver(population, site, rules=[rule(cap)]).ids) == 2
        with pytest.raises(ks.InfeasibleError):
            solver(population, site, rules=[rule(cap * (1 - 2 * float(np.finfo(dtype).eps)))])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "rule",
    [
        ks.MaxSourceKinship(HUGE),
        ks.MaxPairKinship(HUGE),
        ks.Total([1, 2, 3, 4, 5, 6], at_least=-HUGE, at_most=HUGE),
        ks.Total([1, 2, 3, 4, 5, 6], at_least=4, at_most=HUGE),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_largest_float_is_no_limit(solver, rule):
    K = np.kron(np.eye(2), np.full((3, 3), 0.25)) + np.eye(6) / 4
    plan = solver(K, 2, rules=[rule])
    assert plan.objective == pytest.approx(0.25 + 0.1875)
    assert plan.status == ("optimal" if solver is ks.solve else "feasible")


def test_amounts_and_weights_that_would_overflow_are_refused():
    with pytest.raises(ks.InputError, match="no larger than"):
        ks.solve(UNRELATED, 2, rules=[ks.Total([HUGE, HUGE, 1, 1], at_most=5)])
    with pytest.raises(ks.InputError, match="source_weight must be at most"):
        ks.solve(UNRELATED, 2, source_weight=HUGE)
    with pytest.raises(ks.InputError, match="weight of site 'Baja' must be at most"):
        ks.Site("Baja", 2, weight=HUGE)


@pytest.fixture
def no_search(monkeypatch):
    """The proof has to find the best plan by itself."""
    monkeypatch.setattr(branch_and_bound._Attempt, "_search_for", lambda *_: None)


def every_split(rng, moved):
    """Ten animals' kinships, and the objective of each group of them beside the rest."""
    genes = rng.normal(size=(10, 40))
    K = genes @ genes.T / 80
    objectives = {}
    for group in combinations(range(10), moved):
        rest = np.setdiff1d(range(10), group)
        objectives[group] = K[np.ix_(group, group)].mean() + K[np.ix_(rest, rest)].mean()
    return K, objectives


def two_zoos(rule):
    return ks.Exchange([ks.Group("A", range(5), rules=[rule]), ks.Group("B", range(5, 10))], 10)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("near", "far", "unit"), [(0.3, 1e9, 1e7 + 0.1), (3e-9, None, 0.1), (0, 1e15, 1e12 + 0.1)]
)
def test_a_plan_on_a_limit_is_not_lost_in_the_sum_of_larger_amounts(near, far, unit, sign, seed):
    rng = np.random.default_rng(seed)
    K, objectives = every_split(rng, 6)  # most move, so the proof counts those who stay
    best = min(objectives, key=objectives.get)
    amounts = rng.integers(1, 9, 10) * unit
    amounts[list(best)] = [near, 0, 0, 0, 0, 0]
    low, high = [sign * near, far and sign * far][::sign]
    plan = ks.solve(K, 6, rules=[ks.Total(sign * amounts, at_least=low, at_most=high)])
    assert (plan.status, tuple(plan.indices)) == ("optimal", best)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("huge", [10**10, 10**19])
@pytest.mark.parametrize(("side", "sign"), [("at_most", 1), ("at_least", -1)])
def test_a_members_huge_amount_does_not_blur_its_groups_limit(side, sign, huge, seed):
    rng = np.random.default_rng(seed)
    K, objectives = every_split(rng, 5)
    tenths = [huge, *rng.integers(1, 9, 9).tolist()]
    totals = {group: sum(tenths[i] for i in group) for group in objectives}
    limit = sorted(totals.values())[20]
    rule = ks.Total([sign * n / 10 for n in tenths], **{side: sign * limit / 10})
    best = min(objectives[group] for group in totals if totals[group] <= limit)
    plan = ks.solve(K, two_zoos(rule))
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, abs=1e-12))
