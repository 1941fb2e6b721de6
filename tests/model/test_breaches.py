"""A broken rule names the animals that break it."""

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api.plan import solution_of

K = np.kron(np.eye(3), [[0.5, 0.25], [0.25, 0.5]])
K[2, 3] = K[3, 2] = 0.12500003
ANIMALS = pd.DataFrame({"sex": list("MFMMFF"), "cost": [1, 2, 3000.5, 4, 5, 6]}, list("abcdef"))
POPULATION = ks.Population(K, list("abcdef"), ANIMALS)


def breaches(moving, rule=None, **options):
    site = ks.Site("Baja", len(moving), residents=["a"])
    plan = ks.evaluate(POPULATION, list(moving), sites=site, rules=rule, **options)
    return [outcome.breach for outcome in solution_of(plan).outcomes]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (ks.MaxPairKinship(0.125), "c and d have 0.12500003"),
        (ks.MaxPairKinship(0.2, residents=True), "b and the resident a have 0.25"),
        (ks.MaxSourceKinship(0.37499999), "it is 0.375"),
        (ks.Count({"sex": "M"}, at_most=1), "2 do (ids c and d)"),
        (ks.Count({"cost": 6}, at_least=1), "none do"),
        (ks.Total("cost", at_most=3006), "it is 3,006.5 (3,000.5 for c, 4 for d and 2 for b)"),
        (ks.Only({"sex": "M"}), "b moves to Baja"),
        (ks.Move(["b", "e", "f"]), "e and f stay"),
        (ks.Move(["a"]), "a lives at Baja"),
        (ks.Stay(["b", "e"]), "b moves to Baja"),
        (ks.Together(["b", "e"]), "e stays, and b moves to Baja"),
        (ks.Apart(["c", "d", "e"]), "c and d move to Baja"),
        (ks.Apart(["a", "c", "e"], residents=True), "c moves to Baja, and a lives at Baja"),
        (ks.Stay(["e"]), ""),
    ],
)
def test_each_rule_says_who_breaks_it(rule, words):
    assert breaches("bcd", rule) == [words]


def test_sex_weighting_names_the_group_that_lacks_a_sex():
    assert breaches("cd", weighting="sex") == ["Baja has no female and the source has no male"]


def test_the_printed_plan_shows_enough_digits_to_see_why():
    plan = ks.evaluate(POPULATION, ["c", "d"], rules=[ks.MaxPairKinship(0.125)])
    assert plan.broken_rules == ("no two who move have a kinship above 0.125",)
    assert "-0.00000003  c and d have 0.12500003" in str(plan)
