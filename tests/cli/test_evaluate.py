import json

import pytest

import kinsplit as ks
from kinsplit.cli.main import main

THEN, NOW = "book.csv --as-of 2010-04-01", "book.csv --as-of 2020-04-01"
SITES = """
[[sites]]
name = "Wild"
size = 2
residents = { location = "Wild" }
[[sites]]
name = "New site"
size = 1
"""


def population(day="2010-04-01", exclude=()):
    return ks.read_studbook("book.csv").population(day, exclude)


def test_a_group_of_your_own(kinsplit):
    # Two unrelated founders: half of the four kinships among them are 1/2, and the rest 0.
    plan = kinsplit(f"evaluate {THEN} --ids 2 --ids 3 --json").json
    assert (plan["ids"], plan["mk_transfer"], plan["status"]) == (["2", "3"], 0.25, "feasible")


def test_broken_rules_are_named(kinsplit):
    result = kinsplit(f"evaluate {THEN} --ids 2,3 --males 1 --females 2")
    assert result.status == 0
    assert "breaks 1 rule: exactly 2 females move." in result.out


def test_groups_by_site(kinsplit, rules):
    rules(SITES)
    command = f"evaluate {THEN} --rules rules.toml --json --ids Wild=2,3"
    sites = [ks.Site("Wild", 2, residents=[9, 10]), ks.Site("New site", 1)]
    expected = ks.evaluate(population(), {"Wild": [2, 3], "New site": [4]}, sites=sites)
    assert kinsplit(f"{command} --ids 'New site=4'").json["objective"] == expected.objective
    assert "has 2 animals, and not 1" in kinsplit(f"{command} --ids 'New site=4,5'").err
    assert "Did you mean 'New site'" in kinsplit(f"{command} --ids 'new site=4'").err
    assert kinsplit(command).status == 2


def test_a_saved_plan_scores_the_same_on_the_same_studbook(kinsplit, rules):
    rules(f'weighting = "sex"\nsource_weight = 2\n{SITES.replace("size = 1", "size = 2")}')
    flags = "--rules rules.toml --exclude 11 --stay 2 --method lia"
    saved = kinsplit(f"select {THEN} {flags} --json -o plan.json").json
    again = kinsplit(f"evaluate {THEN} --plan plan.json --json").json
    for key in ("objective", "sites", "question"):
        assert again[key] == saved[key]
    assert (again["absent"], again["saved_objective"]) == ({}, saved["objective"])


def test_a_saved_plan_on_a_newer_studbook(kinsplit, folder):
    kinsplit(f"select {THEN} --move 2,3,8 --males 1 --females 2 -o plan.json")
    result = kinsplit(f"evaluate {NOW} --plan plan.json -o now.html")
    assert "8 (died 2015-05-04)" in result.out
    assert "breaks 1 rule: exactly 2 females move." in result.out
    assert "died 2015-05-04" in (folder / "now.html").read_text("utf-8")
    plan = kinsplit(f"evaluate {NOW} --plan plan.json --json").json
    assert plan["absent"] == {"8": "died 2015-05-04"}
    assert plan["objective"] == ks.evaluate(population("2020-04-01"), [2, 3]).objective


def test_a_chick_with_no_cost_yet_does_not_stop_a_saved_plan(kinsplit, rules, folder):
    rules('[[rules]]\ntotal = "cost"\nat_most = 900')
    kinsplit(f"select {THEN} -d 2 --rules rules.toml -o plan.json")
    with (folder / "book.csv").open("a") as book:
        book.write("13,9,10,U,2019-04-01,,Wild,\n")
    assert kinsplit(f"evaluate {NOW} --plan plan.json --json").json["status"] == "feasible"


def test_residents_that_died_and_a_site_with_nobody_left(kinsplit, rules):
    rules(SITES.replace('{ location = "Wild" }', "[8, 9]"))
    kinsplit(f"evaluate {THEN} --rules rules.toml --ids Wild=2,3 --ids 'New site=4' -o plan.json")
    result = kinsplit(f"evaluate {NOW} --plan plan.json --exclude 4")
    assert "4 (excluded)" in result.out
    assert "Also gone, of its residents and those in its rules: 8 (died 2015-05-04)" in result.out
    assert "No animal is left to move to New site" in result.err
    site = ks.Site("Wild", 2, residents=[9])
    expected = ks.evaluate(population("2020-04-01", [4]), [2, 3], sites=site)
    assert f"is now {expected.objective:.10f}" in result.out


def test_a_rules_file_replaces_the_saved_rules(kinsplit, rules):
    kinsplit(f"select {THEN} -d 2 --move 2,3 -o plan.json")
    rules('[[rules]]\napart = [2, 3]\n[[sites]]\nname = "A"\nsize = 2\nresidents = [9]')
    plan = kinsplit(f"evaluate {THEN} --plan plan.json --rules rules.toml --json").json
    assert plan["question"]["rules"] == [{"apart": ["2", "3"]}]
    assert (plan["status"], plan["sites"]["A"]["residents"]) == ("infeasible", ["9"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--ids --plan"),
        ("--ids ,", "at least one animal"),
        ("--ids 2,8", "'8' (died 2015-05-04)"),
        ("--ids 2,2", "more than once"),
        ("--plan book.csv", "not a saved plan"),
        ("--plan plan.json", "No animal in plan.json is in the population: 8 (died"),
        ("--plan plan.json -o plan.json", "overwrite the input"),
        ("--plan edited.json", "edited.json: rule 1: unknown key 'mve'"),
    ],
)
def test_bad_input_exits_with_2(kinsplit, folder, flags, message):
    saved = kinsplit(f"evaluate {THEN} --ids 8 --move 8 --json -o plan.json").json
    (folder / "edited.json").write_text(json.dumps(saved).replace('"move"', '"mve"'))
    result = kinsplit(f"evaluate {NOW} {flags}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_saved_plan_is_scored_on_the_population_that_it_was_made_for(tmp_path, capsys):
    book, plan = str(tmp_path / "book.csv"), str(tmp_path / "plan.json")
    rows = ["id,sire,dam,status", "a,,,alive", "b,,,alive", "c,a,b,alive", "d,,,Loaned"]
    (tmp_path / "book.csv").write_text("\n".join(rows))
    codes = ["--status-codes", "Loaned=departed"]
    assert main(["select", book, "-d1", "--move=d", "--include-departed", *codes, "-o", plan]) == 0
    assert main(["evaluate", book, "--plan", plan, *codes]) == 0
    out, err = capsys.readouterr()
    assert "is still in the population" in out
    assert "was made with" not in err
    main(["evaluate", book, "--plan", plan])
    assert "was made with --status-codes" in capsys.readouterr().err
