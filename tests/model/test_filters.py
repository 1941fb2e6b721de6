"""Filters that are turned round, and filters in the place of ids."""

import json

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api.plan import solution_of
from kinsplit.api.population import population_data
from kinsplit.model.filters import select
from kinsplit.stored.rules_file import question_from
from kinsplit.stored.rules_record import question_record

ANIMALS = pd.DataFrame(
    {
        "sex": list("MFMFUF"),
        "age": [1, 2, 3, 4, 5, 6],
        "location": ["north", "north", "south", "west", "west", None],
    },
    list("abcdef"),
)
POPULATION = ks.Population(np.eye(6) / 2, list("abcdef"), ANIMALS)
NEGATED = [
    ({"location": {"not": "north"}}, "cde", "f", "animals with location other than north"),
    (
        {"location": {"not": ["north", "west"]}},
        "c",
        "f",
        "animals with location other than north or west",
    ),
    ({"age": {"not": (2, 5)}}, "af", "", "animals aged other than 2 to 5"),
    ({"sex": {"not": "M"}}, "bdef", "", "animals other than males"),
    ({"id": {"not": ["a", "b"]}}, "cdef", "", "animals with id other than a or b"),
    (
        {"not": {"sex": "F", "location": "north"}},
        "acde",
        "f",
        "animals other than females with location north",
    ),
    (
        {"sex": "M", "not": {"location": "north"}},
        "c",
        "",
        "males other than animals with location north",
    ),
]


def picked(where):
    selection = select(population_data(POPULATION), where)
    undecided = np.any([np.zeros(6, bool), *selection.undecided.values()], axis=0)
    return "".join(ANIMALS.index[selection.picked]), "".join(ANIMALS.index[undecided])


@pytest.mark.parametrize(("where", "matching", "undecided", "words"), NEGATED)
def test_not_turns_a_filter_round_and_leaves_a_missing_value_open(
    where, matching, undecided, words
):
    assert picked(where) == (matching, undecided)
    assert select(population_data(POPULATION), where).words == words


@pytest.mark.parametrize(("where", "matching", "undecided", "words"), NEGATED)
def test_not_survives_in_a_saved_question(where, matching, undecided, words):
    plan = ks.evaluate(POPULATION, ["c"], rules=[ks.Only(where)])
    record = json.loads(json.dumps(question_record(solution_of(plan).problem)))
    (rule,) = question_from(record, population_data(POPULATION), "plan").rules
    assert picked(rule.where) == (matching, undecided)


@pytest.mark.parametrize("rule", [ks.Move, ks.Stay, ks.Together, ks.Apart])
@pytest.mark.parametrize(
    "males", [{"sex": "M"}, ANIMALS["sex"] == "M", [True, False, True, False, False, False]]
)
def test_a_filter_serves_for_a_rules_ids(rule, males):
    plans = [ks.solve(POPULATION, 2, rules=[rule(who)]) for who in (males, ["a", "c"])]
    by_filter, by_id = (question_record(solution_of(plan).problem) for plan in plans)
    assert by_filter == by_id
    assert plans[0].ids == plans[1].ids


def test_a_filter_serves_for_residents():
    site = ks.Site("north", 1, residents={"location": "north"}, rules=[ks.Move({"age": 4})])
    with pytest.warns(ks.KinsplitWarning, match="does not take in f: location is missing"):
        plan = ks.solve(POPULATION, site)
    assert (plan.sites["north"].residents, plan.ids) == (("a", "b"), ("d",))


def test_a_filter_that_stands_for_nobody_is_refused():
    with pytest.raises(ks.InputError, match="no animal matches residents"):
        ks.solve(POPULATION, ks.Site("north", 1, residents={"age": (50, 60)}))
    with pytest.raises(ks.InputError, match="No animal matches the filter that Move"):
        ks.solve(POPULATION, 1, rules=[ks.Move({"age": (50, 60)})])
