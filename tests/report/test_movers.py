"""The list of those who move: their parents, where they come from, and whom they meet."""

import csv
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.analysis import relatives
from kinsplit.api.plan import solution_of
from oracle import ruled_case, seeds


@pytest.fixture
def plan():
    rows = [
        ("A", "WILD", "WILD", "M", "North", "007"),
        ("B", "WILD", "WILD", "F", "North", "008"),
        ("C", "WILD", "WILD", "F", "South", "c-1"),
        ("D", "WILD", "WILD", "M", "", ""),
        ("E", "A", "B", "M", "North", "009"),
        ("F", "A", "B", "F", "Baja", "f-1"),
        ("G", "A", "C", "F", "North", "010"),
    ]
    table = pd.DataFrame(rows, columns=["id", "sire", "dam", "sex", "location", "Local ID"])
    population = ks.read_studbook(table.assign(alive=1)).population()
    site = ks.Site("Baja", 3, residents=["F"])
    return ks.evaluate(population, ["D", "E", "G"], sites=site, rules=[ks.Stay("A")])


def test_the_text_has_parents_local_ids_relatives_and_totals(plan):
    lines = [" ".join(line.split()) for line in str(plan).split("\n")]
    assert any(re.fullmatch(r"E 009 M North .* A B F \(resident\) 0.2500", x) for x in lines)
    assert any(re.fullmatch(r"G 010 F North .* A C F \(resident\) 0.1250", x) for x in lines)
    assert any(re.fullmatch(r"D M .* WILD WILD none 0.0000", x) for x in lines)
    at = lines.index("from move M.F.U stay")
    assert lines[at + 1 : at + 4] == ["North 2 1.1.0 2", "(no location) 1 1.0.0 0", ""]
    assert "7 animals: 1 at Baja already, and 6 in the source" in str(plan)
    assert "The rules bar 1 of the source's 6" in str(plan)


def test_every_other_output_has_the_closest_relative(plan, tmp_path):
    for ending in ("html", "xlsx", "csv", "json"):
        plan.save(tmp_path / f"a.{ending}")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "The highest kinship with a resident is 0.250000 (E with F)." in page
    assert all(
        "F (resident)" in text and "(no location)" in text for text in (page, plan._repr_html_())
    )
    wanted = {"sire": "A", "dam": "B", "closest_relative": "F", "closest_kinship": "0.25"}
    assert (
        wanted.items()
        <= list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))[1].items()
    )
    heading, _, row, _ = openpyxl.load_workbook(tmp_path / "a.xlsx")["Animals"].values
    assert wanted.items() <= dict(zip(heading, map(str, row), strict=True)).items()
    closest = json.loads((tmp_path / "a.json").read_text())["closest_relatives"]
    assert closest["E"] == {"id": "F", "kinship": 0.25, "resident": True}
    assert closest["D"] == {"id": None, "kinship": 0.0, "resident": False}


@pytest.mark.parametrize("seed", seeds(12))
def test_closest_relatives_agree_with_a_plain_search(seed, monkeypatch):
    monkeypatch.setattr(relatives, "_MOST_ENTRIES", 7)
    case = ruled_case(seed, sites=2, settled=0.6).under([])
    free = iter(np.random.default_rng(seed).permutation(case.source))
    groups = [sorted(next(free) for _ in range(site.size)) for site in case.sites]
    named = {f"site{at}": [case.ids[row] for row in group] for at, group in enumerate(groups)}
    found = relatives.closest_relatives(
        solution_of(ks.evaluate(case.population, named, sites=case.d))
    )
    entries = zip(found.movers, found.closest, found.kinship, found.is_resident, strict=True)
    for site, group in zip(case.sites, groups, strict=True):
        for mover in group:
            row, closest, kinship, is_resident = next(entries)
            others = {*group, *site.residents} - {mover}
            highest = max((case.K[mover, other] for other in others), default=np.nan)
            assert (row, kinship) == (mover, pytest.approx(highest, nan_ok=True))
            assert (closest in others) == (highest > 0)
            assert is_resident == (closest in site.residents)
            if closest in others:
                assert case.K[mover, closest] == pytest.approx(highest)


def test_the_reason_for_having_no_substitute_is_given_once(example, tmp_path):
    ids = example.ids[:3]
    ks.evaluate(example, example.ids[:4], rules=[ks.Move(ids)]).save(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("No substitute keeps") == 1
    assert f"For {ids[0]}, {ids[1]} and {ids[2]}: No substitute" in page
    section = page[page.index("<h2>Substitutes") : page.index('<section id="repeat"')]
    assert len(re.findall(r"points (less|more) diversity|as good", section)) == 3
    assert "cost" not in section


@pytest.mark.slow
def test_condors_are_kept_from_their_sisters_at_baja(data):
    population = ks.read_studbook(data / "condor2016.csv").population(as_of="2016-02-23")
    site = ks.Site("BAJA", 8, residents={"location": "BAJA"})
    K = pd.DataFrame(population.kinship, population.ids, population.ids)
    rules = [ks.Only({"age": (0, 3)})]
    loose = ks.solve(population, site, rules=[*rules, ks.MaxPairKinship(0.125)])
    residents = list(loose.sites["BAJA"].residents)
    highest = K.loc[list(loose.ids), residents].max(axis=None)
    assert highest >= 0.25
    assert f" has {highest:.4g} with " in str(loose)
    strict = ks.solve(population, site, rules=[*rules, ks.MaxPairKinship(0.125, residents=True)])
    assert K.loc[list(strict.ids), residents].max(axis=None) <= 0.125
    assert "some residents are closer" in str(loose)
    assert "some residents are closer" not in str(strict)
