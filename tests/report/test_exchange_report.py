"""What the outputs say of an exchange and of a full split."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api.plan import solution_of
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.report.repeat import rules_file
from kinsplit.stored.rules_file import question_from
from kinsplit.stored.rules_record import question_record

BOOK = pd.DataFrame(
    [
        *((name, "WILD", "WILD", sex, at) for name, sex, at in ("aMA", "bFA", "cMB", "dFB", "eMC")),
        ("f", "a", "b", "M", "A"),
        ("g", "a", "b", "F", "B"),
        ("h", "WILD", "WILD", "F", "C"),
        ("out", "WILD", "WILD", "U", "Elsewhere"),
    ],
    columns=["id", "sire", "dam", "sex", "location"],
).assign(alive=True)
MOVES = {"A": ["g"], "B": ["f"], "C": ["c"]}


@pytest.fixture(scope="module")
def population():
    return ks.read_studbook(BOOK).population()


@pytest.fixture(scope="module")
def plan(population):
    groups = [ks.Group(name, {"location": name}) for name in "ABC"]
    routes = {("A", "B"): 10, ("B", "A"): 20, ("B", "C"): 5}
    return ks.evaluate(population, MOVES, sites=ks.Exchange(groups, 3, 1, routes, 40))


def diversity(population, ids):
    rows = [population.ids.index(name) for name in ids]
    return 1 - population.kinship[np.ix_(rows, rows)].mean()


def test_the_text_has_the_routes_and_each_group_before_and_after(plan, population):
    text = re.sub(" +", " ", str(plan))
    assert text.startswith("Moving 3 of 8 animals among A, B and C")
    assert "\n B C c 1 1.0.0 5\n" in text
    assert "B sends g to A; c to C. It receives f from A." in text
    assert "C sends none. It receives c from B." in text
    before, after = diversity(population, "cdg"), diversity(population, "df")
    assert (
        f"B 3 (1.2.0) 2 1 2 (1.1.0) {before:.2%} {after:.2%} {100 * (after - before):+.2f}" in text
    )
    assert "B ends with less diversity. The moves cost 35 in all, of a budget of 40." in text
    assert "8 in these 3 groups, and 1 in none" in text
    assert "ource" not in text + plan._repr_html_()
    assert "B sends g to A; c to C." in plan._repr_html_()


def test_a_relative_that_leaves_is_not_the_closest_there(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    closest = json.loads((tmp_path / "plan.json").read_text())["closest_relatives"]
    assert (closest["f"]["id"], closest["g"]["id"]) == (None, "a")


def test_the_workbook_and_the_csv_file(plan, population, tmp_path):
    plan.save(tmp_path / "plan.xlsx")
    plan.save(tmp_path / "plan.csv")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["Routes"]["Cost"].tolist() == [10, 20, 5]
    own = sheets["By group"].query("Group == 'B'").iloc[:, 1:4].to_numpy().tolist()
    assert own == [["sends", "g", "A"], ["sends", "c", "C"], ["receives", "f", "A"]]
    members = sheets["Members"].groupby("Group")["Id"].sum().to_dict()
    assert members == {"A": "gab", "B": "fd", "C": "ceh"}
    assert sheets["Founders"].set_index("Founder")["B"]["d"] == 0.5
    summary = [row.dropna().tolist() for _, row in sheets["Summary"].iterrows()]
    assert ["B", 4, 3, "c"] in summary  # founders before, after, and lost
    unmoved = np.mean([diversity(population, ids) for ids in ("abf", "cdg", "eh")])
    assert next(row for row in summary if row[:1] == ["No moves"])[1] == pytest.approx(unmoved)
    moves = pd.read_csv(tmp_path / "plan.csv")[["id", "origin", "site"]].sum(axis=1)
    assert moves.tolist() == ["gBA", "fAB", "cBC"]


def test_the_printed_rules_ask_the_same_again(plan, population):
    solution, data = solution_of(plan), population_data(population)
    question = question_from(tomllib.loads(rules_file(solution)), data, "rules.toml")
    again = Problem(data, question.exchange, **question.options)
    assert question_record(again) == question_record(solution.problem)
    assert [one.text for one in again.compiled_rules] == [one.text for one in solution.outcomes]


def test_a_proof_for_fewer_moves_is_not_taken_for_this_question(population):
    def fewer(population, d):
        return ks.solve(population, ks.Exchange(d.groups, 0))

    table = ks.compare(population, [ks.Exchange("location", 2)], methods=[fewer])
    assert table["status"].tolist() == ["feasible"]


def test_every_output_of_a_split_lists_every_member(population, tmp_path):
    groups = {"One": list("acfh"), "Two": [*"bdeg", "out"]}
    split = ks.evaluate(population, groups)
    for ending in ("html", "xlsx", "csv", "json"):
        split.save(tmp_path / f"plan.{ending}")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "Splitting all 9 animals into One and Two" in page
    assert not re.search(r"\bnan\b|Source", page + str(split))
    book = (
        pd.read_excel(tmp_path / "plan.xlsx", "Members", engine="openpyxl")
        .groupby("Group")["Id"]
        .agg(list)
    )
    table = pd.read_csv(tmp_path / "plan.csv").groupby("site")["id"].agg(list)
    saved = json.loads((tmp_path / "plan.json").read_text())["sites"]
    for name, ids in groups.items():
        assert book[name] == table[name] == saved[name]["ids"] == ids
        assert f"{name}: {', '.join(ids)}" in str(split)
        assert ", ".join(ids) in page
        assert ids[-1] in split._repr_html_().partition(f"<p>{name}: ")[2].partition("</p>")[0]


@pytest.mark.slow
def test_the_plot_shows_what_each_further_move_buys(population):
    groups = [ks.Group(name, {"location": name}) for name in "AB"]
    exchanges = [ks.Exchange(groups, most) for most in (0, 2)]
    table = ks.compare(population, exchanges, methods=["exact"], plans=True)
    axes = ks.plot_comparison(table).axes[0]
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    gain = 100 * (table["objective"][0] - table["objective"][1]) / 2
    assert axes.get_title() == "What does each further move buy?"
    assert gain > 0
    assert list(lines["Groups' average"]) == pytest.approx([0, gain])
    assert list(lines) == ["No moves", "A", "B", "Groups' average"]
