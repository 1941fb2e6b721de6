"""Filters in place of ids, for exclusions and for a group that is scored."""

import pandas as pd
import pytest

import kinsplit as ks

TABLE = pd.DataFrame(
    {
        "id": list("abcde"),
        "sire": "WILD",
        "dam": "WILD",
        "sex": list("MFMFM"),
        "alive": [1, 1, 1, 1, 0],
        "location": ["North", "North", "South", "South", "North"],
    }
)


@pytest.mark.parametrize(
    ("exclude", "left"),
    [
        ({"location": "North"}, "cd"),
        ({"not": {"sex": "F"}}, "bd"),
        ([{"location": "North", "sex": "M"}, "d"], "bc"),
        ([True, False, False, True], "bc"),
        (pd.Series([True, False, False, False], list("dcba")), "abc"),
    ],
)
def test_exclude_takes_a_filter(exclude, left):
    assert ks.read_studbook(TABLE).population(exclude=exclude).ids == tuple(left)


@pytest.mark.parametrize(
    ("exclude", "words"),
    [
        ({"location": ["North", "Sooth"]}, "Did you mean 'South'"),
        ({"known_ancestry": (0, 0.5)}, "Only rule"),
        ([True, False], "each of the 4 animals"),
    ],
)
def test_a_doubtful_exclusion_is_refused(exclude, words):
    with pytest.raises(ks.InputError, match=words):
        ks.read_studbook(TABLE).population(exclude=exclude)


def test_a_group_or_a_start_may_be_a_filter():
    population = ks.read_studbook(TABLE).population()
    north = {"location": "North"}
    assert ks.evaluate(population, north).ids == ("a", "b")
    assert ks.evaluate(population, {"Baja": {"sex": "F"}}).sites["Baja"].ids == ("b", "d")
    assert ks.evaluate(population, north, sites=ks.Site("Baja", 2)).ids == ("a", "b")
    assert list(ks.evaluate(population, {"location": ["a"]}).sites) == ["location"]
    assert ks.solve_mip(population, 2, start=north).status == "optimal"
    with pytest.raises(ks.InputError, match="a moves"):
        ks.solve_mip(population, 2, start=north, rules=[ks.Stay("a")])
