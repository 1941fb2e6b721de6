"""The baselines, founder representation, heat map and rules file behind the page."""

import itertools
import re
import tomllib

import numpy as np
import pytest

import kinsplit as ks
from kinsplit import solve_metamk
from kinsplit.analysis.baselines import metamk_baseline, random_baseline
from kinsplit.api.plan import solution_of
from kinsplit.api.population import wrap_population
from kinsplit.report.contents import Contents
from kinsplit.report.heatmap import SHADES, heat_map
from kinsplit.report.repeat import rules_file
from kinsplit.stored.rules_record import question_record


def contents(plan):
    return Contents(solution_of(plan), plan._findings(1))


def test_the_metamk_baseline_is_metamk_under_the_same_rules(example):
    rules = [ks.Move(example.ids[70]), ks.Stay(example.ids[:9])]
    rival = solve_metamk(example, 6, rules=rules)
    plan = ks.evaluate(example, example.ids[70:76], rules=rules)
    baseline = metamk_baseline(solution_of(plan))
    assert baseline.keeps_rules
    assert list(baseline.mean_kinships) == pytest.approx([rival.mk_transfer, rival.mk_source])
    gains = contents(plan).gain_grid[-1].values
    assert gains[1] == pytest.approx(100 * (rival.objective - plan.objective))


def test_a_metamk_group_that_breaks_a_rule_is_marked(family):
    females = sum(family.animals["sex"][name] == "F" for name in solve_metamk(family, 3).ids)
    assert females < 3
    plan = ks.evaluate(family, list("BCF"), rules=[ks.Count({"sex": "F"}, exactly=3)])
    assert "not like for like" in metamk_baseline(solution_of(plan)).note
    assert "exactly 3 females move" in metamk_baseline(solution_of(plan)).note
    assert contents(plan).gain_grid[0].cells == ["This plan", "MetaMK (breaks rules)", "Random"]


def test_metamk_fills_several_sites_in_turn_or_says_that_it_cannot(family):
    baseline = metamk_baseline(solution_of(ks.evaluate(family, {"P": ["A", "E"], "Q": ["B", "F"]})))
    assert "each in turn" in baseline.note
    assert baseline.mean_kinships[0] == solve_metamk(family, 2).mk_transfer
    wanted = solve_metamk(family, 1).ids
    sites = [ks.Site("P", 1), ks.Site("Q", 1, rules=[ks.Only({"id": list(wanted)})])]
    other = next(name for name in family.ids if name not in wanted)
    plan = ks.evaluate(family, {"P": other, "Q": wanted}, sites=sites)
    assert metamk_baseline(solution_of(plan)).mean_kinships is None
    assert contents(plan).gain_grid[0].cells == ["This plan", "Random"]


def test_random_groups_average_what_all_groups_that_keep_the_rules_do(family):
    rules = [ks.Move("A"), ks.Stay("D"), ks.Count({"sex": "F"}, exactly=2), ks.Apart(["B", "C"])]
    every = [ks.evaluate(family, ids, rules=rules) for ids in itertools.combinations(family.ids, 3)]
    kept = [plan for plan in every if not plan.broken_rules]
    baseline = random_baseline(solution_of(kept[0]))
    assert baseline.keeps_rules
    values = [plan.mk_transfer for plan in kept]
    error = np.std(values) / np.sqrt(200)
    assert baseline.mean_kinships[0] == pytest.approx(np.mean(values), abs=3 * error)


def test_random_groups_that_cannot_keep_the_rules_are_marked(example):
    rule = ks.Count({"id": list(example.ids[:9])}, at_least=8)
    plan = ks.evaluate(example, example.ids[:8], rules=[rule])
    baseline = random_baseline(solution_of(plan))
    assert not baseline.keeps_rules
    assert "not like for like" in baseline.note


def test_founder_shares_are_those_worked_out_by_hand(family):
    shown = contents(ks.evaluate(family, ["D", "G"]))
    founders = shown.founders
    assert shown.founder_groups == ["Whole population", "Source", "Transfer group"]
    assert {name: list(shares) for name, shares in founders.rows(10)} == {
        "A": pytest.approx([2.5 / 8, 2 / 6, 0.25]),
        "B": pytest.approx([2 / 8, 2 / 6, 0]),
        "C": pytest.approx([2 / 8, 1.5 / 6, 0.25]),
        "D": pytest.approx([1 / 8, 0, 0.5]),
        "Unrecorded parents": pytest.approx([0.5 / 8, 0.5 / 6, 0]),
    }
    assert (founders.counts, founders.taken) == ([4, 3, 3], ["D"])
    names, shares = zip(*founders.rows(1), strict=True)
    assert names == ("A", "3 other founders", "Unrecorded parents")
    assert list(sum(shares)) == pytest.approx([1, 1, 1])


def test_a_matrix_has_no_founders(awkward_plan):
    assert contents(awkward_plan).founders is None


def test_the_heat_maps_paths_paint_each_pair_in_its_shade(example):
    heat = heat_map(
        solution_of(ks.evaluate(example, {"P": example.ids[::5], "Q": example.ids[1::5]}))
    )
    assert set(heat.ids[:30]) == set(example.ids[::5])
    painted = {}
    for colour, path in heat.strokes():
        x = y = 0
        for across, down, length in re.findall(r"m(-?\d+) (\d+)h(\d+)", path):
            x, y = x + int(across) + int(length), y + int(down)
            painted |= {(y, column): colour for column in range(x - int(length), x)}
    rows = [example.ids.index(name) for name in heat.ids]
    expected = {
        (i, j): [colour for edge, colour, _ in SHADES if kinship >= edge][-1]
        for (i, j), kinship in np.ndenumerate(example.kinship[np.ix_(rows, rows)])
        if j < i and kinship > 0
    }
    assert painted == expected
    assert len(set(painted.values())) > 3


def test_the_closest_pair_is_within_a_site(family):
    heat = heat_map(solution_of(ks.evaluate(family, {"P": ["E", "G"], "Q": ["A", "D"]})))
    assert re.search(r"0\.125000 \((E with G|G with E)\)", heat.closest_pair())


def test_the_printed_rules_file_is_the_question(site_plan, example, awkward_plan):
    odd = ks.evaluate(
        wrap_population(solution_of(awkward_plan).problem.population),
        "007",
        rules=[ks.Stay(awkward_plan.ids[5:])],
    )
    for plan in (site_plan, odd):
        assert tomllib.loads(rules_file(solution_of(plan))) == question_record(
            solution_of(plan).problem
        )
    long = ks.evaluate(example, example.ids[0], rules=[ks.Stay(example.ids[1:])] * 30)
    assert rules_file(solution_of(long)) is None
