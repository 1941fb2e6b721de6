"""What likely parents cost on a large pedigree in which 10% of the sires are unknown.

Each assumption runs in a process of its own, so that its peak memory is its own.
KINSPLIT_LIVING sets another size.
"""

import json
import os
import resource
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd

import kinsplit as ks
from kinsplit.simulate import ALIVE, simulate

LIVING = int(os.environ.get("KINSPLIT_LIVING", "100000"))
D = 200
RESTARTS = 20
ROUNDS = 2


def write_studbook(path):
    history = simulate(LIVING)
    hidden = np.random.default_rng(0).random(len(history.sire)) < 0.1
    sire = np.where(hidden, "UNK", (history.sire + 1).astype(str))
    table = {
        "id": np.arange(len(sire)) + 1,
        "sire": np.where(history.sire < 0, "WILD", sire),
        "dam": np.where(history.dam < 0, "WILD", (history.dam + 1).astype(str)),
        "birth_year": 2000 + history.born,
        "alive": (history.died == ALIVE).astype(int),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def measure(path, unknown_parents):
    """The seconds and peak bytes from the file to each mean kinship, and on to a plan."""
    started, figures = time.perf_counter(), {}

    def note(stage):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        figures[stage] = (
            time.perf_counter() - started,
            peak * (1 if sys.platform == "darwin" else 1024),
        )

    population = ks.read_studbook(path).population(unknown_parents=unknown_parents)
    assert len(population.mean_kinship) == LIVING
    note("mean kinships")
    ks.solve_lia(population, D, restarts=RESTARTS)
    note("plan")
    return figures


def test_likely_parents_cost_at_most_double(tmp_path, report):
    path = tmp_path / "studbook.csv"
    write_studbook(path)
    runs = {"founders": [], "likely": []}
    for _ in range(ROUNDS):
        for name, figures in runs.items():
            command = [sys.executable, __file__, path, name]
            figures.append(json.loads(subprocess.check_output(command)))

    ratios = []
    for stage in ("mean kinships", "plan"):
        default, likely = (np.min([run[stage] for run in runs[name]], axis=0) for name in runs)
        ratios += list(likely / default)
        report(
            f"{LIVING:,} living, from the file to the {stage}: founders {default[0]:.1f} s in "
            f"{default[1] / 1e9:.2f} GB, likely {likely[0]:.1f} s in {likely[1] / 1e9:.2f} GB"
        )
    assert max(ratios) <= 2


if __name__ == "__main__":
    warnings.simplefilter("ignore", ks.KinsplitWarning)
    print(json.dumps(measure(*sys.argv[1:])))
