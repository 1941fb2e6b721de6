"""From a pedigree's arrays to its dense kinship matrix, beside sgkit.

SGKIT_PYTHON names the interpreter that has sgkit, if this one does not.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kinsplit.population.kinship.pedigree import PedigreeKinship
from kinsplit.population.pedigree import Pedigree

ROUNDS = 5


def run_sgkit(parents, folder):
    python = os.environ.get("SGKIT_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import sgkit"], capture_output=True).returncode:
        pytest.skip(f"{python} cannot import sgkit; set SGKIT_PYTHON to one that can")
    np.save(folder / "parents.npy", parents)
    script = Path(__file__).with_name("sgkit_kinship.py")
    command = [python, script, folder / "parents.npy", str(ROUNDS)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def test_soay_matrix_beside_sgkit(benchmark, data, tmp_path, report):
    table = pd.read_csv(data / "soay.csv", dtype=str)
    ids = pd.Index(table["id"])
    sire, dam = (ids.get_indexer(table[parent]) for parent in ("sire", "dam"))

    def build():
        return PedigreeKinship(Pedigree(ids, sire, dam, np.arange(len(ids)))).dense()

    mean_kinship = benchmark.pedantic(build, rounds=ROUNDS, warmup_rounds=1).mean(axis=1)
    sgkit = run_sgkit(np.column_stack([sire, dam]), tmp_path)
    np.testing.assert_allclose(mean_kinship, sgkit["mean_kinship"], rtol=1e-12)

    ours, theirs = benchmark.stats["min"], sgkit["seconds"]
    benchmark.extra_info.update(sgkit_seconds=theirs, ratio=theirs / ours)
    report(
        f"Kinship of {len(ids):,} sheep, best of {ROUNDS}: kinsplit {ours:.3f} s, "
        f"sgkit {sgkit['version']} {theirs:.3f} s, ratio {theirs / ours:.1f}"
    )
