"""How often `solve_tabu` matches the best known plans in a fixed time."""

import pytest

import kinsplit as ks

SEEDS = range(10)


@pytest.mark.parametrize(
    "name", ["condor150", "loris", "condor2016", "cuviers", "dorcas", "mice_king", "soay"]
)
def test_the_best_known_is_matched(name, benchmark, population, best_known, report):
    seconds = 10 if name == "soay" else 1

    def excesses():
        return {
            d: [
                ks.solve_tabu(population(name), d, time_limit=seconds, seed=seed).objective - known
                for seed in SEEDS
            ]
            for d, known in best_known[name].items()
        }

    found = benchmark.pedantic(excesses, rounds=1)
    runs = [excess for by_seed in found.values() for excess in by_seed]
    beaten = [
        f"; d = {d} beaten, with {best_known[name][d] + min(by_seed):.10f}"
        for d, by_seed in found.items()
        if min(by_seed) < -1e-10
    ]
    matched = sum(excess <= 1e-10 for excess in runs)
    report(f"Tabu, {name}, {seconds} s: {matched} of {len(runs)} runs as good{''.join(beaten)}")
    assert matched == len(runs)
