"""Proofs on a shortlist of moves, against enumeration."""

import math

import numpy as np
import pytest

import kinsplit as ks
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.simulate import simulate
from kinsplit.solvers import branch_and_bound
from kinsplit.solvers import shortlist as shortlist_module
from kinsplit.solvers.bounds.quick_bound import quick_bound
from kinsplit.solvers.proof import Proof
from kinsplit.solvers.shortlist import MoveBounds
from oracle import plain_case, ruled_case, seeds


def cases(count):
    drawn = (ruled_case(seed) if seed % 3 else plain_case(seed) for seed in seeds(count))
    return [case for case in drawn if case.best() is not None]


@pytest.mark.slow
def test_a_shortlist_holds_exactly_the_plans_that_it_should():
    shortened = 0
    for case in cases(60):
        problem = Problem(population_data(case.population), case.d, **case.options)
        whole, plans = ReducedProblem(problem), sorted(case.plans(), key=case.objective)
        known = np.full(len(case.K), STAYS)
        for site, group in enumerate(plans[min(3, len(plans) - 1)]):
            known[list(group)] = site
        bound = quick_bound(problem, known, RunControl(), 0.02)
        moves = MoveBounds(whole, bound.by_move(lambda: True))
        for counts in (problem.d, 2 * problem.d):
            shortlist = moves.shortlist(moves.limit_for(counts), known)
            assert shortlist.counts <= counts + problem.d
            inside = []
            for groups in plans:
                taken = zip(shortlist.kept, map(list, groups), strict=True)
                if all(kept[whole.class_of[group]].all() for kept, group in taken):
                    inside.append(case.objective(groups))
                else:
                    assert case.objective(groups) >= shortlist.limit
            proof = Proof(shortlist.reduced(), None)
            proof.run(RunControl(threads=1), math.inf)
            found = [tuple(np.flatnonzero(proof.found == site)) for site in range(len(case.sites))]
            assert case.objective(found) == pytest.approx(inside[0], rel=0, abs=case.tolerance)
            shortened += len(inside) < len(plans)
    assert shortened > 30


@pytest.mark.slow
def test_solve_is_honest_when_only_a_shortlist_fits(monkeypatch):
    """There is no search, so that a proof of the wrong plan would show."""
    lists = []
    prove = branch_and_bound._Attempt._prove

    def noted(attempt, shortlist, moves):
        lists.append(shortlist.limit < attempt.objective)
        prove(attempt, shortlist, moves)

    def no_search(attempt, iterations, seconds, narrow=None):
        if iterations is None:
            attempt._run_control._deadline.cancel()

    monkeypatch.setattr(branch_and_bound._Attempt, "_prove", noted)
    monkeypatch.setattr(branch_and_bound._Attempt, "_search_for", no_search)
    monkeypatch.setattr(branch_and_bound, "_LONGEST_BOUND", 0.02)
    statuses = []
    for case in cases(80):
        problem = Problem(population_data(case.population), case.d, **case.options)
        counts = np.count_nonzero(ReducedProblem(problem).upper_bound)
        monkeypatch.setattr(branch_and_bound, "MOST_COUNTS", counts - 1)
        plan = ks.solve(case.population, case.d, **case.options, time_limit=300, threads=1)
        assert case.feasible(case.groups(plan))
        assert plan.lower_bound <= case.best() + case.tolerance
        statuses.append(plan.status)
    assert set(statuses) == {"optimal", "feasible"}
    assert min(lists.count(True), lists.count(False)) > 5


@pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
def test_three_flocks_of_condors_are_proved(data):
    condors = ks.read_studbook(data / "condor2016.csv").population(as_of="2015-12-31")
    flocks = [
        ks.Site(name, 6, residents=condors.animals.index[condors.animals["location"] == name])
        for name in ("BAJA", "ARIZONA", "CALIFORNI")
    ]
    plan = ks.solve(condors, flocks, time_limit=300, threads=1)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(0.2407914666, rel=0, abs=1e-10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The problem is too large")
@pytest.mark.parametrize(
    "question",
    [
        {"d": 8},
        {"d": 8, "rules": [ks.Count({"sex": "F"}, exactly=6), ks.MaxPairKinship(0.1)]},
        {"d": [ks.Site("a", 2), ks.Site("b", 3)]},
    ],
)
def test_a_search_among_the_cheapest_moves_finds_the_best_plan(question, monkeypatch):
    population, searched = simulate(300).population(), []
    best = ks.solve_tabu(population, **question, iterations=20_000, time_limit=None, threads=1)
    search_for = branch_and_bound._Attempt._search_for

    def only_narrow(attempt, iterations, seconds, narrow=None):
        if narrow:
            searched.append(len(narrow.reduced))
            search_for(attempt, iterations, seconds, narrow)

    monkeypatch.setattr(branch_and_bound._Attempt, "_search_for", only_narrow)
    monkeypatch.setattr(branch_and_bound, "MOST_COUNTS", 0)
    monkeypatch.setattr(shortlist_module, "_SEARCHED", 100)
    plan = ks.solve(population, **question, time_limit=None, threads=1)
    assert 0 < max(searched) < 150
    assert plan.objective == pytest.approx(best.objective, rel=0, abs=1e-10)
