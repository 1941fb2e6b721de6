"""MetaMK against a plain version of section 4.1 of Allen et al. 2010, in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from oracle import MATRICES, random_matrix, seeds
from pedigrees import random_pedigree


def plain_metamk(K, d, *, forced=(), barred=(), residents=(), weight=1, source_weight=1):
    """Move whoever leaves the most gene diversity in the two groups together. Of equals, move the
    one with the highest mean kinship in the source, and then the first."""
    K = [[Fraction(entry) for entry in row] for row in K.tolist()]
    moved = list(forced)
    source = [i for i in range(len(K)) if i not in (*residents, *forced)]

    def diversity(group):
        return 1 - sum(K[i][j] for i in group for j in group) / len(group) ** 2

    def merit(i):
        there = diversity([*residents, *moved, i])
        here = diversity([j for j in source if j != i])
        return weight * there + source_weight * here, sum(K[i][j] for j in source), -i

    while len(moved) < d:
        moved.append(max((i for i in source if i not in barred), key=merit))
        source.remove(moved[-1])
    return sorted(moved)


def exact_matrix(rng, n, kind):
    """In whole 1024ths, so that a tie is a tie in floating point too."""
    K = random_matrix(rng, n, kind)
    return np.round(K / np.abs(K).max() * 512) / 1024


@pytest.mark.parametrize("seed", seeds(40))
@pytest.mark.slow
def test_it_follows_the_paper(seed):
    rng = np.random.default_rng([8, seed])
    n = int(rng.integers(4, 17))
    K = exact_matrix(rng, n, MATRICES[seed % len(MATRICES)])
    for d in {1, int(rng.integers(1, n)), n - 1}:
        assert list(ks.solve_metamk(K, d).indices) == plain_metamk(K, d)


@pytest.mark.parametrize("seed", seeds(10))
def test_it_follows_the_paper_on_a_pedigree(seed):
    plain = random_pedigree(seed, 16)
    K = plain.kinship()
    expected = ks.evaluate(K, plain_metamk(K, 6)).objective
    assert ks.solve_metamk(plain.population(), 6).objective == pytest.approx(expected, abs=1e-12)


def test_of_equals_the_highest_mean_kinship_moves():
    # Moving 0 or 1 gives the same objective, but 1 has a relative in the source.
    K = np.array([[4, 0, 0], [0, 6, 3], [0, 3, 7]]) / 8
    assert ks.evaluate(K, [0]).objective == ks.evaluate(K, [1]).objective
    assert ks.solve_metamk(K, 1).ids == ("1",)


@pytest.mark.parametrize("seed", seeds(10))
def test_ties_follow_the_mean_kinship_of_those_still_in_the_source(seed):
    K = exact_matrix(np.random.default_rng([9, seed]), 14, "twins")
    plan = ks.solve_metamk(K, 7, source_weight=0)  # so that ties are many
    assert list(plan.indices) == plain_metamk(K, 7, source_weight=0)


def test_of_animals_that_are_alike_the_first_move():
    assert ks.solve_metamk(np.eye(6) / 2, 3).ids == ("0", "1", "2")


@pytest.mark.parametrize("seed", seeds(30))
def test_it_keeps_move_stay_and_only_and_counts_residents(seed):
    rng = np.random.default_rng([10, seed])
    K = exact_matrix(rng, 16, MATRICES[seed % len(MATRICES)])
    forced, staying, old, residents, _ = (
        part.tolist() for part in np.split(rng.permutation(16), np.cumsum(rng.integers(1, 3, 4)))
    )
    weight, source_weight = rng.choice([1, 1, 4], 2).tolist()
    animals = pd.DataFrame({"age": [30 if i in old else 5 for i in range(16)]})
    plan = ks.solve_metamk(
        ks.Population(K, animals=animals),
        ks.Site("zoo", 6, residents=residents, rules=[ks.Stay(staying)], weight=weight),
        rules=[ks.Move(forced), ks.Only({"age": (None, 10)})],
        source_weight=source_weight,
    )
    assert list(plan.indices) == plain_metamk(
        K,
        6,
        forced=forced,
        barred=staying + old,
        residents=residents,
        weight=weight,
        source_weight=source_weight,
    )


HERD = ks.Population(np.eye(8) / 2, animals=pd.DataFrame({"sex": ["M", "F"] * 4, "cost": 1}))


@pytest.mark.parametrize(
    "rule",
    [
        ks.Count({"sex": "F"}, at_least=1),
        ks.Total("cost", at_most=5),
        ks.Together([0, 1]),
        ks.Apart([0, 1]),
        ks.MaxSourceKinship(0.4),
        ks.MaxPairKinship(0.1),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_other_rules_are_refused_by_name(rule):
    message = f"cannot honour {type(rule).__name__}\\."
    with pytest.raises(ks.InputError, match=message):
        ks.solve_metamk(HERD, 3, rules=[ks.Move(2), rule])
    with pytest.raises(ks.InputError, match=message):
        ks.solve_metamk(HERD, ks.Site("zoo", 3, rules=[rule]))


def test_several_sites_and_sex_weighting_are_refused_by_name():
    with pytest.raises(ks.InputError, match=r"cannot honour several sites.*sex weighting"):
        ks.solve_metamk(HERD, [ks.Site("a", 2), ks.Site("b", 2)], weighting="sex")


@pytest.mark.parametrize(
    "rules", [[ks.Move([0, 1, 2, 3])], [ks.Stay(range(6))], [ks.Move(0), ks.Only({"sex": "F"})]]
)
def test_rules_that_conflict_are_infeasible(rules):
    with pytest.raises(ks.InfeasibleError):
        ks.solve_metamk(HERD, 3, rules=rules)
