"""The LIA beside two plain C++ versions of itself. Times are of whole `solve_lia` calls."""

import ctypes
import os
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import kinsplit as ks


@pytest.fixture(scope="module")
def baselines(tmp_path_factory):
    library = tmp_path_factory.mktemp("baselines") / "baselines.so"
    source = Path(__file__).with_name("baselines.cpp")
    flags = ["-O3", "-std=c++17", "-shared", "-fPIC"]
    subprocess.run([os.environ.get("CXX", "c++"), *flags, source, "-o", library], check=True)
    loaded = ctypes.CDLL(str(library))

    def run(name, K, d, restarts):
        function = getattr(loaded, f"{name}_lia")
        function.restype = ctypes.c_double
        return function(ctypes.c_void_p(K.ctypes.data), len(K), d, restarts, 0)

    return run


@pytest.mark.parametrize("name", ["literal", "delta"])
def test_the_baselines_find_the_optimum(name, baselines, population, best_known):
    found = baselines(name, population("condor150").kinship, 7, 30)
    assert found == pytest.approx(best_known["condor150"][7], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "d", "restarts", "baseline_restarts", "rounds"),
    [
        ("condor150", 11, 100_000, {"delta": 5000, "literal": 5}, 9),
        ("condor150", 30, 40_000, {"delta": 1000, "literal": 2}, 9),
        ("soay", 100, 1000, {"delta": 3}, 2),  # one literal restart would take days
    ],
)
def test_a_restart(
    name, d, restarts, baseline_restarts, rounds, baselines, population, race, report
):
    K = population(name).kinship
    ours, *theirs = race(
        lambda: ks.solve_lia(K, d, restarts=restarts, threads=1),
        *(partial(baselines, rival, K, d, count) for rival, count in baseline_restarts.items()),
        rounds=rounds,
    )
    each = ours / restarts
    rivals = [
        f"{rival} {1e6 * seconds / count:,.0f} µs ({seconds / count / each:,.0f}x)"
        for (rival, count), seconds in zip(baseline_restarts.items(), theirs, strict=True)
    ]
    report(f"A restart, {name}, d = {d}: {1e6 * each:,.1f} µs; {'; '.join(rivals)}")


@pytest.mark.parametrize(
    ("name", "d", "restarts"), [("condor150", 30, 150_000), ("soay", 100, 2000)]
)
def test_two_threads(name, d, restarts, population, race, report):
    lia = partial(ks.solve_lia, population(name).kinship, d, restarts=restarts)
    two, one = race(partial(lia, threads=2), partial(lia, threads=1), rounds=7)
    report(f"Two threads, {name}, d = {d}: {two:.2f} s, {one / two:.2f}x as fast as one")


@pytest.mark.parametrize("d", [12, 30])
def test_a_fixed_sex_ratio(d, population, race, report):
    lia = partial(ks.solve_lia, population("condor150"), d, restarts=50_000, threads=1)
    rules = [ks.Count({"sex": sex}, exactly=d // 2) for sex in "MF"]
    ruled, plain = race(partial(lia, rules=rules), lia, rounds=9)
    report(f"A fixed sex ratio, condor150, d = {d}: {ruled / plain:.2f}x the plain time")


def rows_read(K, d, random):
    """The rows that one restart reads, counted on a plain version of the same descent."""
    source_weight = 1 / (len(K) - d) ** 2
    seats = random.choice(len(K), d, replace=False)
    u = K[seats].sum(axis=0) + K.diagonal() / 2
    u -= K.sum(axis=1) * source_weight / (source_weight + 1 / d**2)
    rows, seat, idle = d, 0, 0
    while idle < d:
        leaving = seats[seat]
        cost = u - K[leaving]
        cost[seats] = np.inf
        rows, idle = rows + 1, idle + 1
        if cost.min() < u[leaving] - K[leaving, leaving] - 1e-13:
            seats[seat] = cost.argmin()
            u += K[seats[seat]] - K[leaving]
            rows, idle = rows + 1, 0  # the row that leaves has only just been read
        seat = (seat + 1) % d
    return rows


def test_a_thousand_restarts_beside_the_memory_bandwidth(population, race, report):
    K, d, restarts = population("soay").kinship, 100, 1000
    lia = partial(ks.solve_lia, K, d, restarts=restarts)
    words = K.view(np.uint64)
    threads, one, set_up, stream = race(
        lia,
        partial(lia, threads=1),
        partial(lia, threads=1, restarts=1),
        partial(np.bitwise_or.reduce, words, axis=None),
        rounds=5,
    )
    random = np.random.default_rng(0)
    rows = np.mean([rows_read(K, d, random) for _ in range(10)])
    size, each = rows * len(K) * 2, (one - set_up) / restarts  # the search holds K in 16 bits
    report(
        f"{restarts} restarts, soay, d = {d}: {threads:.2f} s on all threads. On one, set-up takes "
        f"{set_up:.2f} s, and a restart reads {rows:.0f} rows, {size / 1e6:.1f} MB, in "
        f"{1e3 * each:.2f} ms: {size / each / 1e9:.1f} GB/s. "
        f"Streaming K from memory: {K.nbytes / stream / 1e9:.1f} GB/s"
    )
