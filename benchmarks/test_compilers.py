"""The core as Clang builds it, beside the core as GCC builds it. The builds take a few minutes.

Run as a script, this file times the tasks with whichever kinsplit it imports.
"""

import json
import os
import shutil
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import pytest

import kinsplit as ks

ROUNDS = 3


def tasks(data):
    condors, sheep = (
        ks.read_studbook(data / f"{name}.csv").population() for name in ("condor150", "soay")
    )
    lia = partial(ks.solve_lia, seed=1, threads=1)
    females = [ks.Count({"sex": "F"}, at_least=12, at_most=18)]
    return {
        "LIA, condor150, d = 11": partial(lia, condors.kinship, 11, restarts=50_000),
        "LIA, condor150, d = 30": partial(lia, condors.kinship, 30, restarts=20_000),
        "LIA, condor150, d = 30, a rule": partial(lia, condors, 30, rules=females, restarts=2000),
        "LIA, soay, d = 100": partial(lia, sheep, 100, restarts=1000),
        "Proof, condor150, d = 25": partial(ks.solve, condors, 25, threads=1),
    }


def measure(data):
    """By task: the least CPU seconds of two runs, and the objective."""
    results = {}
    for name, task in tasks(data).items():
        seconds = []
        for _ in range(2):
            started = time.process_time()
            objective = task().objective
            seconds.append(time.process_time() - started)
        results[name] = (min(seconds), objective)
    return results


def build(compiler, folder):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
    environment = {**os.environ, "CXX": compiler}
    subprocess.run([*install, Path(__file__).parents[1]], env=environment, check=True)
    return folder


def measure_build(folder, data):
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    output = subprocess.check_output([sys.executable, __file__, data], env=environment)
    imported, results = json.loads(output)
    assert Path(imported).is_relative_to(folder)
    return results


def test_clang_beside_gcc(data, tmp_path, report):
    clang = shutil.which("clang++") or shutil.which("clang++-19")
    if not (clang and shutil.which("g++")):
        pytest.skip("this needs both g++ and clang++")
    folders = [build("g++", tmp_path / "gcc"), build(clang, tmp_path / "clang")]
    # The builds take turns, to share the noise.
    rounds = [[measure_build(folder, data) for folder in folders] for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        by_gcc, by_clang = (min(run[name] for run in runs) for runs in zip(*rounds, strict=True))
        assert by_clang[1] == pytest.approx(by_gcc[1], abs=1e-12)
        report(f"{name}: Clang takes {by_clang[0] / by_gcc[0]:.2f}x GCC's {by_gcc[0]:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps([ks.__file__, measure(Path(sys.argv[1]))]))
