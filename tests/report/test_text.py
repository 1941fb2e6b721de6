"""The terminal's text and the notebook's tables."""

import re
from dataclasses import replace

import numpy as np
import pytest

import kinsplit as ks
from kinsplit import solve_lia


def row(text, label):
    (line,) = (line.strip() for line in text.splitlines() if line.strip().startswith(label))
    return line.removeprefix(label).split()


def centred():
    genes = np.random.default_rng(0).normal(size=(8, 30))
    genes -= genes.mean(axis=0)
    return genes @ genes.T / 60


def test_the_groups_figures_are_those_worked_out_by_hand(family):
    text = str(ks.evaluate(family, ["E", "F"]))
    # Two full sibs: (1/2 + 1/4) / 2. The rest: six selves, and three parent-offspring pairs and
    # one of half sibs, each counted twice.
    source = (6 / 2 + 2 * (3 / 4 + 1 / 8)) / 36
    assert row(text, "Transfer group, after") == [
        "2",
        "1.1.0",
        "0.375000",
        "62.50%",
        "1.33",
        "0.0000",
    ]
    assert row(text, "Source, after")[:4] == ["6", "3.3.0", f"{source:.6f}", f"{1 - source:.2%}"]
    assert row(text, "Whole population")[2] == f"{family.kinship.mean():.6f}"
    assert row(text, "E ")[0] == "M"


def test_residents_count_at_their_site_before_and_after(family):
    text = str(ks.evaluate(family, ["D"], sites=ks.Site("Baja", 1, residents=["E", "F"])))
    assert "1 of 6 animals to Baja" in text
    assert row(text, "Baja, before")[:3] == ["2", "1.1.0", "0.375000"]
    assert row(text, "Baja, after")[:3] == ["3", "2.1.0", f"{2 / 9:.6f}"]
    assert [row(text, f"Source, {when}")[0] for when in ("before", "after")] == ["6", "5"]


def test_sex_weighting_is_used_and_said(family):
    text = str(ks.evaluate(family, ["B", "C", "D"], weighting="sex"))
    assert row(text, "Transfer group, after")[2] == f"{(1 / 2 + 1 / 4) / 4:.6f}"
    assert "weighted by sex" in text


def test_only_a_proof_says_that_no_better_group_exists(family):
    plan = solve_lia(family, 2, restarts=5)
    assert "The lia method gives no bound" in str(plan)
    for bound in (None, -np.inf, plan.objective - 0.01, plan.objective):
        assert "No better group" not in str(replace(plan, lower_bound=bound))
    proved = replace(plan, status="optimal", lower_bound=plan.objective)
    assert "No better group exists." in str(proved)


@pytest.mark.parametrize(
    ("room", "points"), [(0.001, "0.1"), (0.0012301, "0.124"), (2e-9, "0.0000002")]
)
def test_the_most_to_gain_is_never_understated(family, room, points):
    plan = replace(solve_lia(family, 2, restarts=5), objective=2 * room, lower_bound=room)
    assert f"at most {points} percentage points of gene diversity, summed over both" in str(plan)


def test_the_most_to_gain_names_the_weights_and_sites(site_plan, family):
    text = str(replace(site_plan, lower_bound=0.0))
    assert "A better group under these rules" in text
    assert "summed with weights (2 x North + 1 x Canyon + 1 x Source)" in text
    plan = replace(ks.evaluate(family, {"P": "A", "Q": "B"}), lower_bound=0.0)
    assert "summed over the source and the 2 sites" in str(plan)


def test_rules_are_listed_with_their_slack_and_broken_ones_named(family):
    rules = [ks.Count({"sex": "F"}, at_least=2), ks.MaxPairKinship(0.3)]
    text = str(ks.evaluate(family, ["E", "F"], rules=rules))
    assert row(text, "at least 2 females move") == ["BROKEN", "1", "-1", "1", "does", "(id", "F)"]
    assert row(text, "no two who move have a kinship above 0.3") == ["yes", "0.25", "0.05"]
    assert "This group breaks 1 rule: at least 2 females move." in text


def test_simulated_data_are_labelled_everywhere(site_plan, example, family):
    for shown in (str(site_plan), site_plan._repr_html_(), example._repr_html_()):
        assert "Simulated data" in shown
    assert "Simulated" not in str(ks.evaluate(family, "A"))


def test_a_centred_matrix_is_given_no_gene_diversity():
    population = ks.Population(centred())
    plan = ks.evaluate(population, [0, 1])
    plan = replace(plan, lower_bound=plan.objective - 0.01)
    for shown in (str(plan), plan._repr_html_(), population._repr_html_()):
        assert "mean nothing" in shown
        assert not re.search(r"%|FGE|percentage", shown)
    assert "lower mean kinship by at most 0.01," in str(plan)


def test_ids_are_printed_as_typed_but_cannot_steer_the_terminal(awkward_plan):
    text = str(awkward_plan)
    assert "\x1b" not in text
    for name in ("<b>", "=1+1", "[red]", "$x$", "007", r"\x1b[2J"):
        assert f"\n  {name} " in text
    narrow, wide = (re.search(rf"\n  {name} +", text)[0] for name in ("007", "鶴"))
    assert len(wide) == len(narrow) - 1  # the character takes two columns


def test_notebook_tables_escape_text_and_stay_short(awkward_plan, example):
    html = awkward_plan._repr_html_()
    assert ">&lt;b&gt;</td>" in html
    assert not re.search("<[biu]>", html)
    assert "tex2jax_ignore" in html
    assert "140 more" in example._repr_html_()
    assert "40 more move" in ks.evaluate(example, example.ids[:100])._repr_html_()
