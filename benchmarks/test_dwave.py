"""The mean time to reach the optimum on one thread: the LIA beside dwave-samplers' tabu search."""

import math
import time
from itertools import product

import numpy as np
import pytest

import kinsplit as ks

PENALTIES = (0.03, 0.1, 0.3)  # in units of the kinship of two who move
TENURES = (5, 10, 20)
STAGES = (50, 300, 2000)  # moves between its restarts; its default is far too many here
READS, MILLISECONDS = 300, 3  # for each setting


def penalised(K, x, penalty):
    """A QUBO that is the objective, but for a constant and a scale, wherever d animals move.

    A large penalty would wall each plan in. So that a small one is enough, the rows are centred,
    and each animal has the price at which the best plan `x` gains least by one more or one fewer.
    """
    n, d = len(K), x.sum()
    source_weight = 1 / (n - d) ** 2
    linear = -2 * K.sum(axis=1) * source_weight / (source_weight + 1 / d**2)
    means = K.mean(axis=1)
    centred = K - means[:, None] - means + K.mean()
    linear += 2 * d * means
    alone = linear + centred.diagonal()
    np.fill_diagonal(centred, 0)
    marginal = alone + 2 * centred @ x
    np.fill_diagonal(centred, alone - (marginal[x == 1].max() + marginal[x == 0].min()) / 2)
    return centred + penalty * (1 - 2 * d * np.eye(n))


def objectives(K, x):
    return sum(((y @ K) * y).sum(axis=1) / np.maximum(y.sum(axis=1), 1) ** 2 for y in (x, 1 - x))


def tabu_seconds(K, best, penalty, tenure, stage):
    import dimod
    from dwave.samplers import TabuSampler

    model = dimod.BinaryQuadraticModel(penalised(K, best.x, penalty), "BINARY")
    started = time.perf_counter()
    found = TabuSampler().sample(
        model,
        num_reads=READS,
        timeout=MILLISECONDS,
        tenure=tenure,
        coefficient_z_first=stage,
        coefficient_z_restart=stage,
        lower_bound_z=1,
        seed=0,
    )
    seconds = time.perf_counter() - started
    x = found.record.sample[:, np.argsort(found.variables)].astype(float)
    hits = (x.sum(axis=1) == len(best.ids)) & (objectives(K, x) < best.objective + 1e-10)
    return seconds / hits.sum() if hits.any() else math.inf


@pytest.mark.parametrize(("name", "d"), [("condor150", 11), ("condor150", 30), ("dorcas", 20)])
def test_time_to_the_optimum(name, d, benchmark, population, best_known, report):
    pytest.importorskip("dwave.samplers")
    K, optimum = population(name).kinship, best_known[name][d]
    plan = benchmark.pedantic(ks.solve_lia, (K, d), {"restarts": 100_000, "threads": 1}, rounds=3)
    hits = sum(count for value, count in plan.local_optima.items() if value < optimum + 1e-10)
    ours = benchmark.stats["min"] / hits
    theirs, setting = min(
        (tabu_seconds(K, plan, *setting), setting)
        for setting in product(PENALTIES, TENURES, STAGES)
    )
    report(
        f"To the optimum, {name}, d = {d}: LIA {1e3 * ours:.4f} ms; "
        f"dwave tabu {1e3 * theirs:.1f} ms ({theirs / ours:,.0f}x) at its best setting, {setting}"
    )
