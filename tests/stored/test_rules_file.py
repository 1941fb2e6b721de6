import json
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.stored.rules_file import question_from, read_rules
from kinsplit.stored.rules_record import question_record

SAMPLE = Path(__file__).parents[1] / "samples" / "rules_v1.toml"
IDS = ["1", "007", "Zoë", *map(str, range(4, 14))]


@pytest.fixture
def animals():
    return pd.DataFrame(
        {
            "sex": list("MFFMFMFMFMFMF"),
            "age": np.arange(3.0, 42, 3),
            "location": ["North", "Süd"] * 5 + ["Baja", "Baja", "Ridge"],
            "cost": np.arange(100, 1400, 100),
            "health": ["good"] * 8 + ["poor"] * 2 + ["good"] * 3,
            "hatched": pd.date_range("2012-01-01", periods=13, freq="-365D"),
            "tame": np.arange(13) % 3 == 0,
        },
        index=IDS,
    )


@pytest.fixture
def population(animals):
    return ks.Population(np.eye(13) / 2, IDS, animals)


@pytest.fixture
def read(tmp_path, population):
    def read(text, population=population):
        path = tmp_path / "rules.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_rules(path, population_data(population))

    return read


def problem_of(question, population):
    sites = list(question.sites) or 2
    return Problem(
        population_data(population),
        sites,
        question.rules,
        question.weighting,
        question.source_weight,
    )


def meaning(problem):
    """All that the solvers see of a problem."""
    groups = [(group.base.tolist(), group.weight) for group in problem.groups]
    compiled_rules = [
        (need.sites, need.pair_cap, need.source_cap, [limit_meaning(x) for x in need.constraints])
        for need in problem.compiled_rules
    ]
    sites = [(site.name, site.size) for site in problem.sites]
    return sites, problem.weighting, groups, compiled_rules


def limit_meaning(limit):
    return limit.animals.tolist(), limit.amounts.tolist(), limit.sites, limit.low, limit.high


def test_version_1_means_what_it_always_has(population):
    expected = Problem(
        population_data(population),
        [
            ks.Site(
                "Río Baja",
                3,
                residents=[11, 12],
                weight=0.5,
                rules=[ks.Count({"sex": "M"}, exactly=1)],
            ),
            ks.Site("Ridge", 2, residents=[13], rules=[ks.Only({"id": [1, 4, 5, 6]})]),
        ],
        [
            ks.Count({"sex": "F", "age": (6, 30)}, at_least=2, at_most=5),
            *(ks.Count({"location": at}, at_most=4) for at in ("North", "Süd", "Baja", "Ridge")),
            ks.Total("cost", at_least=100, at_most=20_000.5),
            ks.Total([2, 1.5, 1] + [0] * 10, at_most=4),
            ks.Only({"location": ["North", "Süd"], "hatched": ("2001-01-01", None)}),
            ks.Move([1, "007"]),
            ks.Stay([9, 10]),
            ks.Together([4, 5]),
            ks.Apart(["Zoë", 6]),
            ks.MaxSourceKinship(0.4),
            ks.MaxPairKinship(0.125),
        ],
        "sex",
        2,
    )
    assert meaning(
        problem_of(read_rules(SAMPLE, population_data(population)), population)
    ) == meaning(expected)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_as_editors_save_them(read, population, encoding, ending):
    saved = SAMPLE.read_text("utf-8").replace("\n", ending).encode(encoding)
    clean = read_rules(SAMPLE, population_data(population))
    assert meaning(problem_of(read(saved), population)) == meaning(problem_of(clean, population))


def test_a_windows_code_page_is_read_with_a_warning(read):
    with pytest.warns(ks.KinsplitWarning, match="read as cp1252"):
        question = read(SAMPLE.read_text("utf-8").encode("cp1252"))
    assert question.sites[0].name == "Río Baja"


