"""What is said beside the verdict when a site is not what the user takes it for."""

import csv
import re
from datetime import date
from pathlib import Path

import pytest

ZOO = """\
id,sire,dam,sex,birth,status,location,local id
1,WILD,WILD,M,1990-04-01,alive,North,0071
2,WILD,WILD,F,1991-04-01,alive,North,0072
3,WILD,WILD,M,1992-04-01,alive,South,A3
4,WILD,WILD,F,1993-04-01,alive,South,A4
5,1,2,M,2000-04-01,alive,North,0075
6,1,2,F,2001-04-01,alive,Paicines,P6
7,3,4,M,2002-04-01,released,Paicines,P7
8,3,4,F,2003-04-01,released,Ridge,R8
9,3,2,F,2004-04-01,alive,South,A9
10,3,4,M,2005-04-01,dead,Paicines,P10
"""
SITE = '[[sites]]\nname = "{}"\nsize = 1\n'
PAICINES = SITE.format("Paicines") + 'residents = { location = "Paicines" }\n'


@pytest.fixture(autouse=True)
def zoo(folder):
    (folder / "zoo.csv").write_text(ZOO)


def notes(result):
    assert result.status == 0, result.err
    return "\n".join(re.findall(r"^Note: (.*)", result.out, re.M))


def suggested(text):
    return re.search(r"give (--.*?) \(in Python", text)[1]


@pytest.mark.parametrize(
    "residents", ['{ location = "Paicines" }', '["6"]', '{ "local id" = ["P6", "P7"] }']
)
def test_residents_that_were_left_out_are_named_and_the_advice_counts_them(
    kinsplit, rules, residents
):
    rules(SITE.format("Release site") + f"residents = {residents}")
    line = "select zoo.csv --rules rules.toml"
    said = notes(kinsplit(line))
    assert "counts 1 resident, but 1 more that matches was left out as shipped" in said
    assert "(7)" in said  # and not the dead 10, nor 8, which is elsewhere
    after = kinsplit(f"{line} {suggested(said)} --json").json
    if residents.startswith("{"):
        assert (after["sites"]["Release site"]["residents"], after["notes"]) == (["6", "7"], [])
    else:
        assert said.endswith("add them to the list too.")


def test_a_comparison_warns_of_them_too(kinsplit):
    result = kinsplit("compare zoo.csv --to Paicines -d 1,2 --methods lia")
    assert "warning: Paicines counts 1 resident, but 1 more" in result.err


def test_an_exclusion_by_location_uses_the_locations(kinsplit):
    line = "select zoo.csv -d 1 --as-of 2004-01-01 --exclude"
    assert "records go on to" in notes(kinsplit(f"{line} location=South"))
    assert notes(kinsplit(f"{line} sex=M")) == ""


def test_an_excluded_resident_is_named_without_that_advice(kinsplit, rules):
    rules(PAICINES)
    said = notes(kinsplit("select zoo.csv --rules rules.toml --include-departed --exclude 7,9"))
    assert said.endswith("1 more that matches was left out as excluded (7).")


def test_a_site_whose_residents_were_all_left_out_is_not_told_to_do_without(kinsplit, rules):
    rules(SITE.format("Ridge") + 'residents = { location = "Ridge" }')
    line = "select zoo.csv --rules rules.toml"
    refusal = kinsplit(line)
    assert refusal.status == 2
    assert "1 that matches was left out" in refusal.err
    assert "Leave it out" not in refusal.err
    assert kinsplit(f"{line} {suggested(refusal.err.split('error:')[1])} --json").json["sites"][
        "Ridge"
    ]["residents"] == ["8"]


@pytest.mark.parametrize("name", ["North", "NORTH", "north."])
def test_an_empty_site_that_is_named_like_a_location(kinsplit, rules, name):
    rules(SITE.format(name))
    said = notes(kinsplit("select zoo.csv --rules rules.toml"))
    assert "no residents, but the source has 3 animals at North." in said
    rules(SITE.format(name) + re.search(r"give it (.*) \(in Python", said)[1])
    after = kinsplit("select zoo.csv --rules rules.toml --json").json
    assert (after["sites"][name]["residents"], after["notes"]) == (["1", "2", "5"], [])


def test_an_empty_site_that_is_named_like_the_location_of_the_released(kinsplit, rules):
    rules(SITE.format("Ridge"))
    assert "1 animal at Ridge was left out" in notes(kinsplit("select zoo.csv --rules rules.toml"))


@pytest.mark.parametrize("name", ["New aviary", "North 2", "Sound"])
def test_a_new_site_gets_no_note(kinsplit, rules, name):
    rules(SITE.format(name))
    assert notes(kinsplit("select zoo.csv --rules rules.toml")) == ""


def test_animals_at_another_spelling_of_the_site(kinsplit, rules):
    Path("zoo.csv").write_text(ZOO.replace("released,Paicines", "alive,PACINES"))
    rules(PAICINES)
    said = notes(kinsplit("select zoo.csv --rules rules.toml"))
    assert said.startswith("1 animal at PACINES (7) counts in the source")


