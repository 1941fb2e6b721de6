"""Reading a studbook of 2.5 million rows, of which a million are alive, in fresh processes.

    python benchmarks/million_rows.py [--living N] [--against OTHER_PYTHON]

`--against` names the Python of an environment that has another version of kinsplit. The two take
turns on the same files. The time is that of `read_studbook(path).population()`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from kinsplit.simulate import ALIVE, simulate

YEARS = 32  # of breeding, after which there are about two and a half rows for each living animal
READ = """
import hashlib, json, sys, time, warnings
from kinsplit import read_studbook
warnings.simplefilter("ignore")
started, cpu = time.perf_counter(), time.process_time()
population = read_studbook(sys.argv[1]).population()
seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
facts = population.ids, population.animals.to_csv()
print(json.dumps([seconds, cpu, hashlib.sha256(repr(facts).encode()).hexdigest()]))
"""


def studbooks(living):
    """The same animals with the fewest columns, and with those of a usual export."""
    history = simulate(living, years=YEARS, founders=living // 10)
    ids = np.arange(1, len(history.sire) + 1)
    bare = pd.DataFrame({"id": ids, "sire": history.sire + 1, "dam": history.dam + 1})
    alive, random = history.died == ALIVE, np.random.default_rng(0)

    def dates(years, earliest, latest):
        starts = (np.datetime64("1935") + years.astype("m8[Y]")).astype("M8[D]")
        return (starts + random.integers(earliest, latest, len(ids)).astype("m8[D]")).astype(str)

    yield "id, sire, dam, alive", bare.assign(alive=alive)
    yield (
        "with sex, dates and location",
        bare.assign(
            sex=np.where(history.male, "M", "F"),
            birth_date=dates(history.born, 0, 180),
            death_date=np.where(alive, "", dates(history.died, 180, 365)),
            location=np.char.add("Site ", random.integers(50, size=len(ids)).astype(str)),
        ),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--living", type=int, default=1_000_000)
    parser.add_argument("--against", metavar="OTHER_PYTHON")
    parser.add_argument("--rounds", type=int, default=2)
    args = parser.parse_args()
    # -I keeps this version out of the other's path.
    pythons = [[sys.executable], *([[args.against, "-I"]] if args.against else [])]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "studbook.csv")
        for title, table in studbooks(args.living):
            table.to_csv(path, index=False)
            rounds = [
                [json.loads(subprocess.check_output([*one, "-c", READ, path])) for one in pythons]
                for _ in range(args.rounds)
            ]
            if len({digest for runs in rounds for *_, digest in runs}) > 1:
                sys.exit(f"The living animals differ: {title}")
            (seconds, cpu, _), *others = map(min, zip(*rounds, strict=True))
            line = f"{len(table):,} rows, {title}: {seconds:.2f} s ({cpu:.2f} s of CPU)"
            for their_seconds, their_cpu, _ in others:
                line += (
                    f" against {their_seconds:.2f} s ({their_cpu:.2f} s), a ratio of "
                    f"{seconds / their_seconds:.2f} ({cpu / their_cpu:.2f})"
                )
            print(line, flush=True)


if __name__ == "__main__":
    main()
