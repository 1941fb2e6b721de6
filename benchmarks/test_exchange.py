"""How long exchanges take to search, to prove and to bound."""

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.simulate import simulate

SEEDS = range(10)
PROVED_WITHIN = {0: 2.5, 1: 2.5, 2: 30}  # seconds, by row of the table


@pytest.fixture
def known(data, request):
    row = pd.read_csv(data / "expected_exchange.csv").iloc[request.param]
    groups = [ks.Group(name, {"location": name}) for name in row["groups"].split(";")]
    name = f"{len(groups)} groups, {row['max_moves']} moves, size change {row['size_change']}"
    return name, ks.Exchange(groups, row["max_moves"], row["size_change"]), row


def verdict(plan):
    end = "proved" if plan.status == "optimal" else f"gap {plan.gap:.2%}"
    return f"{plan.objective:.10f}, {end} in {plan.seconds:.2f} s"


@pytest.mark.parametrize("known", range(5), indirect=True)
def test_tabu_matches_the_best_known_in_a_second(known, benchmark, population, report):
    (name, exchange, row), condors = known, population("condor2016")

    def run():
        return [ks.solve_tabu(condors, exchange, time_limit=1, seed=seed) for seed in SEEDS]

    values = np.array([plan.objective for plan in benchmark.pedantic(run, rounds=1)])
    matched = np.count_nonzero(values <= row["objective"] + 1e-10)
    greedy = ks.solve_metamk(condors, exchange).objective
    lost = (greedy - values.min()) / (row["before"] - values.min())
    report(
        f"Tabu, {name}: {matched} of {len(values)} runs as good, the best {values.min():.10f}; "
        f"MetaMK loses {lost:.1%} of the gain"
    )
    assert matched == len(values)


@pytest.mark.parametrize("known", range(5), indirect=True)
def test_proof(known, benchmark, population, report):
    name, exchange, row = known
    plan = benchmark.pedantic(ks.solve, (population("condor2016"), exchange), rounds=1)
    report(f"Exchange, {name}: {verdict(plan)}")
    assert plan.lower_bound <= plan.objective <= row["objective"] + 1e-10
    if row.name in PROVED_WITHIN:
        assert plan.status == "optimal"
        assert plan.seconds <= PROVED_WITHIN[row.name]


@pytest.mark.parametrize(("size_change", "weighting"), [(0, "equal"), (3, "equal"), (0, "sex")])
def test_forty_institutions(size_change, weighting, benchmark, report):
    history = simulate(2000)
    herd = history.population()
    ids = np.array(herd.ids)
    by_dam = ids[np.argsort(history.dam[ids.astype(int) - 1], kind="stable")]  # families together
    groups = [ks.Group(f"Zoo {n}", part) for n, part in enumerate(np.array_split(by_dam, 40), 1)]
    exchange, options = ks.Exchange(groups, 50, size_change), {"weighting": weighting}
    plan = benchmark.pedantic(ks.solve, (herd, exchange), options, rounds=1)
    before = ks.evaluate(herd, {}, sites=exchange, **options).objective
    greedy = ks.solve_metamk(herd, exchange, **options).objective
    report(
        f"40 groups, size change {size_change}, {weighting} weighting: {verdict(plan)}; "
        f"{before:.6f} before, {greedy:.6f} by MetaMK, bound {plan.lower_bound:.6f}"
    )
    assert plan.seconds < 32
    assert plan.objective <= greedy + 1e-10
    assert plan.gap < 0.05
