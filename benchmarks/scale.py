"""Time, peak memory and gap from 100 to 100,000 living animals, each run in a fresh process.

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

SIZES = (100, 300, 1_000, 3_000, 10_000, 30_000, 100_000)
LARGEST_MATRIX = 10_000
RESTARTS = 20
BOUND_SECONDS = 20
TASKS = {
    "mean_kinship": "Mean kinships and inbreeding",
    "matrix": "The dense matrix",
    "lia": f"solve_lia, {RESTARTS} restarts",
    "bound": f"The quick bound, {BOUND_SECONDS} s at most",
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


def run_task(task, living, plan_file):
    """One point of the picture. `lia` leaves its plan in a file, and `bound` starts from it."""
    # Imported here to keep the parent small: on Linux a child's peak starts from its parent's.
    import numpy as np

    import kinsplit as ks
    from kinsplit._util.run_control import RunControl
    from kinsplit.api.population import population_data
    from kinsplit.model.constraints import STAYS
    from kinsplit.model.problem import Problem
    from kinsplit.simulate import simulate
    from kinsplit.solvers.bounds.quick_bound import quick_bound

    population, d = simulate(int(living)).population(), min(200, int(living) // 10)
    started, found = time.perf_counter(), {}
    match task:
        case "mean_kinship":
            _ = population.mean_kinship, population.inbreeding
        case "matrix":
            _ = population.kinship
        case "lia":
            plan = ks.solve_lia(population, d, restarts=RESTARTS)
            Path(plan_file).write_text(json.dumps([plan.objective, list(map(int, plan.indices))]))
        case "bound":
            objective, indices = json.loads(Path(plan_file).read_text())
            destination = np.full(len(population), STAYS)
            destination[indices] = 0
            bound = quick_bound(
                Problem(population_data(population), d), destination, RunControl(), BOUND_SECONDS
            )
            found["gap"] = 1 - bound.value / objective
    print(json.dumps(found | {"seconds": time.perf_counter() - started}))


def series(sizes, folder):
    runs = {task: {} for task in TASKS}
    print(f"{'living':>8}  {'task':<34}{'seconds':>8}{'GB':>7}{'gap':>8}")
    for living in sizes:
        for task, title in TASKS.items():
            if task == "matrix" and living > LARGEST_MATRIX:
                continue
            run = runs[task][living] = measured(__file__, "--task", task, living, folder / "plan")
            gap = f"{run.printed['gap']:8.2%}" if "gap" in run.printed else ""
            figures = f"{run.printed['seconds']:8.3f}{run.gigabytes:7.2f}{gap}"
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
    for (task, by_size), marker in zip(runs.items(), "os^D", strict=True):
        style = {"marker": marker, "label": TASKS[task]}
        seconds.loglog(list(by_size), [run.printed["seconds"] for run in by_size.values()], **style)
        memory.loglog(list(by_size), [run.gigabytes for run in by_size.values()], **style)
    sizes = [living for living in runs["lia"] if living >= 3_000]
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
    parser.add_argument("--task", nargs=3, help=argparse.SUPPRESS)
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.task:
        return run_task(*args.task)
    if args.write:
        return write_studbook(*args.write)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = series([living for living in SIZES if living <= args.largest], folder)
        print("\nkinsplit select, from start to finish, with its default time limit")
        measured(__file__, "--write", args.largest, folder / "simulated.csv")
        select(
            f"{args.largest:,} simulated", folder / "simulated.csv", min(200, args.largest // 10)
        )
    if data := os.environ.get("KINSPLIT_DATA"):
        select("large.csv", Path(data) / "large.csv", 200)
    else:
        print("large.csv is left out: KINSPLIT_DATA does not name the folder of real studbooks")
    return draw(runs, args.picture)


if __name__ == "__main__":
    main()
