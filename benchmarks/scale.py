"""Time and peak memory from 100 to a million living animals, each run in a fresh process.

    KINSPLIT_DATA=folder python benchmarks/scale.py [--largest N] [--picture docs/scale.png]

It takes a few minutes, and needs Linux or macOS to measure memory.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SIZES = (100, 300, 1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
LARGEST_MATRIX = 10_000
RESTARTS = 1000
TASKS = {
    "mean_kinship": "Mean kinships and inbreeding",
    "matrix": "The dense matrix",
    "lia": f"solve_lia, {RESTARTS:,} restarts",
}
SELECT = "import sys; from kinsplit.cli.main import main; sys.exit(main())"


@dataclass(frozen=True)
class Run:
    printed: dict
    seconds: float
    gigabytes: float


def measured(*arguments):
    """Run Python with these arguments. The time and memory are those of the whole process."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This run failed: {arguments}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(json.loads(output), time.perf_counter() - started, peak / 1e9)


def run_task(task, living):
    """One point of the picture."""
    # Imported here to keep the parent small: on Linux a child's peak starts from its parent's.

    import kinsplit as ks
    from kinsplit.simulate import simulate

    population, d = simulate(int(living)).population(), min(200, int(living) // 10)
    started = time.perf_counter()
    match task:
        case "mean_kinship":
            _ = population.mean_kinship, population.inbreeding
        case "matrix":
            _ = population.kinship
        case "lia":
            ks.solve_lia(population, d, restarts=RESTARTS)
    print(json.dumps({"seconds": time.perf_counter() - started}))


def series(sizes):
    runs = {task: {} for task in TASKS}
    print(f"{'living':>8}  {'task':<34}{'seconds':>8}{'GB':>7}")
    for living in sizes:
        for task, title in TASKS.items():
            if task == "matrix" and living > LARGEST_MATRIX:
                continue
            run = runs[task][living] = measured(__file__, "--task", task, living)
            figures = f"{run.printed['seconds']:8.3f}{run.gigabytes:7.2f}"
            print(f"{living:8,}  {title:<34}{figures}", flush=True)
    return runs


def select(title, studbook, d, *options):
    run = measured("-c", SELECT, "select", studbook, "-d", d, "--json", *options)
    plan = run.printed
    print(
        f"{title}, d = {d}: {run.seconds:.1f} s, {run.gigabytes:.2f} GB, "
        f"objective {plan['objective']:.8f}, bound {plan['lower_bound']:.8f}, "
        f"gap {plan['gap']:.3%}",
        flush=True,
    )


def write_studbook(living, path):
    import pandas as pd

    from kinsplit.simulate import ALIVE, simulate

    history = simulate(int(living))
    table = pd.DataFrame({"sire": history.sire + 1, "dam": history.dam + 1})  # 0 is unknown
    table["alive"] = history.died == ALIVE
    table.set_index(table.index + 1).to_csv(path, index_label="id")
    print("{}")


def draw(runs, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    seconds, memory = figure.subplots(1, 2)
    for (task, by_size), marker in zip(runs.items(), "os^", strict=True):
        style = {"marker": marker, "label": TASKS[task]}
        seconds.loglog(list(by_size), [run.printed["seconds"] for run in by_size.values()], **style)
        memory.loglog(list(by_size), [run.gigabytes for run in by_size.values()], **style)
    sizes = [living for living in runs["lia"] if 3_000 <= living <= 100_000]
    memory.loglog(sizes, [8e-9 * n**2 for n in sizes], ":", color="grey", label="N x N numbers")
    seconds.set_ylabel("Seconds")
    memory.set_ylabel("Peak memory of the process, GB")
    for axes in (seconds, memory):
        axes.set_xlabel("Living animals, N")
        axes.grid(alpha=0.3)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter("{x:g}")
    memory.legend()
    figure.suptitle("Simulated closed populations; a tenth of the animals move, and 200 at most")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--largest", type=int, default=SIZES[-1], help="the most living animals")
    parser.add_argument("--picture", default=Path(__file__).parents[1] / "docs" / "scale.png")
    parser.add_argument("--task", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.task:
        return run_task(*args.task)
    if args.write:
        return write_studbook(*args.write)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = series([living for living in SIZES if living <= args.largest])
        print("\nkinsplit select, from start to finish, with its default time limit")
        living = min(args.largest, 100_000)
        measured(__file__, "--write", living, folder / "simulated.csv")
        select(f"{living:,} simulated", folder / "simulated.csv", min(200, living // 10))
    if data := os.environ.get("KINSPLIT_DATA"):
        select("large.csv", Path(data) / "large.csv", 200)
    else:
        print("large.csv is left out: KINSPLIT_DATA does not name the folder of real studbooks")
    return draw(runs, args.picture)


if __name__ == "__main__":
    main()
