"""The next best plans, against enumeration."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from exchange_oracle import KINDS, draw_case
from kinsplit.analysis import alternatives as module
from kinsplit.api.plan import solution_of
from kinsplit.solvers.feasibility.first_plan import find_feasible
from oracle import plain_case, ruled_case, seeds

CASE = plain_case(5, animals=8)


def dropped(earlier, groups):
    return sum(len(set(then) - set(now)) for then, now in zip(earlier, groups, strict=True))


def check_against_enumeration(case, plan, count, differ):
    """Ties may come in any order, so each is checked against those that came before it."""
    left, earlier = list(case.plans()), case.groups(plan)
    found = plan.alternatives(count, differ, time_limit=None)
    for other in [*found, None][:count]:
        left = [groups for groups in left if dropped(earlier, groups) >= differ]
        if other is None:
            assert not left
            break
        earlier = case.groups(other)
        assert earlier in left
        assert other.objective == pytest.approx(min(map(case.objective, left)), abs=case.tolerance)
    return found


@pytest.mark.slow
@pytest.mark.filterwarnings("error:The order of", "error:Time ran out")
@pytest.mark.parametrize("seed", seeds(40))
def test_they_are_those_of_enumeration(seed):
    case = ruled_case(seed)
    if case.best() is not None:
        plan = ks.solve(case.population, case.d, time_limit=None, **case.options)
        for other in check_against_enumeration(case, plan, 4, differ=1 + seed % 3):
            assert other.lower_bound == pytest.approx(plan.objective, abs=case.tolerance)
            if other.objective > case.best() + case.tolerance:
                assert other.status == "feasible"


@pytest.mark.slow
@pytest.mark.filterwarnings("error:The order of", "error:Time ran out")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", seeds(6))
def test_so_are_those_of_exchanges_ranges_and_splits(seed, kind):
    case, differ = draw_case(seed, kind), 1 + seed % 3
    if not (left := list(case.plans)):
        return
    plan = ks.solve(case.population, case.d, time_limit=None, **case.options)
    if solution_of(plan).problem.is_fixed_transfer:
        return
    earlier = case.ends(plan)
    for other in [*plan.alternatives(3, differ, time_limit=None), None][:3]:
        left = [ends for ends in left if np.count_nonzero(np.not_equal(ends, earlier)) >= differ]
        if other is None:
            assert not left
            break
        earlier = case.ends(other)
        assert earlier in left
        assert other.objective == pytest.approx(min(map(case.objective, left)), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_order_rests_on_the_proof_and_not_on_the_search(seed, monkeypatch):
    case = plain_case(seed, animals=9)
    plan = ks.solve(case.population, case.d, **case.options)

    def any_plan(problem, run_control, iterations, seed):
        return module.score(problem, find_feasible(problem, run_control), "tabu", run_control)

    monkeypatch.setattr(module, "tabu_search", any_plan)
    check_against_enumeration(case, plan, 4, differ=1)


def test_every_plan_is_listed_once_and_then_the_list_ends():
    plan = ks.solve(np.eye(4) / 2, [ks.Site("A", 1), ks.Site("B", 1)])
    others = plan.alternatives(50)
    assert len({(one.sites["A"].ids, one.sites["B"].ids) for one in [plan, *others]}) == 12
    assert [one.status for one in others] == ["optimal"] * 11
    assert plan.alternatives(differ=3) == []


def test_an_alternative_says_what_it_is(tmp_path):
    plan = ks.solve(CASE.population, CASE.d, **CASE.options)
    last = plan.alternatives(3, differ=2)[-1]
    assert last.objective > plan.objective
    assert "Proved best" not in str(last)
    assert (
        "Alternative 3. It is proved to be the best group that leaves out at least 2 moves"
        in " ".join(str(last).split())
    )
    last.save(tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert saved["status"] == "feasible"
    assert saved["settings"] == {"rank": 3, "differ": 2, "rank_proved": True}


def test_those_of_an_unproved_plan_claim_nothing_and_may_be_better():
    worst = max(CASE.plans(), key=CASE.objective)[0]
    plan = ks.evaluate(CASE.population, [CASE.ids[row] for row in worst], **CASE.options)
    found = check_against_enumeration(CASE, plan, 3, differ=1)
    assert [(one.status, one.lower_bound) for one in found] == [("feasible", None)] * 3


def test_an_animal_whose_value_is_missing_is_not_moved():
    population = ks.Population(np.eye(3) / 2, animals=pd.DataFrame({"cost": [1, 1, np.nan]}))
    plan = ks.evaluate(population, [0], rules=[ks.Total("cost", at_most=5)])
    assert [one.ids for one in plan.alternatives()] == [("1",)]


def test_an_order_that_is_not_proved_is_said_not_to_be(monkeypatch):
    plan = ks.solve(CASE.population, CASE.d, **CASE.options)
    with pytest.warns(ks.KinsplitWarning, match="Time ran out after 0 alternatives of 5"):
        assert plan.alternatives(time_limit=1e-9) == []
    monkeypatch.setattr(module, "branch_and_bound", partial(module.tabu_search, iterations=50))
    with pytest.warns(ks.KinsplitWarning, match="proved only for the first"):
        assert "It is not proved" in str(plan.alternatives(3, differ=2)[-1])


@pytest.mark.parametrize("option", ["count", "differ", "time_limit"])
def test_a_bad_option_is_named(option):
    with pytest.raises(ks.InputError, match=option):
        ks.solve(np.eye(3) / 2, 1).alternatives(**{option: 0})
