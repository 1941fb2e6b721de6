"""Ranges of sizes and full splits on the command line."""

from itertools import product

import pytest

import kinsplit as ks


def sizes(record):
    return [len(site["ids"]) for site in record["sites"].values()]


def test_a_range_takes_the_best_of_its_sizes(kinsplit):
    found = kinsplit("select book.csv -d 2-4 --json -o plan.json").json
    each = [kinsplit(f"select book.csv -d {d} --json").json["objective"] for d in (2, 3, 4)]
    assert found["objective"] == pytest.approx(min(each), abs=1e-12)
    assert found["format_version"] == 2
    for command in ("evaluate", "select"):
        again = kinsplit(f"{command} book.csv --plan plan.json --json")
        assert again.json["question"]["sites"][0]["size"] == {"from": 2, "to": 4}
        assert again.json["ids"] == found["ids"]
        assert "warning" not in again.err


def test_those_named_are_placed_and_no_others(kinsplit):
    chicks, pop = ["5", "6", "7", "11"], ks.read_studbook("book.csv").population()
    flags = "--to Wild --new-sites Cove --each 1-3"
    found = kinsplit(f"select book.csv --place {','.join(chicks)} {flags} --json").json
    sites = [ks.Site("Wild", (1, 3), residents=["9", "10"]), ks.Site("Cove", (1, 3))]
    every = [
        {s.name: [c for c, to in zip(chicks, ends, strict=True) if to is s] for s in sites}
        for ends in product(sites, repeat=4)
        if len(set(ends)) == 2
    ]
    best = min(ks.evaluate(pop, plan, sites=sites).objective for plan in every)
    assert (found["ids"], found["objective"]) == (chicks, pytest.approx(best, abs=1e-12))


def test_a_filter_places_none_that_is_there_already(kinsplit):
    result = kinsplit("select book.csv --place cost=900- --to Wild --json")
    assert result.json["ids"] == ["11", "Zoë"]
    assert "live at the sites already: 9 and 10" in result.err


def test_d_is_the_total_over_several_sites(kinsplit):
    first = kinsplit("select book.csv --new-sites A,B -d 3 --json -o plan.json").json
    assert sorted(sizes(first)) == [1, 2]
    mended = kinsplit("select book.csv --plan plan.json -d 4 --json").json
    assert (sum(sizes(mended)), mended["revision"]["dropped"]) == (4, {})


@pytest.mark.parametrize("each", ["", "--each 4-6"])
@pytest.mark.slow
def test_a_split_leaves_nobody_over_even_when_mended(kinsplit, folder, each):
    made = kinsplit(f"select book.csv --split A,B {each} --json -o plan.json").json
    assert (sum(sizes(made)), made["mk_source"], made["format_version"]) == (10, None, 2)
    assert kinsplit("evaluate book.csv --plan plan.json --json").json["sites"] == made["sites"]

    gone = max((site["ids"] for site in made["sites"].values()), key=len)[0]
    fewer = kinsplit(f"select book.csv --plan plan.json --exclude {gone} --json").json
    assert (len(fewer["revision"]["kept"]), fewer["revision"]["added"]) == (9, [])

    with open(folder / "book.csv", "a", encoding="utf-8") as book:
        book.write("13,3,4,M,2019-04-01,,South,1\n")
    more = kinsplit("select book.csv --plan plan.json --json").json
    assert (len(more["revision"]["kept"]), more["revision"]["added"]) == (10, ["13"])


def test_a_split_is_as_even_as_can_be_and_can_be_compared(kinsplit):
    found = kinsplit("select book.csv --split 3 --json").json
    assert sizes(found) == [4, 3, 3]
    (row,) = kinsplit("compare book.csv --split 3 --methods exact --json").json
    assert row["objective"] == pytest.approx(found["objective"], abs=1e-12)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-d 6-", "a range such as 6-10"),
        ("-d 4-2", "runs backwards"),
        ("-d 2-40", "d must be"),
        ("-d 2 --each 1-2", "--each is for several sites"),
        ("--to North,South", "Say how many"),
        ("--new-sites A,B --each 2 -d 3", "the 2 sites take 4 animals"),
        ("--new-sites A,A --each 2", "More than one site is named A"),
        ("--split 1", "from 2 to 10"),
        ("--split 99999999999999999999999", "from 2 to 10"),
        ("--split 2 -d 3", "leave -d out"),
        ("--split 2 --each 2-4", "10 animals cannot be split into 2 groups of 2 to 4"),
    ],
)
def test_a_slip_is_named(kinsplit, flags, message):
    result = kinsplit(f"select book.csv {flags}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
