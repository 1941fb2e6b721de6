import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit import read_studbook, solve_lia
from kinsplit.example import example_population


@pytest.fixture(scope="session")
def example():
    return example_population()


@pytest.fixture(scope="session")
def site_plan(example):
    """Two sites, with residents, a weight and rules."""
    animals = example.animals
    residents = animals.index[animals["location"] == "Fable Canyon"]
    sites = [
        ks.Site("North", 4, rules=[ks.Count({"sex": "F"}, exactly=2)], weight=2),
        ks.Site("Canyon", 3, residents=residents),
    ]
    first = animals.index.difference(residents)[0]
    rules = [ks.Total("cost", at_most=20_000), ks.Move(first)]
    return solve_lia(example, sites, rules=rules, restarts=20)


@pytest.fixture
def family():
    """Founders A, B, C and D; E and F are A's with B, G is A's with C, and H has only a dam.

    samples/plan_v1.json is a plan for these animals.
    """
    rows = [
        ("A", "WILD", "WILD", "M"),
        ("B", "WILD", "WILD", "F"),
        ("C", "WILD", "WILD", "F"),
        ("D", "WILD", "WILD", "M"),
        ("E", "A", "B", "M"),
        ("F", "A", "B", "F"),
        ("G", "A", "C", "F"),
        ("H", "UNK", "C", "M"),
    ]
    table = pd.DataFrame(rows, columns=["id", "sire", "dam", "sex"]).assign(alive=1)
    return read_studbook(table).population()


@pytest.fixture(scope="session")
def awkward_plan():
    """A plan whose every text could be taken for markup, a formula or an escape sequence."""
    ids = [
        "<b>",
        "=1+1",
        "[red]",
        "$x$",
        "007",
        "-107",
        "<r>&</r>",
        "http://a.test",
        "\x1b[2J",
        "鶴",
    ]
    others = ["</td><script>alert(1)</script>", "@x", "{=A1}"]
    everyone = ids + others
    K = 0.1 + 0.4 * np.eye(len(everyone))
    animals = pd.DataFrame({"location": "<i>+Zoo", "=note": "=cmd|' /C calc'!A0"}, index=everyone)
    population = ks.Population(K, everyone, animals)
    rules = [ks.Only({"location": "<i>+Zoo"})]
    return ks.evaluate(population, {"<u>Site": ids[:5], "=Two": ids[5:]}, rules=rules)
