"""What each rule and filter means, and what is said when one cannot be used."""

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks


@pytest.fixture
def herd():
    """a and b are full sibs, c is a half sib of both, and the rest are unrelated."""
    K = np.eye(6) / 2
    K[0, 1] = K[1, 0] = 0.25
    K[:2, 2] = K[2, :2] = 0.125
    animals = pd.DataFrame(
        {
            "sex": list("MFFMFM"),
            "age": [1, 6, 30, 30.5, 10, 12],
            "location": ["Boise", "Boise", "Baja", "Baja", "Zion", "Zion"],
            "cost": [0.1, 0.2, 5, 7, 9, -2],
            "weight": [8, 9, 10, 11, 12, np.nan],
            "arrived": pd.to_datetime([f"{year}-06-01" for year in range(2010, 2016)]),
        },
        index=list("abcdef"),
    )
    return ks.Population(K, animals.index, animals)


def broken(population, ids, *rules, **options):
    return ks.evaluate(population, list(ids), rules=rules, **options).broken_rules


@pytest.mark.parametrize(
    ("rule", "keeps", "breaks", "words"),
    [
        (ks.Count({"sex": "F"}, at_least=2), "bc", "ab", "at least 2 females move"),
        (ks.Count({"sex": "male"}, at_most=1), "ab", "ad", "at most 1 male moves"),
        (
            ks.Count({"age": (6, 30)}, exactly=2),
            "bcd",
            "bce",
            "exactly 2 animals aged 6 to 30 move",
        ),
        (ks.Count({}, at_least=2, at_most=3), "ab", "a", "2 to 3 animals move"),
        (
            ks.Total("cost", at_most=0.3),
            "ab",
            "ac",
            "the total cost of those who move is at most 0.3",
        ),
        (
            ks.Total([1, 2, 3, 4, 5, -6], at_least=3),
            "ab",
            "ef",
            "the total amount of those who move is at least 3",
        ),
        (ks.Only({"sex": "F"}), "bc", "ab", "only females may move"),
        (ks.Move(["a", "b"]), "abc", "ac", "a and b must move"),
        (ks.Stay("a"), "bc", "ab", "a must stay"),
        (ks.Together(["a", "b", "c"]), "de", "ab", "a, b and c go together or not at all"),
        (ks.Apart(["a", "b", "c"]), "ad", "ac", "at most one of a, b and c moves"),
        (ks.MaxPairKinship(0.125), "ac", "ab", "no two who move have a kinship above 0.125"),
        (ks.MaxSourceKinship(0.125), "ab", "ad", "the source's mean kinship is at most 0.125"),
    ],
)
def test_each_rule(herd, rule, keeps, breaks, words):
    assert broken(herd, keeps, rule) == ()
    assert broken(herd, breaks, rule) == (words,)
    assert ks.evaluate(herd, list(breaks), rules=[rule]).status == "infeasible"


@pytest.mark.parametrize(
    ("where", "picked"),
    [
        ({"age": (6, 30)}, "bcef"),
        ({"age": (None, 6)}, "ab"),
        ({"age": (30, None)}, "cd"),
        ({"age": [6, 30]}, "bc"),
        ({"age": 10}, "e"),
        ({"location": ["Baja", "Zion"], "sex": "F"}, "ce"),
        ({"arrived": ("2011-06-01", "2013-01-01")}, "bc"),
        ({"id": ["a", "f"]}, "af"),
        ([True, False, False, True, False, False], "ad"),
        (pd.Series([True, True, False, False, False, False], index=list("fedcba")), "ef"),
    ],
)
def test_filters(herd, where, picked):
    assert "".join(name for name in herd.ids if not broken(herd, name, ks.Only(where))) == picked


def test_rules_given_to_a_site_cover_that_site_and_others_cover_all(herd):
    groups = {"Baja": ["a", "c"], "Zion": ["b"]}
    one_female = ks.Count({"sex": "F"}, at_most=1)
    sites = [ks.Site("Baja", 2, rules=[one_female, ks.Move("b")]), ks.Site("Zion", 1)]
    rules = [one_female, ks.Apart(["a", "b"]), ks.Together(["a", "b"]), ks.MaxPairKinship(0.2)]
    assert ks.evaluate(herd, groups, sites=sites, rules=rules).broken_rules == (
        "at most 1 female moves",
        "a and b go together or not at all",
        "b must move to Baja",
    )


def test_residents_count_at_their_site_and_weights_multiply(herd):
    site = ks.Site("Baja", 1, residents=["a"], weight=2)
    plan = ks.evaluate(herd, ["b"], sites=site, source_weight=3)
    assert (plan.mk_transfer, plan.mk_source) == pytest.approx((1.5 / 4, 2 / 16))
    assert plan.objective == pytest.approx(2 * 1.5 / 4 + 3 * 2 / 16)


def test_sex_weighting_by_hand(herd):
    among_males, between, among_females = 0.5, (0.25 + 0.125) / 2, (1 + 0.25) / 4
    plan = ks.evaluate(herd, list("abc"), weighting="sex")
    assert plan.mk_transfer == pytest.approx((among_males + 2 * between + among_females) / 4)
    assert "a male and a female" in broken(herd, "bc", weighting="sex")[0]


def test_sex_weighting_says_what_to_do_with_unknown_sex(herd):
    herd.animals.loc["d", "sex"] = "U"
    with pytest.raises(ks.InputError, match=r"that of d is unknown.*exclude"):
        ks.solve_lia(herd, 2, weighting="sex")


