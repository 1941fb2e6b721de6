"""What every solver shares: a history, a start and a drawn seed."""

import numpy as np
import pytest

import kinsplit as ks
from exchange_oracle import KINDS, draw_case
from kinsplit.api.methods import METHODS
from kinsplit.example import example_population
from oracle import plain_case, ruled_case, seeds

CASE = plain_case(5, animals=8)


def worst(case):
    groups = max(case.plans(), key=case.objective)
    names = ["transfer"] if isinstance(case.d, int) else [site.name for site in case.d]
    return {n: [case.ids[row] for row in group] for n, group in zip(names, groups, strict=True)}


def check_history(plan, best, tolerance):
    history = plan.history
    assert list(history.columns) == ["seconds", "objective", "lower_bound"]
    assert history.seconds.is_monotonic_increasing
    assert 0 <= history.seconds.iloc[0] <= history.seconds.iloc[-1] <= plan.seconds
    assert history.objective.dropna().is_monotonic_decreasing
    assert history.lower_bound.dropna().is_monotonic_increasing
    assert history.objective.iloc[-1] == plan.objective
    assert not (history.lower_bound > best + tolerance).any()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_history_that_ends_at_its_plan(method):
    plan = METHODS[method](CASE.population, CASE.d, **CASE.options)
    check_history(plan, CASE.best(), CASE.tolerance)
    last = plan.history.lower_bound.iloc[-1]
    assert np.isnan(last) if plan.lower_bound is None else last == plan.lower_bound


@pytest.mark.parametrize("seed", seeds(20))
def test_solve_goes_from_the_worst_start_to_the_best_plan(seed):
    case = ruled_case(seed, animals=8)
    if case.best() is None:
        return
    plan = ks.solve(case.population, case.d, start=worst(case), **case.options)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(case.best()))
    assert plan.history.objective[0] == pytest.approx(max(map(case.objective, case.plans())))
    check_history(plan, case.best(), case.tolerance)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", seeds(4))
def test_so_it_does_in_exchanges_ranges_and_splits(seed, kind):
    case = draw_case(seed, kind)
    if plans := sorted(case.plans, key=case.objective):
        plan = ks.solve(case.population, case.d, start=case.movers(plans[-1]), **case.options)
        values = [case.objective(plans[-1]), case.objective(plans[0])]
        assert plan.history.objective.iloc[[0, -1]].tolist() == pytest.approx(values)
        check_history(plan, values[-1], 1e-9)


@pytest.mark.slow
def test_solve_records_its_bounds_on_the_way_and_never_loses_its_start():
    population = example_population()
    plan = ks.solve(population, 12)
    assert (plan.history.lower_bound < plan.objective - 1e-9).any()
    hurried = ks.solve(population, 12, start=plan, time_limit=1e-9)
    assert hurried.objective == pytest.approx(plan.objective, abs=1e-14)


def test_a_start_that_breaks_a_rule_is_refused():
    with pytest.raises(ks.InputError, match="0 must stay"):
        ks.solve(np.eye(4) / 2, 2, start=[0, 1], rules=[ks.Stay([0])])


@pytest.mark.parametrize("solver", [ks.solve, ks.solve_lia, ks.solve_tabu])
def test_a_drawn_seed_is_recorded_and_repeats_the_plan(solver):
    K = np.diag(np.full(12, 0.5))
    plans = [solver(K, 4, seed=None) for _ in range(3)]
    assert len({plan.seed for plan in plans}) > 1
    assert solver(K, 4, seed=plans[0].seed).ids == plans[0].ids
