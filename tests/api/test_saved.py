"""Rules files and saved plans, read in Python."""

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.api.plan import solution_of
from kinsplit.report.repeat import rules_file
from oracle import ruled_case, seeds
from travellers import random_kinship

K = random_kinship(8)


@pytest.mark.parametrize("seed", seeds(12))
def test_a_question_and_its_plan_come_back_from_their_files(seed, tmp_path):
    case = ruled_case(seed, animals=8)
    if case.best() is None:
        return
    plan = ks.solve(case.population, case.d, **case.options)
    (path := tmp_path / "rules.toml").write_text(rules_file(solution_of(plan)), "utf-8")
    again = ks.solve(case.population, **ks.read_rules(path, case.population))
    assert again.objective == pytest.approx(case.best(), abs=case.tolerance)

    plan.save(path := tmp_path / "plan.json")
    read = ks.read_plan(path, case.population)
    assert case.groups(read) == case.groups(plan)
    assert read.objective == pytest.approx(case.best(), abs=case.tolerance)
    assert (read.status, read.lower_bound) == ("feasible", None)


def test_a_file_without_sites_leaves_d_to_be_given(tmp_path):
    (path := tmp_path / "rules.toml").write_text("format_version = 1\n[[rules]]\nmove = [7]")
    asked = ks.read_rules(path, K)
    assert set(asked) == {"rules", "weighting", "source_weight"}
    assert all("7" in ids for ids in ks.compare(K, [2, 3], methods="lia", **asked).ids)
    with pytest.raises(ks.InputError, match=r"rules\.toml.*7"):
        ks.read_rules(path, K[:5, :5])


def test_a_plan_is_scored_on_a_newer_population_and_says_who_has_gone(tmp_path):
    site = ks.Site("Baja", 3, residents=[0, 6])
    ks.evaluate(K, [1, 2, 7], sites=site, rules=[ks.Move([2])]).save(path := tmp_path / "p.json")
    newer = 2 * K[:6, :6]
    with pytest.warns(ks.KinsplitWarning) as heard:
        plan = ks.read_plan(path, newer)
    said = "\n".join(str(one.message) for one in heard)
    assert "not in the population: 7. The others are scored" in said
    assert "have gone: 6." in said
    assert plan.objective == pytest.approx(newer[:3, :3].mean() + newer[3:, 3:].mean())
    with pytest.raises(ks.InputError, match=r"No animal in p\.json"):
        ks.read_plan(path, ks.Population(np.eye(4), ids=list("abcd")))


def test_a_population_that_was_made_otherwise_is_warned_of(tmp_path):
    table = pd.DataFrame({"id": range(1, 6), "sire": "WILD", "dam": "WILD", "alive": 1})
    book = ks.read_studbook(table)
    ks.solve(book.population(exclude=[5]), 2).save(path := tmp_path / "plan.json")
    with pytest.warns(ks.KinsplitWarning, match="with 5 excluded"):
        ks.read_plan(path, book.population())
    with pytest.warns(ks.KinsplitWarning, match="is scored with likely parents"):
        ks.read_plan(path, book.population(exclude=[5], unknown_parents="likely"))
