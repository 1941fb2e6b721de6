"""The memory that solving adds to that of a dense K, each run in a fresh process (Linux only)."""

import subprocess
import sys

import numpy as np
import pytest

MEASURE = """
import re, sys
import numpy as np
import kinsplit as ks

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

K, solver = np.load(sys.argv[1]), getattr(ks, sys.argv[2])  # which loads its modules
before = peak()
solver(K, 100, **({} if sys.argv[2] == "solve_lia" else {"time_limit": 5}))
print((peak() - before) / K.nbytes)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_added_memory(dtype, population, tmp_path, report):
    np.save(tmp_path / "K.npy", population("soay").kinship.astype(dtype))

    def added(solver):
        command = [sys.executable, "-c", MEASURE, tmp_path / "K.npy", solver]
        return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    shares = {solver: added(solver) for solver in ("solve_lia", "solve_tabu", "solve")}
    (tmp_path / "K.npy").unlink()
    each = ", ".join(f"{solver} {share:.0%}" for solver, share in shares.items())
    report(f"Memory added to soay's {dtype} K, d = 100: {each}")
    assert max(shares.values()) <= 0.5
