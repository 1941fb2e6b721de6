"""Exchanges, ranges and full splits under random rules, against enumeration."""

import math
import operator
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import kinsplit as ks
from exchange_oracle import KINDS, draw_case
from kinsplit import _core
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem
from kinsplit.solvers import branch_and_bound
from kinsplit.solvers.bounds import split_bounds
from kinsplit.solvers.bounds.split_bounds import SplitBounds, convex_slack
from kinsplit.solvers.feasibility.first_plan import find_feasible
from kinsplit.solvers.move_search import MoveSearch
from kinsplit.solvers.proof import Proof
from oracle import seeds

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")

CASES = [(seed, kind) for kind in KINDS for seed in seeds(60 if kind == "exchange" else 25)]
FORMULATIONS = ("simplified", "linear", "quadratic")
CLOSE = 1e-9

case_for = cache(draw_case)


def problem_of(case):
    return Problem(population_data(case.population), case.d, **case.options)


def destination_of(case, ends):
    return np.where(np.array(ends) == case.origin, STAYS, ends)


def checked(case, plan):
    """The plan's objective, once the enumeration agrees that it keeps the rules and scores so."""
    assert case.ends(plan) in case.plans
    assert plan.objective == pytest.approx(case.plans[case.ends(plan)], abs=1e-12)
    return plan.objective


@pytest.mark.slow
def test_the_cases_are_of_every_sort():
    for kind in KINDS:
        cases = [case_for(*drawn) for drawn in CASES if drawn[1] == kind]
        assert 0.1 < np.mean([not case.plans for case in cases]) < 0.6
        assert any(case.weighting == "sex" and case.plans for case in cases)


@pytest.mark.parametrize(("seed", "kind"), CASES)
def test_every_method_against_enumeration(seed, kind):
    case = case_for(seed, kind)
    question, options = (case.population, case.d), case.options
    if not case.plans:
        method = (ks.solve, ks.solve_lia, ks.solve_tabu, ks.solve_metamk, ks.solve_mip)[seed % 5]
        with pytest.raises(ks.InfeasibleError, match="The rules cannot all hold"):
            method(*question, **options)
        return
    best = min(case.plans.values())
    plan = ks.solve(*question, threads=1, **options)
    assert plan.status == "optimal"
    assert checked(case, plan) == pytest.approx(best, abs=CLOSE)
    checked(case, ks.solve_tabu(*question, iterations=300, seed=seed, threads=1, **options))
    pivot = ("best", "first")[seed % 2]
    checked(case, ks.solve_lia(*question, restarts=3, seed=seed, pivot=pivot, threads=1, **options))
    try:
        greedy = ks.solve_metamk(*question, **options)
    except ks.InputError:
        assert not case.feasible(case.origin)  # with no need to move, it can always stop
    else:
        checked(case, greedy)


@pytest.mark.parametrize(("seed", "kind"), CASES)
@pytest.mark.slow
def test_the_bounds_and_the_proof_need_no_help_from_the_search(seed, kind):
    """The search finds these optima by itself, so here the proof starts from the worst plan."""
    case = case_for(seed, kind)
    problem = problem_of(case)
    if not case.plans or not problem.allowed().any():
        return
    assert problem.keeps_rules(find_feasible(problem, RunControl()))
    worst = max(case.plans, key=case.plans.get)
    best = min(case.plans.values())
    search = MoveSearch(problem, RunControl(), destination_of(case, worst))
    bounds = SplitBounds(search, convex_slack(problem, lambda: True), search.first_destination)
    if seed % 2:
        bounds.tune_slack(math.inf, _core.Control(1), math.inf)
    bounds.tighten(math.inf, _core.Control(1))
    assert bounds.value <= best + 1e-12

    # With the cutoff just above the best, nearly all is thrown out, but that must be left.
    moving = [value for ends, value in case.plans.items() if ends != case.origin]
    cutoff = min(moving, default=best) + 1e-7
    proof = Proof(search.reduced, cutoff, cases=bounds.cases(lambda: cutoff, lambda: True))
    proof.run(RunControl(threads=1), math.inf)
    assert proof.closed
    if moving:
        ends = tuple(np.where(proof.found == STAYS, case.origin, proof.found).tolist())
        assert case.plans[ends] == pytest.approx(min(moving), abs=CLOSE)
    else:
        assert proof.found is None


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), [case for case in CASES if case[0] % 5 == 0])
def test_the_integer_models_against_enumeration(seed, kind):
    case = case_for(seed, kind)
    if case.plans:
        formulation = FORMULATIONS[seed // 5 % 3]
        plan = ks.solve_mip(case.population, case.d, formulation=formulation, **case.options)
        assert plan.status == "optimal"
        assert checked(case, plan) == pytest.approx(min(case.plans.values()), abs=CLOSE)


@pytest.mark.parametrize(("seed", "kind"), CASES[::2])
def test_evaluate_judges_any_plan_as_the_enumeration_does(seed, kind):
    case, random = case_for(seed, kind), np.random.default_rng(seed)
    shaped = [ends for ends in case.candidates() if case.fills_sites(ends)]
    for among in filter(None, (shaped, shaped, list(case.plans))):
        ends = among[random.integers(len(among))]
        plan = ks.evaluate(case.population, case.movers(ends), sites=case.d, **case.options)
        assert plan.objective == pytest.approx(case.objective(ends), abs=1e-12)
        assert (plan.status == "feasible") == (ends in case.plans)


@pytest.mark.parametrize(("seed", "kind"), CASES[1::2])
def test_substitutes_are_all_those_that_keep_the_rules(seed, kind):
    case = case_for(seed, kind)
    if not case.plans:
        return
    ends = list(case.plans)[np.random.default_rng(seed).integers(len(case.plans))]
    expected = {}
    for mover, other in np.ndindex(len(ends), len(ends)):
        if ends[mover] != case.origin[mover] == case.origin[other] == ends[other]:
            swapped = list(ends)
            swapped[mover], swapped[other] = ends[other], ends[mover]
            if (value := case.plans.get(tuple(swapped))) is not None:
                expected[str(mover), str(other)] = value - case.plans[ends]
    plan = ks.evaluate(case.population, case.movers(ends), sites=case.d, **case.options)
    table = plan.substitutes(len(ends))
    assert set(table["id"]) == set(plan.ids)
    found = table.dropna(subset="substitute").set_index(["id", "substitute"])["cost"]
    assert found.to_dict() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("seed", "kind"), CASES[::3])
