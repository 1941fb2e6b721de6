"""A plan is tested under the other assumption, and the advice that follows can be taken."""

import ast
import html
import json
import re
import shlex
from itertools import combinations

import numpy as np
import pytest

import kinsplit as ks
from gene_drop import candidates, expected_kinship, gapped_table
from kinsplit.analysis import sensitivity
from kinsplit.api.plan import tested_solution as with_test
from kinsplit.cli.main import main
from kinsplit.report.wording import verdict
from oracle import Case, PlainSite

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
UNTIL = "1990-12-31"
TABLE = gapped_table(1, years=5, births=5)
TABLE["alive"] = (TABLE["birth_year"] > 1990).astype(int)
ADVICE = re.compile(r"give (--unknown-parents [^(]*) \(in Python, ([^)]*)\)\.$")


def population(**options):
    return ks.read_studbook(TABLE).population(founders_until=UNTIL, **options)


def notes(plan):
    return " ".join(verdict(with_test(plan)).notes)


@pytest.fixture
def select(tmp_path, capsys):
    TABLE.to_csv(tmp_path / "book.csv", index=False)

    def run(flags, path=tmp_path / "book.csv"):
        status = main(["select", str(path), *shlex.split(flags)])
        return status, capsys.readouterr().out

    return run


def test_the_stake_is_that_of_enumeration():
    living = np.flatnonzero(TABLE["alive"])
    K = expected_kinship(candidates(TABLE, 1990))[np.ix_(living, living)]
    case = Case(K, {"sex": TABLE["sex"][living].tolist()}, (PlainSite(3),))
    every = [case.objective([group]) for group in combinations(range(len(K)), 3)]
    plan = ks.solve(population(), 3)
    loss = case.objective([tuple(plan.indices)]) - min(every)
    test = with_test(plan).sensitivity
    assert test.loss == pytest.approx(loss, abs=1e-12)
    assert test.share == pytest.approx(loss / (np.mean(every) - min(every)), rel=0.1)
    assert f"{100 * loss:.3g} percentage points" in notes(plan)


@pytest.mark.slow
def test_every_output_has_the_note(select, tmp_path):
    note = notes(ks.solve(population(), 3))
    _, text = select(f"-d 3 --founders-until {UNTIL} -o {tmp_path}/p.html -o {tmp_path}/p.json")
    assert f"Note: {note}" in text
    for page in ((tmp_path / "p.html").read_text("utf-8"), ks.solve(population(), 3)._repr_html_()):
        assert note in html.unescape(page)
    saved = json.loads((tmp_path / "p.json").read_text())["other_assumption"]
    assert (
        saved == json.loads(select(f"-d 3 --founders-until {UNTIL} --json")[1])["other_assumption"]
    )
    assert (saved["unknown_parents"], saved["loss"] > 0) == ("likely", True)


@pytest.mark.parametrize("assumption", ["founders", "likely"])
def test_the_advice_runs_as_printed_and_gains_what_was_said(select, assumption):
    flags = f"--founders-until {UNTIL} --unknown-parents {assumption}"
    first = json.loads(select(f"-d 3 --json {flags}")[1])
    (note,) = [line for line in select(f"-d 3 {flags}")[1].splitlines() if line.startswith("Note")]
    advice, keywords = ADVICE.search(note).groups()
    second = json.loads(select(f"-d 3 --json {flags} {advice}")[1])
    options = {k.arg: k.value.value for k in ast.parse(f"f({keywords})").body[0].value.keywords}
    other = ks.read_studbook(TABLE).population(**first["input"]["options"] | options)
    loss = ks.evaluate(other, first["ids"]).objective - second["objective"]
    assert loss == pytest.approx(first["other_assumption"]["loss"], abs=1e-12)


def test_a_plan_that_holds_says_so_in_its_verdict():
    best = ks.solve(population(), 3)
    plan = ks.solve(population(), 3, rules=[ks.Move(best.ids)])
    assert notes(plan) == ""
    assert "Unknown parents make little difference" in str(plan)


def test_a_poor_group_is_not_blamed_on_the_assumption():
    likely = population(unknown_parents="likely")
    poor = ks.evaluate(likely, likely.mean_kinship.nlargest(3).index)
    assert with_test(poor).sensitivity.share == 1
    assert notes(poor) == ""
    assert "make little difference" not in str(poor)
    assert notes(ks.evaluate(population(), ks.solve(population(), 3).ids))


def test_a_cap_that_would_break_is_named():
    plan = ks.solve(population(), 3, rules=[ks.MaxPairKinship(0.01)])
    assert re.search(r"would break .*0\.01.* give --unknown-parents likely", notes(plan))


def test_a_complete_pedigree_is_not_tested(example):
    assert with_test(ks.solve_lia(example, 5, restarts=2)).sensitivity is None


@pytest.mark.parametrize(
    ("failure", "status", "said"),
    [(KeyboardInterrupt, 130, "it was interrupted"), (MemoryError, 0, "not enough memory")],
)
def test_a_test_that_fails_does_not_cost_the_plan(select, monkeypatch, failure, status, said):
    def fail(*_):
        raise failure

    monkeypatch.setattr(sensitivity, "local_improvement", fail)
    result = select("-d 3")
    assert (result[0], "Proved best" in result[1], said in result[1]) == (status, True, True)


@pytest.mark.slow
def test_the_advice_keeps_the_macaques_without_parents_out_of_the_plan(select, data):
    path, flags = data / "macaque.xlsx", "-d 10 --method lia --restarts 20"
    first = json.loads(select(f"{flags} --json", path)[1])
    advice = ADVICE.search(select(flags, path)[1].split("\nObjective")[0])[1]
    second = json.loads(select(f"{flags} --json {advice}", path)[1])
    book = ks.read_studbook(path)
    known = book.population(founders_until=advice.split()[-1]).animals["known_ancestry"]
    assert known[first["ids"]].min() == 0 < known[second["ids"]].min()


def test_an_exchange_is_tested_too_even_if_it_makes_no_move():
    recorded, likely = population(), population(unknown_parents="likely")
    exchange = ks.Exchange([ks.Group("A", recorded.ids[:6]), ks.Group("B", recorded.ids[6:12])], 2)
    test = with_test(ks.evaluate(recorded, {}, sites=exchange)).sensitivity

    def objective(order):
        return sum(likely.kinship[np.ix_(part, part)].mean() for part in (order[:6], order[6:]))

    swapped = [
        [{a: b, b: a}.get(row, row) for row in range(12)] for a in range(6) for b in range(6, 12)
    ]
    loss = objective(list(range(12))) - min(map(objective, swapped))
    assert loss > 0
    assert (test.loss, test.swaps) == (pytest.approx(loss, abs=1e-12), 2)
