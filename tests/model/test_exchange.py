"""What an exchange, a range and a full split mean, and what is refused."""

import math

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks

# Three pairs of full sibs, a pair at each zoo, and one animal that is nowhere.
K = np.pad(np.kron(np.eye(3), [[0.5, 0.25], [0.25, 0.5]]), (0, 1)) + np.diag([0] * 6 + [0.5])
ANIMALS = pd.DataFrame(
    {"location": [*"AABBCC", None], "sex": list("MFMFMFU"), "space": [1, 2, 1, 2, 1, 2, None]}
)
ZOOS = ks.Population(K, animals=ANIMALS)
SWAP = {"A": [2], "B": [0]}


def groups(size=None, rules=()):
    return [
        ks.Group("A", {"id": [0, 1]}, size, rules=rules),
        ks.Group("B", [2, 3]),
        ks.Group("C", [4, 5], weight=2),
    ]


def test_a_plan_has_every_group_with_its_arrivals_and_those_who_remain():
    plan = ks.evaluate(ZOOS, SWAP, sites=ks.Exchange(groups(), 2))
    assert plan.objective == 0.25 + 0.25 + 2 * 0.375
    assert math.isnan(plan.mk_source)
    assert {name: (site.ids, site.residents) for name, site in plan.sites.items()} == {
        "A": (("2",), ("1",)),
        "B": (("0",), ("3",)),
        "C": ((), ("4", "5")),
    }
    assert plan.to_frame()[["origin", "site"]].to_numpy().tolist() == [["A", "B"], ["B", "A"]]


def test_a_column_gives_the_groups_and_an_animal_in_none_does_not_count():
    plan = ks.evaluate(ZOOS, {}, sites=ks.Exchange("location", 2), weighting="sex")
    assert (list(plan.sites), plan.objective, plan.status) == (list("ABC"), 1.125, "feasible")


@pytest.mark.parametrize(
    ("exchange", "broken"),
    [
        (ks.Exchange(groups(), 1), "at most 1 animal moves"),
        (ks.Exchange(groups((3, 4)), 2), "A ends with 3 to 4 animals"),
        (ks.Exchange(groups(), 2, routes={("A", "B"): 0}), "only the given routes are open"),
        (
            ks.Exchange(groups(), 2, routes={("A", "B"): 5, ("B", "A"): 6}, budget=10),
            "the total cost of the moves is at most 10",
        ),
        *(
            (ks.Exchange(groups(rules=[rule]), 2), text)
            for rule, text in [
                (ks.Count({"sex": "M"}, at_least=2), "A ends with at least 2 males"),
                (ks.Total("space", at_most=2), "the total space at A after the moves is at most 2"),
                (ks.Only({"sex": "M"}), "A ends with only males"),
                (ks.Move([1, 4]), "4 must join A, and 1 must leave A"),
                (ks.Stay([0, 2]), "0 must stay at A, and 2 must not join A"),
                (ks.Together([0, 1]), "A ends with all of 0 and 1 or with none"),
                (ks.Apart([1, 2]), "A ends with at most one of 1 and 2"),
                (ks.MaxPairKinship(-1), "no two at A after the moves have a kinship above -1"),
            ]
        ),
    ],
)
def test_a_broken_limit_is_put_in_words(exchange, broken):
    assert ks.evaluate(ZOOS, SWAP, sites=exchange).broken_rules == (broken,)


def test_the_empty_source_of_a_full_split_drops_out():
    plan = ks.evaluate(K[:4, :4], {"A": [0, 2], "B": [1, 3]})
    assert plan.objective == 0.5
    assert math.isnan(plan.mk_source)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: ks.Exchange(groups()[:1], 2), "at least two groups"),
        (lambda: ks.Exchange(["A", "B"], 2), "a list of Groups"),
        (lambda: ks.Exchange(groups() * 2, 2), "More than one group is named A"),
        (lambda: ks.Exchange("location", -1), "max_moves must be at least 0"),
        (lambda: ks.Exchange("location", 2, budget=5), "A budget needs routes"),
        (lambda: ks.Exchange("location", 2, routes=[("A", "B")]), "routes must map"),
        (lambda: ks.Exchange("location", 2, routes={("A", "A"): 1}), "routes must map"),
        (lambda: ks.Exchange("location", 2, routes={("A", "B"): -1}), "must be at least 0"),
        (lambda: ks.Group("A", [0], size=(3, 2)), "runs backwards"),
        (lambda: ks.Group("A", [0], rules=[ks.MaxSourceKinship(1)]), "has no source"),
        (lambda: ks.Site("A", [2, 3]), r"a range \(low, high\)"),
        (lambda: ks.Site("A", (0, 3)), "at least 1"),
        (lambda: ks.solve(K, (2, 7)), "d must be at most 6"),
        (lambda: ks.solve(K, ks.Site("A", 7)), "at least one must stay"),
        (lambda: ks.solve(K, [ks.Site("A", (4, 5)), ks.Site("B", 4)]), "take at least 8"),
        (lambda: ks.solve(ZOOS, ks.Exchange("locaton", 2)), "Did you mean 'location'"),
        (lambda: ks.solve(ZOOS, ks.Exchange("location", 2), source_weight=2), "has no source"),
        (lambda: ks.solve(ZOOS, ks.Exchange("location", 2, 0, {("A", "b"): 1})), "mean 'B'"),
        (lambda: ks.solve(K, ks.Exchange([*groups()[1:], ks.Group("D", [3])], 2)), "has 3 among"),
        (lambda: ks.solve(K, ks.Exchange([*groups()[1:], ks.Group("D", [])], 2)), "needs a size"),
        (lambda: ks.evaluate(ZOOS, {"A": [6]}, sites=ks.Exchange("location", 2)), "in no group"),
        (lambda: ks.evaluate(ZOOS, {"A": [0]}, sites=ks.Exchange("location", 2)), "already"),
        (lambda: ks.evaluate(K, [0], sites=ks.Site("A", (2, 3))), "takes 2 to 3 animals"),
    ],
)
def test_what_cannot_be_meant_is_refused(ask, message):
    with pytest.raises(ks.InputError, match=message):
        ask()


@pytest.mark.parametrize(
    ("exchange", "fact", "rules"),
    [
        (
            ks.Exchange(groups(3), 4),
            "the groups have 6 animals, and their sizes add up to exactly 7",
            ["A ends with exactly 3 animals", "each other group keeps its size"],
        ),
        (
            ks.Exchange(groups(4), 1, size_change=1),
            "the groups' sizes need at least 2 moves",
            ["A ends with exactly 4 animals"],
        ),
        (
            ks.Exchange(groups(rules=[ks.Count({"sex": "M"}, at_least=3)]), 4),
            "at least 3 males are asked for at A, and only 2 can be there",
            ["each group keeps its size", "A ends with at least 3 males"],
        ),
        (
            ks.Exchange(groups(3), 2, 1, {("B", "A"): 7, ("C", "A"): 9}, budget=5),
            "the total cost of the moves may be at most 5, and the least possible is 7",
            ["A ends with exactly 3 animals", "the total cost of the moves is at most 5"],
        ),
    ],
)
def test_a_conflict_names_only_the_rules_that_it_needs(exchange, fact, rules):
    with pytest.raises(ks.InfeasibleError) as caught:
        ks.solve_mip(ZOOS, exchange)
    first, *listed = str(caught.value).splitlines()
    assert fact in first
    assert listed == [f"  - {rule}" for rule in rules]
