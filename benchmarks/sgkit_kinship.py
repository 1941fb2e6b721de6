"""Time sgkit's kinship matrix, warmed up. It imports nothing of kinsplit, as sgkit needs an older
NumPy and may live in another environment.

    python sgkit_kinship.py PARENTS.npy ROUNDS

prints the best time and each animal's mean kinship, as JSON.
"""

import json
import sys
import time

import numpy as np
import sgkit
import xarray


def kinship(parents):
    pedigree = xarray.Dataset({"parent": (("samples", "parents"), parents)})
    found = sgkit.pedigree_kinship(pedigree, allow_half_founders=True)
    return found["stat_pedigree_kinship"].to_numpy()


def main(path, rounds):
    parents = np.load(path)
    mean_kinship = kinship(parents).mean(axis=1)  # also compiles it
    times = []
    for _ in range(int(rounds)):
        started = time.perf_counter()
        kinship(parents)
        times.append(time.perf_counter() - started)
    result = {"version": sgkit.__version__, "seconds": min(times)}
    print(json.dumps(result | {"mean_kinship": mean_kinship.tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
