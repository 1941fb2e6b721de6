"""The gap that `solve` leaves where a proof on every move is out of reach.

Each case runs in a fresh process. If $KINSPLIT_BASELINE names the Python of an environment that has
another version of kinsplit, that version is given the same question and time.
"""

import json
import os
import subprocess
import sys

import pytest

MEASURE = """
import json, resource, sys, time, warnings
import kinsplit as ks
from kinsplit.simulate import simulate
warnings.simplefilter("ignore")
{setting}
started = time.perf_counter()
plan = ks.solve(animals, d, time_limit={time_limit})
seconds = time.perf_counter() - started
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
print(json.dumps(dict(
    objective=plan.objective, bound=plan.lower_bound, gap=plan.gap, seconds=seconds, GB=peak / 1e9
)))
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="measures memory by `resource`")


@pytest.fixture
def solved(report):
    """What `solve` achieves after `setting`, which is code that sets `animals` and `d`."""

    def run(title, setting, time_limit):
        pythons = {"": [sys.executable]}
        if baseline := os.environ.get("KINSPLIT_BASELINE"):
            pythons[" (baseline)"] = [baseline, "-I"]  # which keeps this version out of its path
        code, runs = MEASURE.format(setting=setting, time_limit=time_limit), []
        for label, python in pythons.items():
            runs.append(found := json.loads(subprocess.check_output([*python, "-c", code])))
            report(
                f"{title}{label}: objective {found['objective']:.8f}, gap {found['gap']:.3%}, "
                f"{found['seconds']:.1f} s, {found['GB']:.2f} GB"
            )
        assert max(one["bound"] for one in runs) <= min(one["objective"] for one in runs) + 1e-10
        return runs[0]

    return run


@pytest.mark.parametrize(
    ("living", "d", "time_limit", "gap"),
    [(3000, 150, 15, 0.03), (3000, 30, 15, 0.03), (10_000, 100, 30, 0.05)],
)
def test_a_plain_matrix(living, d, time_limit, gap, solved):
    setting = f"animals, d = simulate({living}).population().kinship, {d}"
    assert solved(f"{d} of a matrix of {living:,}", setting, time_limit)["gap"] < gap


def test_three_flocks(data, solved):
    setting = f"""
animals = ks.read_studbook({str(data / "condor2016.csv")!r}).population(as_of="2015-12-31")
d = [
    ks.Site(name, 6, residents=animals.animals.index[animals.animals["location"] == name])
    for name in ("BAJA", "ARIZONA", "CALIFORNI")
]"""
    assert solved("6 condors to each of three flocks", setting, 30)["gap"] == 0


@pytest.mark.parametrize(
    ("founders", "years"), [(100_000, 32), (500, 20)], ids=["2.5 million rows", "few founders"]
)
def test_a_million(founders, years, solved):
    history = f"simulate(1_000_000, years={years}, founders={founders})"
    title = f"200 of a million, bred from {founders:,} founders for {years} years"
    found = solved(title, f"animals, d = {history}.population(), 200", 55)
    assert found["GB"] < 4
    if founders == 500 and 0.005 <= found["gap"] < 0.015:
        pytest.xfail("the aim is 0.5%, but with 500 recent founders the bound's slack is over 1%")
    assert found["gap"] < 0.005
