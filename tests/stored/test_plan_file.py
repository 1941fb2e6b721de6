import hashlib
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kinsplit as ks
from kinsplit import read_studbook
from kinsplit.api.plan import solution_of
from kinsplit.api.population import population_data
from kinsplit.stored.plan_file import plan_json, plan_record, read_plan
from kinsplit.stored.rules_file import question_from

# Users keep their plans for good. Never regenerate or edit this file: add one for a new version.
VERSION_1 = Path(__file__).parents[1] / "samples" / "plan_v1.json"


def scored_again(saved, population):
    question = question_from(saved.question, population_data(population), "plan.json")
    return ks.evaluate(population, saved.groups, sites=question.sites, **question.options)


def test_a_version_1_plan_always_opens_and_means_the_same(family):
    saved = read_plan(VERSION_1)
    assert saved.groups == {"North": ("B", "D"), "South": ("C",)}
    plan = scored_again(saved, family)
    assert plan.objective == pytest.approx(saved.objective, abs=1e-15)
    assert (plan.status, len(solution_of(plan).outcomes)) == ("feasible", 10)


def test_no_key_of_version_1_has_gone(site_plan):
    old, new = json.loads(VERSION_1.read_text()), plan_record(solution_of(site_plan))
    assert old.keys() <= new.keys()
    assert old["input"].keys() <= new["input"].keys()
    assert old["sites"]["North"].keys() <= new["sites"]["North"].keys()


def test_a_saved_plan_holds_the_plans_fields_and_scores_the_same(site_plan, example, tmp_path):
    site_plan.save(tmp_path / "plan.json")
    record = json.loads((tmp_path / "plan.json").read_text())
    for name in ("objective", "mk_source", "mk_transfer", "lower_bound", "gap", "status", "method"):
        assert record[name] == getattr(site_plan, name)
    assert [example.ids[row] for row in record["indices"]] == record["ids"] == list(site_plan.ids)
    assert record["settings"] == {"restarts": 20, "seed": 0}
    assert sum(entry["restarts"] for entry in record["local_optima"]) <= 20
    assert record["input"]["simulated"] is True
    again = scored_again(read_plan(tmp_path / "plan.json"), example)
    assert (again.sites, solution_of(again).outcomes) == (
        site_plan.sites,
        solution_of(site_plan).outcomes,
    )


def test_the_input_and_how_it_was_read_are_recorded(tmp_path):
    book = tmp_path / "book.csv"
    book.write_text(
        "id;sire;dam;born;died\n" + "".join(f"{i};;;2001-01-0{i};\n" for i in range(1, 5))
    )
    population = read_studbook(book, delimiter=";").population("2010-01-01", exclude=[4])
    ks.evaluate(population, [1]).save(tmp_path / "plan.json")
    saved = read_plan(tmp_path / "plan.json")
    assert saved.exclude == ("4",)
    recorded = json.loads((tmp_path / "plan.json").read_text())["input"]
    assert recorded["sha256"] == hashlib.sha256(book.read_bytes()).hexdigest()
    assert (recorded["name"], recorded["as_of"]) == ("book.csv", "2010-01-01")
    assert recorded["options"]["delimiter"] == ";"


def test_the_json_is_strict_and_plain_ascii(awkward_plan):
    settings = {"time_limit": math.inf, "seed": np.int64(3)}
    text = plan_json(replace(solution_of(awkward_plan), lower_bound=-math.inf, settings=settings))
    record = json.loads(text, parse_constant=pytest.fail)
    assert (record["lower_bound"], record["gap"]) == (None, None)
    assert record["settings"] == {"time_limit": None, "seed": 3}
    assert record["ids"] == list(awkward_plan.ids)
    assert text.isascii()


def test_the_file_does_not_grow_with_the_population():
    small, large = (
        len(plan_json(solution_of(ks.evaluate(np.eye(n) / 2, [0, 1])))) for n in (5, 1000)
    )
    assert large < small + 100


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_a_shell_or_editor_re_encoded_opens(tmp_path, encoding):
    (tmp_path / "plan.json").write_text(VERSION_1.read_text(), encoding)
    assert read_plan(tmp_path / "plan.json") == read_plan(VERSION_1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3, "sites": None}, "plan format 3.*Upgrade kinsplit"),
        ({"format_version": True}, "'format_version' must be a whole number"),
        ({"format": "other"}, "is not a saved plan"),
        ({"ids": ["A", "C", "D"]}, "not the same animals"),
        ({"ids": [1]}, "ids in quotes"),
        ({"sites": {}}, "no site"),
        ({"sites": {"a": {"ids": ["B"]}, "b": {"ids": ["B"]}}}, "an animal twice"),
        ({"objective": math.nan}, "'objective' must be a number"),
        ({"input": {}}, "'options' is missing"),
        ({"input": {"options": {"unknown_parents": 1}}}, "'unknown_parents' must be text"),
        ({"input": {"options": {"markers": {}}}}, "'marker_weight' is missing"),
        ({"input": {"options": {"markers": {}, "marker_weight": 1}}}, "'options' is missing"),
    ],
)
def test_a_newer_or_damaged_plan_is_refused_with_the_cause(tmp_path, change, cause):
    (tmp_path / "plan.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(ks.InputError, match=f"plan.json .*{cause}"):
        read_plan(tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a saved plan"),
        ("id,sire,dam\n", "not a saved plan"),
        pytest.param("[" * 100_000, "not a saved plan", id="deep"),
        ('{"format": "kinsplit-plan", "ids": [', "not whole JSON"),
        ('{"ids": [], "ids": []}', "'ids' twice"),
    ],
)
def test_other_files_are_refused(tmp_path, text, cause):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(ks.InputError, match=cause):
        read_plan(tmp_path / "plan.json")


def test_random_damage_is_an_input_error_or_moves_nobody_else(tmp_path):
    chance, whole, refused = random.Random(0), VERSION_1.read_bytes(), 0
    for _ in range(300):
        data = bytearray(whole)
        data[chance.randrange(len(data))] = chance.choice(b'"{}[],:1A\xff ')
        (tmp_path / "plan.json").write_bytes(data)
        try:
            groups = read_plan(tmp_path / "plan.json").groups
        except ks.InputError:
            refused += 1
        else:
            assert list(groups.values()) == [("B", "D"), ("C",)]
    assert refused > 100
