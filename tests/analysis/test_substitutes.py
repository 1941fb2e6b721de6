import itertools
import tracemalloc

import numpy as np
import pytest

import kinsplit as ks
from kinsplit.simulate import simulate
from oracle import plain_case, ruled_case


def evaluated(case, groups):
    sites = None if isinstance(case.d, int) else case.d
    names = ["transfer"] if sites is None else [site.name for site in sites]
    ids = {
        name: [case.ids[row] for row in group] for name, group in zip(names, groups, strict=True)
    }
    return ks.evaluate(case.population, ids, sites=sites, **case.options)


def enumerated(case, groups):
    """By (mover, substitute), the cost of each swap that keeps the rules."""
    before = set(itertools.chain(*groups))
    costs = {}
    for swapped in filter(case.feasible, case.swaps(groups)):
        after = set(itertools.chain(*swapped))
        (mover,), (substitute,) = before - after, after - before
        cost = case.objective(swapped) - case.objective(groups)
        costs[case.ids[mover], case.ids[substitute]] = cost
    return costs


def check(case, groups):
    plan, expected = evaluated(case, groups), enumerated(case, groups)
    table = plan.substitutes(len(case.K))
    found = table[table["substitute"].notna()]
    costs = {(row.id, row.substitute): row.cost for row in found.itertuples()}
    assert costs == pytest.approx(expected, abs=case.tolerance)

    stranded = table[table["substitute"].isna()]
    assert sorted(stranded["id"]) == sorted(set(plan.ids) - {mover for mover, _ in expected})
    assert stranded["note"].str.startswith("No substitute keeps").all()

    best = plan.substitutes(2).dropna(subset="substitute")
    for mover in plan.ids:
        least = sorted(cost for (name, _), cost in expected.items() if name == mover)[:2]
        rows = best[best["id"] == mover]
        assert list(rows["cost"]) == pytest.approx(least, abs=case.tolerance)
        assert list(rows["rank"]) == [1, 2][: len(least)]


def random_groups(case, seed):
    order = iter(np.random.default_rng(seed).permutation(case.source).tolist())
    return tuple(tuple(sorted(itertools.islice(order, site.size))) for site in case.sites)


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.slow
def test_equals_enumeration_under_rules(seed):
    case = ruled_case(seed)
    plans = list(itertools.islice(case.plans(), 30))
    check(case, plans[seed % len(plans)] if plans else random_groups(case, seed))


@pytest.mark.parametrize("seed", range(200, 250))
def test_only_swaps_that_mend_a_group_which_breaks_rules_are_offered(seed):
    case = ruled_case(seed)
    check(case, random_groups(case, seed))


@pytest.mark.parametrize("seed", range(20))
def test_equals_enumeration_without_rules(seed):
    case = plain_case(seed)
    check(case, random_groups(case, seed))


def test_each_groups_cost_on_a_pedigree_with_swaps_across_the_sexes(example):
    ids = example.ids[:40:5]
    plan = ks.evaluate(example, ids, weighting="sex", source_weight=3)
    table, sex = plan.substitutes(40).iloc[::13], example.animals["sex"]
    assert (sex[table["id"]].to_numpy() != sex[table["substitute"]].to_numpy()).any()
    for row in table.itertuples():
        swapped = [row.substitute if name == row.id else name for name in ids]
        other = ks.evaluate(example, swapped, weighting="sex", source_weight=3)
        assert row.site_cost == pytest.approx(other.mk_transfer - plan.mk_transfer, abs=1e-14)
        assert row.source_cost == pytest.approx(other.mk_source - plan.mk_source, abs=1e-14)
        assert row.cost == pytest.approx(other.objective - plan.objective, abs=1e-14)


def test_an_animal_without_a_substitute_is_told_just_the_rules_that_prevent_one(family):
    rules = [ks.Stay("G"), ks.Move("A"), ks.Together(["B", "C"]), ks.MaxPairKinship(0.3)]
    notes = ks.evaluate(family, list("ABCD"), rules=rules).substitutes().groupby("id")["note"]
    assert notes.first().to_dict() == {
        "A": "No substitute keeps this rule: A must move.",
        "B": "No substitute keeps this rule: B and C go together or not at all.",
        "C": "No substitute keeps this rule: B and C go together or not at all.",
        "D": "",
    }
    rules = [ks.Only({"sex": "M"}), ks.Apart(["B", "C"]), ks.Stay(["D", "E", "H"])]
    (note,) = ks.evaluate(family, ["A"], rules=rules).substitutes()["note"]
    assert note.endswith("these rules together: only males may move; D, E and H must stay.")


@pytest.mark.parametrize("count", [0, -1, 1.5, "3", None])
def test_a_bad_count_is_refused(family, count):
    with pytest.raises(ks.InputError, match="count must be"):
        ks.evaluate(family, ["A"]).substitutes(count)


def test_memory_follows_neither_n_squared_nor_d_times_n():
    population = simulate(10_000, years=5).population()
    plan = ks.evaluate(population, population.ids[::25], rules=[ks.MaxPairKinship(0.9)])
    tracemalloc.start()
    table = plan.substitutes(1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert table["substitute"].notna().sum() == len(plan.ids)
    assert peak < 8 * len(plan.ids) * len(population) / 3
