"""A mended plan keeps the most moves that any plan can, and is the best of those that do."""

import numpy as np
import pytest

import kinsplit as ks
from exchange_oracle import KINDS, draw_case
from kinsplit.api.mend import mend
from kinsplit.api.plan import solution_of
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.model.revision import EarlierPlan
from kinsplit.solvers import branch_and_bound
from oracle import RESIDENT_RULES, RULES, ruled_case, seeds


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(60))
def test_it_agrees_with_enumeration(seed):
    case = ruled_case(seed, kinds=(*RULES, *RESIDENT_RULES), sites=1 + seed % 3)
    rng = np.random.default_rng(seed)
    problem = Problem(population_data(case.population), case.d, **case.options)
    # The earlier plan had other sizes, and moved some that are now residents or dead.
    drawn = iter(rng.permutation(len(case.K)).tolist() + [None] * 9)
    before = [
        {next(drawn) for _ in range(site.size + rng.integers(-1, 2))} - {None}
        for site in case.sites
    ]
    groups = {
        site.name: [case.ids[row] for row in rows]
        for site, rows in zip(problem.sites, before, strict=True)
    }
    groups[problem.sites[0].name].append("ghost")
    earlier = EarlierPlan("old.json", groups, {"ghost": "died"})

    def kept(plan):
        return sum(len(rows.intersection(group)) for rows, group in zip(before, plan, strict=True))

    plans = list(case.plans())
    if not plans:
        with pytest.raises(ks.InfeasibleError):
            mend("exact", problem, earlier)
        return
    most = max(map(kept, plans))
    best = min(case.objective(plan) for plan in plans if kept(plan) == most)
    exact = mend("exact", problem, earlier)
    assert (exact.status, exact.objective) == ("optimal", pytest.approx(best, abs=case.tolerance))
    searched = mend("lia", problem, earlier, restarts=3)
    assert (searched.status, searched.lower_bound) == ("feasible", None)
    for plan in (exact, searched):
        revision = solution_of(plan).revision
        assert case.feasible(case.groups(plan))
        assert kept(case.groups(plan)) == len(revision.kept) == most
        assert sorted([*revision.kept, *revision.added]) == sorted(plan.ids)
        assert {*revision.kept, *revision.dropped} == {
            one for ids in groups.values() for one in ids
        }


@pytest.mark.parametrize(("inbred", "kept"), [(0, "1"), (1, "0")])
def test_either_site_may_give_up_its_move(inbred, kept):
    K = np.eye(6) / 2
    K[inbred, inbred] = 0.9
    sites = [ks.Site("A", 1), ks.Site("B", 1)]
    problem = Problem(population_data(K), sites, [ks.Count({"id": [0, 1]}, at_most=1)])
    plan = mend("exact", problem, EarlierPlan("old.json", {"A": ["0"], "B": ["1"]}, {}))
    assert (solution_of(plan).revision.kept, plan.status) == ((kept,), "optimal")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_free_sizes_and_exchanges_agree_with_enumeration(seed, kind):
    case = draw_case(seed, kind)
    candidates = list(case.candidates())
    before = candidates[np.random.default_rng(seed).integers(len(candidates))]
    moves = [(row, end) for row, end in enumerate(before) if end != case.origin[row]]
    groups = {name: list(map(str, rows)) for name, rows in case.movers(before).items()}
    problem = Problem(population_data(case.population), case.d, **case.options)
    if not case.plans:
        with pytest.raises(ks.InfeasibleError):
            mend("exact", problem, EarlierPlan("old", groups, {}))
        return
    plan = mend("exact", problem, EarlierPlan("old", groups, {}))
    kept = {ends: sum(ends[row] == end for row, end in moves) for ends in case.plans}
    most = max(kept.values())
    best = min(value for ends, value in case.plans.items() if kept[ends] == most)
    assert kept[case.ends(plan)] == len(solution_of(plan).revision.kept) == most
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, abs=1e-9))


@pytest.mark.slow
@pytest.mark.filterwarnings("error:The order of", "error:Time ran out")
@pytest.mark.parametrize("others", [[], [ks.Site("B", 1)]])
def test_a_range_that_is_taken_size_by_size_is_mended_and_ranked_alike(others, monkeypatch):
    genes = np.random.default_rng(0).normal(size=(8, 40))
    K = genes @ genes.T / 80
    K[0, 0] = 0.9  # so that no good plan moves it
    sites = [ks.Site("A", (1, 2)), *others]
    problem, earlier = Problem(population_data(K), sites), EarlierPlan("old", {"A": ["0"]}, {})
    first = ks.solve(K, sites)

    def objectives():
        plans = [mend("exact", problem, earlier), *first.alternatives(2, time_limit=None)]
        return [plan.objective for plan in plans]

    by_split = objectives()
    monkeypatch.setattr(branch_and_bound, "_MANY_MOVES", 0)
    assert objectives() == pytest.approx(by_split, abs=1e-12)