def test_a_missing_value_matters_only_for_an_animal_that_could_move(herd):
    for rule in (ks.Total("weight", at_most=20), ks.Count({"weight": (9, None)}, at_least=1)):
        with pytest.raises(ks.InputError, match="needs the weight of f"):
            ks.solve_lia(herd, 2, rules=[rule])
        assert "f" not in ks.solve_lia(herd, 2, rules=[rule, ks.Stay("f")]).ids


def test_a_value_that_no_animal_has_is_pointed_out(herd):
    with pytest.warns(ks.KinsplitWarning, match="Did you mean 'Boise'"):
        broken(herd, "a", ks.Only({"location": "Bois"}))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ks.Only({"locaton": "Baja"}), "Did you mean 'location'"),
        (lambda: ks.Total("cots", at_most=1), "Did you mean 'cost'"),
        (lambda: ks.Move(["A"]), "Move names 'A'.*Did you mean 'a'"),
        (lambda: ks.Total("location", at_most=1), "needs numbers in location"),
        (lambda: ks.Total([1, 2], at_most=1), "one value for each of the 6 animals"),
        (lambda: ks.Total([np.inf] * 6, at_most=1), "must be finite"),
        (lambda: ks.Total("cost", at_most=np.nan), "finite number"),
        (lambda: ks.Only({"age": (30, 6)}), "runs backwards"),
        (lambda: ks.Only({"location": ("Baja", "Zion")}), "use a list"),
        (lambda: ks.Only({"location": ("2000-01-01", None)}), "not read as dates"),
        (lambda: ks.Only({"sex": "X"}), "M, F or U"),
        (lambda: ks.Only([1, 0, 0, 1, 0, 0]), "True and False"),
        (lambda: ks.Count({"sex": "F"}), "needs a limit"),
        (lambda: ks.Count({"sex": "F"}, exactly=1, at_most=2), "not both"),
        (lambda: ks.Count({"sex": "F"}, at_least=3, at_most=2), "is above"),
        (lambda: ks.Count({"sex": "F"}, at_least=1.5), "whole number"),
        (lambda: ks.Count({"sex": "F"}, at_most=-1), "at least 0"),
        (lambda: ks.MaxPairKinship("0.1"), "finite number"),
        (lambda: "females", "list of rules"),
    ],
)
def test_a_rule_that_cannot_be_used_says_why(herd, make, message):
    with pytest.raises(ks.InputError, match=message):
        ks.solve_lia(herd, 2, rules=[make()])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ks.Site("", 1), "name must be text"),
        (lambda: ks.Site("Baja", 0), "at least 1"),
        (lambda: ks.Site("Baja", 1, weight=-1), "at least 0"),
        (lambda: ks.Site("Baja", 1, residents=["z"]), "no such animal"),
        (lambda: ks.Site("Baja", 5, residents=["a", "b"]), "take 5 animals, but the source has 4"),
        (lambda: [ks.Site("Baja", 1)] * 2, "More than one site is named Baja"),
        (lambda: [ks.Site(name, 1, residents="a") for name in "XY"], "a among its residents"),
    ],
)
def test_a_site_that_cannot_be_used_says_why(herd, make, message):
    with pytest.raises(ks.InputError, match=message):
        ks.solve_lia(herd, make())


@pytest.mark.parametrize(
    ("ids", "sites", "message"),
    [
        ([], None, "at least one animal"),
        (["a", "a"], None, "a more than once"),
        (["z"], None, "no such animal"),
        (["a"], ks.Site("Baja", 1, residents=["a"]), "Residents cannot move"),
        (["a"], ks.Site("Baja", 2), "takes 2 animals"),
        (["a"], [ks.Site("Baja", 1), ks.Site("Zion", 1)], "must map"),
        ({"Zion": ["a"]}, ks.Site("Baja", 1), "the sites are Baja"),
    ],
)
def test_a_group_that_cannot_be_evaluated_says_why(herd, ids, sites, message):
    with pytest.raises(ks.InputError, match=message):
        ks.evaluate(herd, ids, sites=sites)


def test_metamk_refuses_other_rules_by_name(herd):
    with pytest.raises(ks.InputError, match="cannot honour Apart and MaxPairKinship"):
        ks.solve_metamk(herd, 2, rules=[ks.Stay("a"), ks.Apart("b"), ks.MaxPairKinship(0.1)])


def small_flock(**columns):
    return ks.Population(np.eye(4) / 2, animals=pd.DataFrame(columns))


@pytest.mark.parametrize("wanted", [[2, 9], 2])
def test_a_list_or_a_value_is_not_taken_for_a_range_of_ages(wanted):
    flock = small_flock(age=[1.5, 2.5, 8.25, 9.75])
    with pytest.raises(ks.InputError, match="give a range"):
        ks.evaluate(flock, [0], rules=[ks.Count({"age": wanted}, at_most=0)])


def test_a_number_that_no_animal_has_gets_a_warning():
    rules = [ks.Count({"pen": [1, 5]}, exactly=1)]
    with pytest.warns(ks.KinsplitWarning, match="No animal has pen exactly 5"):
        assert ks.evaluate(small_flock(pen=[1, 2, 3, 4]), [0, 1], rules=rules).broken_rules == ()


def test_a_rule_on_sex_where_none_is_known_is_bad_input():
    with pytest.raises(ks.InputError, match="none is known"):
        ks.solve(np.eye(4), 2, rules=[ks.Count({"sex": "F"}, exactly=1)])


def test_true_and_false_are_not_taken_for_ids():
    with pytest.raises(ks.InputError, match="Ids are needed"):
        ks.Site("north", 1, residents=[True, "a"])
