"""Deciding whether rules can hold, and naming those that conflict."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.population.kinship import base
from kinsplit.simulate import simulate
from kinsplit.solvers.feasibility import conflict, decision, pair_cap
from kinsplit.solvers.feasibility.first_plan import find_feasible
from oracle import RULES, ruled_case, seeds

MOSTLY_CAPS = (*RULES, *("source_cap", "pair_cap") * 4)


@pytest.fixture
def flock():
    animals = pd.DataFrame(
        {
            "sex": list("FFFFFFMMMM"),
            "age": [2, 6, 9, 12, 30, 31, 3, 7, 8, 20],
            "cost": [100.0, 250.5, 300, 400, 500, 600, 700, 800, 900, 1000],
        },
        index=list("abcdefghij"),
    )
    return ks.Population(np.eye(10) / 2, animals.index, animals)


def refusal(population, d, rules=(), **options):
    with pytest.raises(ks.InfeasibleError) as caught:
        find_feasible(Problem(population_data(population), d, rules, **options), RunControl())
    return str(caught.value)


def named_in(message):
    return [line.removeprefix("  - ") for line in message.splitlines() if line.startswith("  - ")]


def has_plan(case):
    return next(case.plans(), None) is not None


def assert_decides(case):
    problem = Problem(population_data(case.population), case.d, **case.options)
    if has_plan(case):
        destination = find_feasible(problem, RunControl())
        sites = range(len(case.sites))
        assert case.feasible([tuple(np.flatnonzero(destination == site)) for site in sites])
        return
    named = named_in(refusal(case.population, case.d, **case.options))
    rule_of = dict(zip([rule.text for rule in problem.compiled_rules], case.rules, strict=True))
    rules = [rule_of[text] for text in named]
    assert not has_plan(case.under(rules))
    for fewer in combinations(rules, len(rules) - 1):
        assert has_plan(case.under(fewer))


@pytest.mark.parametrize("seed", seeds(100))
@pytest.mark.slow
def test_a_plan_is_found_or_a_minimal_conflict_is_named(seed):
    assert_decides(ruled_case(seed))


@pytest.mark.parametrize("seed", seeds(40))
@pytest.mark.slow
def test_caps_on_kinship_are_decided(seed):
    assert_decides(ruled_case(seed, kinds=MOSTLY_CAPS))


@pytest.mark.parametrize("seed", seeds(30))
@pytest.mark.slow
def test_the_ways_for_large_populations_give_the_same_answers(seed, monkeypatch):
    monkeypatch.setattr(decision, "_MOST_COUNTS_TO_PROVE", 0)
    monkeypatch.setattr(decision, "_FIRST_SAMPLE", 1)
    monkeypatch.setattr(decision, "_SAMPLE_PER_PLACE", 1)
    monkeypatch.setattr(pair_cap, "_MOST_ANIMALS", 0)
    monkeypatch.setattr(pair_cap, "_CLIQUES_PER_ANIMAL", 0)
    monkeypatch.setattr(base, "_MOST_FOR_EIGENVALUES", 100 * (seed % 2))
    assert_decides(ruled_case(seed, kinds=MOSTLY_CAPS, animals=7))


@pytest.mark.parametrize("by_proof", [True, False])
@pytest.mark.parametrize("seed", seeds(3))
def test_a_cap_at_a_pedigrees_least_mean_kinship_holds_and_none_below(seed, by_proof, monkeypatch):
    monkeypatch.setattr(decision, "_MOST_COUNTS_TO_PROVE", 100 * by_proof)
    population = simulate(14, seed=seed).population()
    K = population.kinship
    least = min(K[np.ix_(rows, rows)].mean() for rows in combinations(range(len(K)), len(K) - 3))
    stays = (
        find_feasible(
            Problem(population_data(population), 3, [ks.MaxSourceKinship(least)]), RunControl()
        )
        < 0
    )
    assert K[np.ix_(stays, stays)].mean() == pytest.approx(least, rel=1e-10)
    refusal(population, 3, [ks.MaxSourceKinship(least - 1e-9)])


@pytest.mark.parametrize("seed", range(5))
def test_cliques_cover_the_clashing_pairs_and_no_others(seed):
    clash = np.triu(np.random.default_rng(seed).random((70, 70)) < 0.2 * seed, 1)
    covered = {
        pair for clique in pair_cap.cliques(clash | clash.T) for pair in combinations(clique, 2)
    }
    assert covered == set(map(tuple, np.argwhere(clash)))


def test_the_message_gives_the_shortfall_and_only_the_rules_at_fault(flock):
    rules = [ks.Stay("j"), ks.Count({"sex": "F", "age": (6, 30)}, at_least=6), ks.Move("a")]
    assert refusal(flock, 8, rules) == (
        "The rules cannot all hold: at least 6 females aged 6 to 30 are asked for, and only 4 may "
        "move. With 8 to move, no plan keeps this rule:\n"
        "  - at least 6 females aged 6 to 30 move"
    )


@pytest.mark.parametrize(
    ("d", "rules", "fact"),
    [
        (2, [ks.Total("cost", at_most=350)], "at most 350, and the least possible is 350.5"),
        (2, [ks.Total("cost", at_most=1000), ks.Move("j")], "the least possible is 1,100"),
        (2, [ks.Total("cost", at_least=2000)], "at least 2,000, and the most possible is 1,900"),
        (7, [ks.Count({"sex": "F"}, at_most=2)], "2 females are allowed, and at least 3 must"),
        (3, [ks.Count({"sex": "M"}, exactly=1), ks.Only({"sex": "F"})], "and none may move"),
        (5, [ks.Only({"sex": "M"})], "needs 5 to move, and only 4 may"),
        (1, [ks.Only({"age": (50, None)})], "needs 1 to move, and none may"),
        (2, [ks.Move(["a", "b", "c"])], "3 animals must move, and there is room for 2"),
        (ks.Site("Baja", 2, residents=["c"]), [ks.Move("c")], "c must move, but residents"),
        (2, [ks.MaxSourceKinship(0.06)], "mean kinship, now 0.05, cannot"),
        (
            [ks.Site("Baja", 5, rules=[ks.Count({"sex": "M"}, exactly=5)]), ks.Site("Zion", 1)],
            [],
            "5 males are asked for at Baja, and only 4",
        ),
    ],
)
def test_the_helpful_fact(flock, d, rules, fact):
    assert fact in refusal(flock, d, rules).splitlines()[0]


def test_sex_weighting_says_when_a_sex_is_too_few(flock):
    sites = [ks.Site(name, 2) for name in "ABCD"]
    assert "5 groups need a male each, and the source has 4" in refusal(
        flock, sites, weighting="sex"
    )
    assert "a group of one cannot" in refusal(flock, 1, weighting="sex")


def test_a_total_between_whole_amounts_cannot_be_met(flock):
    refusal(flock, 2, [ks.Total([1, *[0] * 9], at_least=0.4, at_most=0.6)])


def test_a_budget_is_kept_closer_than_a_solvers_tolerance(flock):
    amounts = np.sqrt(np.arange(2, 12))
    least = amounts[:3].sum()
    destination = find_feasible(
        Problem(population_data(flock), 3, [ks.Total(amounts, at_most=least)]), RunControl()
    )
    assert list(np.flatnonzero(destination == 0)) == [0, 1, 2]
    refusal(flock, 3, [ks.Total(amounts, at_most=least - 1e-9)])


def test_lack_of_time_is_not_called_infeasible(flock):
    with pytest.raises(TimeoutError, match="There may still be one"):
        find_feasible(Problem(population_data(flock), 2, [ks.Move("a")]), RunControl(1e-9))


def test_a_set_that_there_was_no_time_to_shrink_says_so(flock):
    problem = Problem(population_data(flock), 2, [ks.Move("a"), ks.Stay("a"), ks.Stay("b")])
    hurried, full = (str(conflict.explain(problem, RunControl(limit))) for limit in (1e-9, None))
    assert (len(named_in(hurried)), "may not be smallest" in hurried) == (3, True)
    assert (len(named_in(full)), "may not be smallest" in full) == (2, False)


def test_linear_rules_need_no_matrix(monkeypatch):
    population = simulate(20_000).population()
    monkeypatch.setattr(population_data(population).kinship, "block", None)
    cost = np.random.default_rng(0).integers(100, 100_000, len(population))
    females = population.animals["sex"].to_numpy() == "F"
    least = np.sort(cost[females])[:45].sum() + np.sort(cost[~females])[:5].sum()
    ratio = ks.Count({"sex": "F"}, exactly=45)
    moves = find_feasible(
        Problem(population_data(population), 50, [ratio, ks.Total(cost, at_most=least)]),
        RunControl(),
    )
    assert (cost[moves == 0].sum(), females[moves == 0].sum()) == (least, 45)
    message = refusal(population, 50, [ratio, ks.Total(cost, at_most=least - 1)])
    assert f"the least possible is {least:,}" in message


@pytest.mark.parametrize("price", [1e9, 1e15])
def test_a_prohibitive_price_does_not_raise_the_least_possible(price):
    rng = np.random.default_rng(5)
    cost, mass = rng.integers(50, 990, 12) / 10, rng.integers(1, 50, 12)
    cost[0], low = price, int(np.sort(mass)[-7:-3].sum())
    groups = map(list, combinations(range(12), 4))
    least = min(cost[group].sum() for group in groups if low <= mass[group].sum() <= low + 30)
    rules = [
        ks.Total(cost, at_least=0, at_most=least - 1),
        ks.Total(mass, at_least=low, at_most=low + 30),
    ]
    assert f"the least possible is {least:.12g}." in refusal(np.eye(12) / 2, 4, rules)