def test_the_bound_for_splits_that_are_too_many_to_list(seed, kind, monkeypatch):
    monkeypatch.setattr(split_bounds, "_MOST_ENTRIES", 0)
    case = case_for(seed, kind)
    problem = problem_of(case)
    if case.plans and problem.allowed().any():
        search, best = MoveSearch(problem, RunControl()), min(case.plans.values())
        bounds = SplitBounds(search, convex_slack(problem, lambda: True), search.first_destination)
        bounds.tighten(best, _core.Control(1))
        assert not bounds.lists_splits
        assert -problem.scale <= bounds.value <= best + 1e-12
        assert bounds.value > -problem.scale or not problem.scale


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(15))
def test_a_range_taken_size_by_size(seed, monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_MANY_MOVES", 0)
    case = case_for(seed, "range")
    if case.plans:
        worst = case.movers(max(case.plans, key=case.plans.get))
        plan = ks.solve(case.population, case.d, start=worst, threads=1, **case.options)
        assert plan.status == "optimal"
        assert checked(case, plan) == pytest.approx(min(case.plans.values()), abs=CLOSE)
        assert not (plan.history["lower_bound"] > plan.objective + CLOSE).any()


def test_the_proof_of_one_size_is_not_in_the_history_as_a_bound_on_all(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_MANY_MOVES", 0)
    monkeypatch.setattr(branch_and_bound._Attempt, "glance", lambda *_: None)
    genes = np.random.default_rng(0).normal(size=(12, 40))
    K = genes @ genes.T / 80
    run_control = RunControl(threads=1)
    plan = branch_and_bound.branch_and_bound(Problem(population_data(K), (2, 5)), run_control, 0)
    assert plan.status == "optimal"
    assert max(report.lower_bound for report in run_control.reports) <= plan.objective + CLOSE


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), CASES[1::8])
def test_alternatives_are_the_next_best(seed, kind):
    case = case_for(seed, kind)
    if case.plans:
        plan = ks.solve(case.population, case.d, threads=1, **case.options)
        plans = [plan, *plan.alternatives(2)]
        assert len({case.ends(one) for one in plans}) == len(plans)
        ranked = sorted(case.plans.values())[:3]
        assert [checked(case, one) for one in plans] == pytest.approx(ranked, abs=CLOSE)


def steps_from(case, ends):
    """The plans that one more move, or one more swap, leads to."""
    for other in case.plans:
        changed = [row for row, end in enumerate(ends) if other[row] != end]
        routes = {(ends[row], other[row]) for row in changed}
        is_swap = len(changed) == 2 and routes == {route[::-1] for route in routes}
        if (len(changed) == 1 or is_swap) and all(ends[row] == case.origin[row] for row in changed):
            yield other


@pytest.mark.parametrize("seed", seeds(60))
def test_metamk_takes_the_best_move_or_swap_each_time(seed):
    noise = np.random.default_rng(seed).uniform(0, 1e-3, (10, 10))  # so that nothing ties
    case = case_for(seed, "exchange")
    noise = noise[: len(case.K), : len(case.K)]
    case = replace(case, K=case.K + noise + noise.T, weights=(1, 2, 1, 3)[: len(case.sizes)])
    if (ends := case.origin) in case.plans:
        while (step := min([ends, *steps_from(case, ends)], key=case.plans.get)) != ends:
            ends = step
        assert case.ends(ks.solve_metamk(case.population, case.d, **case.options)) == ends


@pytest.mark.parametrize(("seed", "kind"), CASES[::2])
def test_no_change_to_one_animal_or_swap_of_two_improves_a_local_optimum(seed, kind):
    case = case_for(seed, kind)
    if not case.plans:
        return
    plan = ks.solve_lia(case.population, case.d, restarts=1, seed=seed, threads=1, **case.options)
    ends = case.ends(plan)
    for other, value in case.plans.items():
        if sum(map(operator.ne, ends, other)) <= (2 if sorted(ends) == sorted(other) else 1):
            assert value >= plan.objective - CLOSE
