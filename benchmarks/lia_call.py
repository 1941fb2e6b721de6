"""One `solve_lia` call in a process of its own, with its figures printed as JSON.

    python benchmarks/lia_call.py LIVING D [RESTARTS] [ROUNDS]

It uses only released names, so that it can measure any version of kinsplit.
"""

import json
import resource
import sys
import time

import numpy as np

import kinsplit as ks
from kinsplit.simulate import simulate


def measure(living, d, restarts=1000, rounds=1):
    ks.solve_lia(simulate(50).population(), 5)  # so that no round includes imports
    history, seconds = simulate(living), []
    for _ in range(rounds):
        population = history.population()  # a new one, so that no round finds work done for it
        started = time.perf_counter()
        plan = ks.solve_lia(population, d, restarts=restarts)
        seconds.append(time.perf_counter() - started)
    optima = np.repeat(list(plan.local_optima), list(plan.local_optima.values()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "seconds": min(seconds),
        "best": plan.objective,
        "median": float(np.median(optima)),
        "gigabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:]))))
