"""What the benchmarks share. Their findings are printed at the end of the run."""

import time
from functools import cache

import pandas as pd
import pytest

import kinsplit as ks

FINDINGS = []


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore::kinsplit.errors.KinsplitWarning")


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("findings")
    for line in FINDINGS:
        terminalreporter.write_line(line)


@pytest.fixture
def report():
    return FINDINGS.append


@pytest.fixture(scope="session")
def population(data):
    """The living animals of a file, by its name without the ending."""

    @cache
    def read(name):
        path = data / f"{name}.csv"
        return ks.read_kinship(path) if name == "mice_king" else ks.read_studbook(path).population()

    return read


@pytest.fixture(scope="session")
def best_known(data):
    """By name and d: the least objective known apart from kinsplit, to 10 decimals."""
    table = pd.read_csv(data / "expected.csv")
    known = {}
    for row in table.itertuples():
        known.setdefault(row.file.removesuffix(".csv"), {})[row.d] = row.objective
    return known


@pytest.fixture
def race(benchmark):
    """The best seconds of `ours` and of each rival. They take turns, to share the noise."""

    def run(ours, *rivals, rounds):
        seconds = [[] for _ in rivals]

        def time_rivals():
            for rival, times in zip(rivals, seconds, strict=True):
                started = time.perf_counter()
                rival()
                times.append(time.perf_counter() - started)

        benchmark.pedantic(ours, setup=time_rivals, rounds=rounds)
        benchmark.extra_info["rival_seconds"] = [min(times) for times in seconds]
        return benchmark.stats["min"], *map(min, seconds)

    return run