def test_a_date_before_the_locations_matters_only_to_a_plan_that_uses_them(kinsplit, rules):
    rules(PAICINES)
    line = "select zoo.csv --include-departed -d 1 --as-of"
    assert "records go on to 2005-04-01" in notes(kinsplit(f"{line} 2004-01-01 --rules rules.toml"))
    assert notes(kinsplit(f"{line} 2005-04-01 --rules rules.toml")) == ""
    plain = kinsplit(f"{line} 2004-01-01")
    assert notes(plain) == ""
    assert "Locations are the file's last, and not those of 2004-01-01." in plain.out
    rules('[[rules]]\nstay = { not = { location = "North" } }')
    assert "records go on to" in notes(kinsplit(f"{line} 2004-01-01 --rules rules.toml"))


def test_every_output_has_the_date_of_the_ages(kinsplit):
    days = {str(date.today())}
    result = kinsplit("select zoo.csv -d 2 -o a.html -o a.csv")
    record, check = kinsplit("select zoo.csv -d 2 --json").json, kinsplit("check zoo.csv").out
    days.add(str(date.today()))  # midnight may have passed
    assert re.search(r"\(zoo.csv, ages on (\S+)\):", result.out)[1] in days
    assert re.search(r"ages on ([\d-]+)", Path("a.html").read_text("utf-8"))[1] in days
    assert next(csv.DictReader(Path("a.csv").read_text().splitlines()))["age_on"] in days
    assert re.search(r"years on ([\d-]+)", check)[1] in days
    assert record["input"]["ages_on"] in days


def test_ages_from_a_column_are_given_no_date(kinsplit):
    Path("ages.csv").write_text("id,sire,dam,age\n1,WILD,WILD,9\n2,WILD,WILD,8\n3,1,2,1\n")
    text = kinsplit("select ages.csv -d 1").out
    assert "ages on" not in text
    assert "Ages are as the file gives them, with no date." in text


def test_an_old_file_with_nobody_of_the_right_age_points_to_its_last_day(kinsplit):
    line = "select zoo.csv -d 2 --age 0-4"
    refusal = kinsplit(line)
    assert refusal.status == 3
    advice = suggested(refusal.err.split("error:")[1])
    assert advice == "--as-of 2005-04-01"
    assert kinsplit(f"{line} {advice} --json").json["ids"] == ["6", "9"]
    assert "--as-of" not in kinsplit(f"select zoo.csv -d 3 --age 0-4 {advice}").err
    assert "--as-of" not in kinsplit("select zoo.csv -d 2 --move 1 --stay 1").err
    assert advice in notes(kinsplit("select zoo.csv -d 2 --age 5-"))


def test_a_cap_that_leaves_out_the_residents_says_so(kinsplit, rules):
    cap = "[[rules]]\nmax_pair_kinship = 0.125\n"
    line = "evaluate zoo.csv --include-departed --rules rules.toml --ids"
    rules(cap + PAICINES)
    said = notes(kinsplit(f"{line} 5"))
    assert "5 has 0.25 with 6" in said
    rules(cap + re.search(r"give the rule (.*) \(in Python", said)[1] + "\n" + PAICINES)
    strict = kinsplit(f"{line} 5 -o plan.json")
    assert "5 and the resident 6 have 0.25" in strict.out
    assert notes(strict) == ""
    assert kinsplit("evaluate zoo.csv --plan plan.json --json").json["status"] == "infeasible"
    rules(cap + PAICINES)
    assert notes(kinsplit(f"{line} 9")) == ""  # a half sib of both is at the cap, not past it


def test_apart_covers_residents_in_a_rules_file_and_a_saved_plan(kinsplit, rules):
    apart = '[[rules]]\napart = ["5", "6"]\n'
    line = "evaluate zoo.csv --rules rules.toml --ids 5 --json"
    rules(apart + PAICINES)
    assert "Apart names 6 to no effect" in kinsplit(line).err
    rules(f"{apart}residents = true\n{PAICINES}")
    assert kinsplit(f"{line} -o plan.json").json["status"] == "infeasible"
    assert kinsplit("evaluate zoo.csv --plan plan.json --json").json["status"] == "infeasible"


@pytest.mark.slow
def test_the_condors_at_baja(kinsplit, rules, data):
    rules('[[sites]]\nname = "BAJA"\nsize = 8\nresidents = { location = "BAJA" }')
    line = f"select '{data}/condor2016.dbf' --rules rules.toml --method lia --restarts 5"
    said = notes(kinsplit(line))
    assert "BAJA counts 3 residents, but 30 more that match were left out" in said
    after = kinsplit(f"{line} {suggested(said)} --json").json
    assert (len(after["sites"]["BAJA"]["residents"]), after["notes"]) == (33, [])
