"""Exchanges on the command line, and in the files that users keep."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import kinsplit as ks

SAMPLES = Path(__file__).parents[1] / "samples"  # never regenerate or edit them
NORTH, SOUTH, WILD = ["2", "5", "6", "11"], ["3", "4", "7", "Zoë"], ["9", "10"]
EXCHANGE = "format_version = 2\n[exchange]\nby = 'location'\nmax_moves = 2\n"


def population(name="book.csv"):
    return ks.read_studbook(name).population()


def members(record):
    return {name: {*site["ids"], *site["residents"]} for name, site in record["sites"].items()}


def least(groups, most, keeps=lambda after, moves: True, weights=(1, 1, 1)):
    """The lowest objective, by trying every place for every animal."""
    pop, best = population(), np.inf
    K = dict(zip(product(pop.ids, pop.ids), np.ravel(pop.kinship), strict=True))
    homes = {animal: at for at, group in enumerate(groups) for animal in group}
    for places in product(range(len(groups)), repeat=len(homes)):
        moves = [(a, homes[a], to) for a, to in zip(homes, places, strict=True) if homes[a] != to]
        if len(moves) > most:
            continue
        after = [
            [a for a, to in zip(homes, places, strict=True) if to == g] for g in range(len(groups))
        ]
        if all(after) and keeps(after, moves):
            means = [np.mean([K[pair] for pair in product(group, group)]) for group in after]
            best = min(best, np.dot(weights[: len(means)], means))
    return best


@pytest.mark.parametrize(("most", "change"), [(0, 0), (1, 0), (1, 1), (4, 0)])
def test_the_flags_ask_what_they_say(kinsplit, most, change):
    flags = f"--groups north,South --max-moves {most} --size-change {change}"
    found = kinsplit(f"exchange book.csv --by location {flags} --json").json
    best = least([NORTH, SOUTH], most, lambda after, _: abs(len(after[0]) - 4) <= change)
    assert (found["status"], found["format_version"]) == ("optimal", 2)
    assert found["objective"] == pytest.approx(best, abs=1e-12)
    assert set().union(*members(found).values()) == {*NORTH, *SOUTH}
    assert sorted(a for route in found["routes"] for a in route["ids"]) == sorted(found["ids"])


def test_rules_version_2_means_what_it_always_has(kinsplit):
    costs = {(0, 1): 100, (1, 0): 100, (0, 2): 100, (2, 0): 100, (1, 2): 250}

    def keeps(after, moves):
        return (
            sum(costs.get(move[1:], np.inf) for move in moves) <= 450
            and "2" in after[0]
            and len({"3", "5", "7", "9"} & {*after[0]}) >= 2
            and (3 <= len(after[0]) <= 5 and 3 <= len(after[1]) <= 4 and len(after[2]) == 2)
        )

    best = pytest.approx(least([NORTH, SOUTH, WILD], 3, keeps, (2, 1, 1)), abs=1e-12)
    rules, pop = SAMPLES / "rules_v2.toml", population()
    assert kinsplit(f"exchange book.csv --rules '{rules}' --json").json["objective"] == best
    assert ks.solve(pop, **ks.read_rules(rules, pop)).objective == best
    saved = ks.read_plan(SAMPLES / "plan_v2_exchange.json", pop)
    assert (saved.objective, saved.broken_rules) == (best, ())


@pytest.mark.parametrize("most", [0, 2])
def test_a_saved_exchange_is_scored_and_mended_unchanged(kinsplit, most):
    made = kinsplit(f"exchange book.csv --max-moves {most} --json -o plan.json").json
    for command in ("evaluate", "select", "exchange"):
        again = kinsplit(f"{command} book.csv --plan plan.json --json").json
        assert [again[key] for key in ("sites", "question")] == [made["sites"], made["question"]]


def test_mending_takes_the_groups_as_they_are_now(kinsplit, folder):
    kinsplit("evaluate book.csv --groups North,South --ids North=7 --ids South=5 -o plan.json")
    book = (folder / "book.csv").read_text("utf-8")
    newer = book.replace("2000-04-01,,North", "2000-04-01,2020-01-01,North")
    (folder / "new.csv").write_text(newer + "13,3,4,M,2019-04-01,,South,1\n", "utf-8")

    scored = kinsplit("evaluate new.csv --plan plan.json --json").json
    assert scored["broken_rules"] == ["each group keeps its size"]
    assert "1 animal at South (13) counts in no group" in scored["notes"][0]

    mended = kinsplit("select new.csv --plan plan.json --json").json
    assert mended["revision"]["kept"] == ["7"]
    assert mended["revision"]["dropped"] == {"5": "died 2020-01-01"}
    assert "13" in members(mended)["South"]
    assert [len(group) for group in members(mended).values()] == [3, 5]

    (folder / "moved.csv").write_text(
        book.replace("2002-04-01,,South", "2002-04-01,,North"), "utf-8"
    )
    assert "have been made already: 7." in kinsplit("select moved.csv --plan plan.json").err


def test_a_proposal_that_empties_a_group_is_reported_everywhere(kinsplit):
    files = "-o a.html -o a.xlsx -o a.csv -o a.json"
    result = kinsplit(f"evaluate book.csv --by location --ids North=9,10 {files}")
    assert result.status == 0, result.err
    assert "This plan breaks 1 rule: each group keeps its size." in result.out


def test_compare_tries_each_limit_on_the_moves(kinsplit):
    line = "compare book.csv --groups North,South --max-moves 0-4:2 --methods exact"
    rows = kinsplit(f"{line} --json").json
    best = [least([NORTH, SOUTH], most, lambda after, _: len(after[0]) == 4) for most in (0, 2, 4)]
    assert [row["d"] for row in rows] == [0, 2, 4]
    assert [row["objective"] for row in rows] == pytest.approx(best, abs=1e-12)
    assert f"{best[0] - best[1]:.6f}" in kinsplit(line).out


def test_two_spellings_of_one_place_are_pointed_out(kinsplit, folder):
    book = (folder / "book.csv").read_text("utf-8").replace("South,1200", "Suoth,1200")
    (folder / "book.csv").write_text(book, "utf-8")
    assert "South and Suoth are planned as two" in kinsplit("exchange book.csv --max-moves 0").out
    some = kinsplit("exchange book.csv --max-moves 0 --groups North,South").out
    assert "1 animal at Suoth (Zoë) counts in no group" in some


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("exchange book.csv", "as in --max-moves 10"),
        ("exchange book.csv --max-moves -1", "--max-moves must be"),
        ("exchange book.csv --max-moves 2 --groups North", "at least two groups"),
        ("exchange book.csv --max-moves 2 --groups North,Suoth", "Did you mean 'South'"),
        ("exchange book.csv --max-moves 2 --by place", "the column 'place'"),
        ("exchange book.csv --max-moves 2 --by sex --groups M,X", "has the sex 'X'"),
        ("select book.csv --max-moves 2 -d 2 --to North", "-d and --to cannot be used"),
        ("compare book.csv --max-moves 2 --source-weights 1,2", "--source-weights cannot"),
        ("compare book.csv --max-moves 0-999999999999", "there are 10 animals"),
        ("compare book.csv -d 2 --plots moves -o a.png", "is for an exchange"),
        ("evaluate book.csv --by location --ids 5,7", "Name each group's site"),
    ],
)
def test_a_slip_in_the_flags_is_named(kinsplit, line, message):
    result = kinsplit(line)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXCHANGE.replace("n = 2", "n = 1"), "must be: format_version = 2"),
        ("format_version = 2\nmax_moves = 2", "directly below the line [exchange]"),
        ("format_version = 2\n[[groups]]\nname = 'A'", "needs a line [exchange]"),
        ("format_version = 2\n[exchange]\nby = 'location'", "it needs max_moves"),
        ("format_version = 2\n[exchange]\nmax_moves = 2", "needs [[groups]], or a column"),
        (EXCHANGE + "budget = 5", "A budget needs routes"),
        (EXCHANGE + "[[sites]]\nname = 'A'\nsize = 1", "but not both"),
        (EXCHANGE + "[[groups]]\nname = 'East'", "group 'East': no animal matches its members"),
        (EXCHANGE + "[[groups]]\nname = 'North'\nsize = [3, 5]", "{ from = 4, to = 8 }"),
        (EXCHANGE + "[[groups]]\nname = 'North'\nresidents = []", "has members"),
        (EXCHANGE + "[[groups]]\nname = 'North'\nstay = ['2']", "[[groups.rules]]"),
        (EXCHANGE + "[[routes]]\nfrom = 'North'\nto = 'Suoth'", "Did you mean 'South'"),
        (EXCHANGE + "[[routes]]\nfrom = 'North'", "route 1: to takes the name"),
        (EXCHANGE + "budget = 5\n[[routes]]\nfrom = 'North'\nto = 'South'", "needs a cost"),
        (
            EXCHANGE + "[[routes]]\nfrom = 'North'\nto = 'South'\nboth_ways = true\n"
            "[[routes]]\nfrom = 'South'\nto = 'North'\ncost = 1",
            "route 2: an earlier route from 'South' to 'North' has another cost",
        ),
        ("format_version = 1\n[[sites]]\nname = 'A'\nsize = 1", "is for a transfer"),
    ],
)
def test_a_slip_in_the_file_is_named(kinsplit, folder, text, message):
    (folder / "rules.toml").write_text(text, "utf-8")
    result = kinsplit("exchange book.csv --rules rules.toml")
    assert result.status == 2
    assert "rules.toml" in result.err
    assert message in result.err


def test_closing_every_route_survives_saving(folder):
    pop = population()
    ks.solve(pop, ks.Exchange("location", 2, routes={})).save("plan.json")
    assert json.loads((folder / "plan.json").read_text())["question"]["routes"] == []
    assert "only the given routes are open" in str(ks.read_plan("plan.json", pop))
