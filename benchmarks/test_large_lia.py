"""A thousand restarts on simulated studbooks: beside another version, under rules, and the check.

KINSPLIT_BASELINE names the interpreter of an environment that has the other version.
"""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import kinsplit as ks
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.simulate import simulate

FORMS = {"seconds": ".4f", "gigabytes": ".2f", "best": ".8f", "median": ".8f"}


def call(python, *numbers):
    script = Path(__file__).with_name("lia_call.py")
    own = python == sys.executable
    environment = {key: value for key, value in os.environ.items() if own or key != "PYTHONPATH"}
    command = [python, script, *map(str, numbers)]
    return json.loads(subprocess.check_output(command, env=environment))


@pytest.mark.parametrize(
    ("living", "d", "rounds"),
    [
        (150, 10, 50),
        (1000, 30, 20),
        (3000, 100, 5),
        (10_000, 10, 3),
        (10_000, 100, 3),
        (30_000, 100, 2),
        (100_000, 200, 1),
    ],
)
def test_beside_another_version(living, d, rounds, report):
    if not (baseline := os.environ.get("KINSPLIT_BASELINE")):
        pytest.skip("KINSPLIT_BASELINE does not name another environment")
    ours, theirs = (call(python, living, d, 1000, rounds) for python in (sys.executable, baseline))
    figures = [
        f"{name} {ours[name]:{form}} ({theirs[name]:{form}})" for name, form in FORMS.items()
    ]
    report(
        f"{d} of {living:,}: {theirs['seconds'] / ours['seconds']:.1f}x as fast as the baseline, "
        f"whose figures are in brackets; {', '.join(figures)}"
    )


def test_rules_beside_the_plain_call(race, report):
    population, d = simulate(10_000).population(), 100
    cost = np.random.default_rng(0).uniform(1, 10, len(population))
    lia = partial(ks.solve_lia, population, restarts=1000)
    calls = {
        "a range of males": partial(
            lia, d, rules=[ks.Count({"sex": "M"}, at_least=40, at_most=45)]
        ),
        "a budget": partial(lia, d, rules=[ks.Total(cost, at_most=4 * d)]),
        "a pair cap": partial(lia, d, rules=[ks.MaxPairKinship(0.125)]),
        "sex weighting": partial(lia, d, weighting="sex"),
        "three sites": partial(lia, [ks.Site("a", 33), ks.Site("b", 33), ks.Site("c", 34)]),
    }
    plain, *others = race(partial(lia, d), *calls.values(), rounds=5)
    ratios = [
        f"{name} {seconds:.2f} s ({seconds / plain:.1f}x)"
        for name, seconds in zip(calls, others, strict=True)
    ]
    report(f"{d} of 10,000: plain {plain:.2f} s; {'; '.join(ratios)}")


def test_the_check_beside_the_memory_bandwidth(race, report):
    """With d = 1 a descent costs nothing, so each further restart costs one check.

    Counting its loads and stores, a check moves 48 bytes for each parent in the passes over the
    pedigree, and 156 for each class in gathering its kinship sums and pricing it.
    """
    history = simulate(1_000_000)
    population = history.population()
    classes = len(ReducedProblem(Problem(population_data(population), 1)))
    size = 48 * len(np.union1d(history.sire, history.dam)) + 156 * classes
    lia = partial(ks.solve_lia, population, 1, threads=1)
    words = np.ones(2**27, np.uint64)
    more, fewer, stream = race(
        partial(lia, restarts=900),
        partial(lia, restarts=500),
        partial(np.bitwise_or.reduce, words),
        rounds=1,
    )
    each = (more - fewer) / 400
    report(
        f"A check against {classes:,} classes: {1e3 * each:.1f} ms for {size / 1e6:.0f} MB, or "
        f"{size / each / 1e9:.1f} GB/s. Streaming: {words.nbytes / stream / 1e9:.1f} GB/s"
    )