RULE = "format_version = 1\n[[rules]]\n"
SITE = 'format_version = 1\n[[sites]]\nname = "A"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must be: format_version = 1"),
        ("format_version = 3\nnew = 1", "reads up to version 2. Upgrade"),
        ("format_version = '1'", "a whole number without quotation marks, not '1'"),
        ("format_verison = 1", "Did you mean 'format_version'"),
        ("format_version = 1\n[[rule]]\nmove = 1", "Did you mean 'rules'"),
        ("format_version = 1\n[rules]\nmove = 1", r"\[\[rules\]\], in double brackets"),
        ("format_version = 1\nmove = [1]", r"starts with a line \[\[rules\]\]"),
        ("format_version = 1\nweighting = 'sexes'", "weighting must be"),
        ("format_version = 1\nsource_weight = -1", "source_weight must be at least 0"),
        (RULE, "rule 1: a rule needs one of count"),
        (RULE + "cuont = {}", "Did you mean 'count'"),
        (
            RULE + "count = {}\natleast = 1",
            "rule 1: unknown key 'atleast'. Did you mean 'at_least'",
        ),
        (RULE + "count = {}", "needs a limit"),
        (RULE + "count = {}\nat_most = 1.5", "whole number"),
        (RULE + "count = 4", "count takes a filter"),
        (RULE + "count = {}\nper = 'locaton'\nat_most = 1", "Did you mean 'location'"),
        (RULE + "total = 'cost'\nexactly = 1", "unknown key 'exactly'"),
        (RULE + "total = 'cots'\nat_most = 1", "rule 1: .*Did you mean 'cost'"),
        (RULE + "total = 500", "total takes a column"),
        (RULE + "total = 'cost'\nat_most = 20,000", "no comma"),
        (RULE + "move = [1]\nstay = [4]", "separate rules"),
        (RULE + "move = [1]\nweighting = 'sex'", "belongs at the top"),
        (RULE + "move = [7, 99]", "names '99'"),
        (RULE + "move = [007]", 'line 3.*"007"'),
        (RULE + "move = [1E1]", "ids in quotes"),
        (RULE + "move = [\u201c1\u201d]", "not curly"),
        (RULE + "only = { id = ['zoë'] }", "Did you mean 'Zoë'"),
        (RULE + "only = { age = [6, 30] }", "could be a range or two values"),
        (RULE + "only = { age = { form = 6 } }", "range for age: .*Did you mean 'from'"),
        (RULE + "only = { age = { from = 9, to = 6 } }", "runs backwards"),
        (RULE + "only = { health = { to = 2020-01-01 } }", "health is not read as dates"),
        (RULE + "max_pair_kinship = '0.1'", "max_pair_kinship must be a finite number"),
        (SITE, "site 'A': a site needs a size"),
        (SITE + "size = 0", "at least 1"),
        (SITE + "size = 1\nresident = [1]", "Did you mean 'residents'"),
        (SITE + "size = 1\nresidents = { age = { from = 99 } }", "no animal matches residents"),
        (SITE + "size = 1\n[[sites.rules]]\nmove = 1\nweight = 2", "rule 1: .*belongs to a site"),
        ("{\\rtf1 format_version = 1}", "rich text"),
        (b"PK\x03\x04\0\0\0\x08\xff\xfe", "not plain text"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="nested"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(ks.InputError, match=rf"(?s)^rules\.toml: .*{message}"):
        read(text)


@pytest.mark.slow
def test_any_value_in_any_place_is_read_or_refused(population, recwarn):
    def places(node):
        for key in range(len(node)) if isinstance(node, list) else list(node):
            yield node, key
            if isinstance(node[key], list | dict):
                yield from places(node[key])

    record = tomllib.loads(SAMPLE.read_text("utf-8"))
    odd = [None, True, -1, 10**400, np.nan, "x", date(2020, 1, 1), [], [[1]], {}, {"to": []}]
    random, refused = np.random.default_rng(0), 0
    for node, key in list(places(record)):
        kept = node[key]
        for choice in random.choice(len(odd), 2, replace=False):
            node[key] = odd[choice]
            try:
                problem_of(question_from(record, population_data(population), "rules"), population)
            except ks.InputError:
                refused += 1
        node[key] = kept
    assert refused > 100


def test_per_covers_only_the_values_in_the_filter(read):
    text = RULE + "count = { location = ['North', 'Baja'], sex = 'F' }\nper = 'location'\n"
    assert [rule.where for rule in read(text + "at_least = 1").rules] == [
        {"location": "North", "sex": "F"},
        {"location": "Baja", "sex": "F"},
    ]


def test_a_filter_that_cannot_decide_or_matches_nobody_warns(read, animals):
    with pytest.warns(ks.KinsplitWarning, match="stay has no effect"):
        assert read(RULE + "stay = { age = { from = 99 } }").rules == ()
    animals.loc["4", "health"] = None
    with pytest.warns(ks.KinsplitWarning, match="does not take in 4: health is missing"):
        question = read(
            RULE + "stay = { health = 'poor' }", ks.Population(np.eye(13), IDS, animals)
        )
    assert question.rules == (ks.Stay([9, 10]),)


def test_an_animal_without_an_amount_is_not_taken_as_free(read, population):
    with pytest.raises(ks.InputError, match="needs the amount of 007"):
        problem_of(read(RULE + "total = { 1 = 5 }\nat_most = 9"), population)


def test_rules_made_in_python_come_back_from_json(population, animals):
    rules = [
        ks.Count(animals["age"].iloc[::-1] > 20, at_least=np.int64(1)),
        ks.Count(np.zeros(13, bool), at_most=0),
        ks.Count({"age": [6, 30.0], "tame": [True, False]}, exactly=1),
        ks.Count({"age": (np.float32(6), np.inf), "tame": np.True_}, at_most=3),
        ks.Count({"hatched": (None, pd.Timestamp("2005-06-01")), "id": [4, 10]}, at_most=1),
        ks.Only({"location": {"North", "Süd"}, "cost": np.array([100, 200, 300])}),
        ks.Total(animals["cost"] / 7, at_most=np.float64(900)),
        *read_rules(SAMPLE, population_data(population)).rules,
    ]
    problem = Problem(
        population_data(population),
        list(read_rules(SAMPLE, population_data(population)).sites),
        rules,
        "sex",
        0.3,
    )
    record = json.loads(json.dumps(question_record(problem), allow_nan=False))
    again = problem_of(question_from(record, population_data(population), "plan.json"), population)
    assert meaning(again) == meaning(problem)
    assert question_record(again) == record


def test_a_saved_question_fits_a_newer_studbook(population, animals):
    rules = [ks.Together([4, 5, 6]), ks.Move([5]), ks.Total(np.ones(13), at_most=3)]
    record = question_record(
        Problem(population_data(population), ks.Site("A", 3, residents=[12, 13]), rules)
    )
    animals = animals.rename(index={"5": "chick", "13": "egg"})
    newer = ks.Population(np.eye(13) / 2, animals.index, animals)
    gone = []
    question = question_from(record, population_data(newer), "plan.json", gone)
    assert set(gone) == {"5", "13"}
    assert question.sites[0].residents == ("12",)
    plan = ks.evaluate(newer, [1, 4, 7], sites=question.sites, rules=question.rules)
    assert plan.broken_rules == ("4 and 6 go together or not at all",)
