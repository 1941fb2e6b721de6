"""Tables 1 to 3 of Allen et al. (2010), worked out afresh and set beside the paper's figures.

    python benchmarks/paper_tables.py [--time-limit SECONDS] > tables.md

It reads condor150.csv, a reconstruction of the paper's 150 condors, from $KINSPLIT_DATA.
"""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

import kinsplit as ks

RESTARTS = 100  # as in the paper
CENSUS_D, CENSUS_RESTARTS = 10, 1000
PAPER_CENSUS = {0.1102: 0.307, 0.1123: 0.693}

# By d: the source's mean kinship, the transfer group's, their total and the minutes taken.
PAPER_LINEAR = {
    5: (0.0515, 0.1000, 0.1515, "5.1"),
    6: (0.0518, 0.0833, 0.1351, "9.7"),
    7: (0.0522, 0.0714, 0.1236, "34.1"),
    8: (0.0527, 0.0625, 0.1152, "93.5"),
    9: (0.0530, 0.0611, 0.1141, ">120"),
    10: (0.0530, 0.0602, 0.1132, ">120"),
    11: (0.0528, 0.0612, 0.1140, ">120"),
}
PAPER_SIMPLIFIED = {
    5: (0.0515, 0.1000, 0.1515, "1.0"),
    6: (0.0518, 0.0833, 0.1351, "0.8"),
    7: (0.0522, 0.0714, 0.1236, "3.2"),
    8: (0.0527, 0.0625, 0.1152, "6.5"),
    9: (0.0530, 0.0586, 0.1116, "43.0"),
    10: (0.0527, 0.0575, 0.1102, "114"),
    11: (0.0527, 0.0558, 0.1085, ">120"),
}
# By d: the two mean kinships and their total.
PAPER_LIA = {
    5: (0.0515, 0.1000, 0.1515),
    6: (0.0518, 0.0833, 0.1351),
    7: (0.0522, 0.0714, 0.1236),
    8: (0.0527, 0.0625, 0.1152),
    9: (0.0530, 0.0586, 0.1116),
    10: (0.0527, 0.0575, 0.1102),
    11: (0.0527, 0.0558, 0.1085),
}
# By d: the two mean kinships, their total, and how far that is above the LIA's.
PAPER_METAMK = {
    5: (0.0517, 0.1000, 0.1517, 0.0002),
    6: (0.0522, 0.0833, 0.1355, 0.0003),
    7: (0.0526, 0.0714, 0.1240, 0.0004),
    8: (0.0523, 0.0664, 0.1187, 0.0036),
    9: (0.0523, 0.0617, 0.1141, 0.0024),
    10: (0.0523, 0.0600, 0.1123, 0.0021),
    11: (0.0524, 0.0579, 0.1103, 0.0018),
}
# By d: the LIA's total, MetaMK's total, and the difference as the paper prints it.
PAPER_LARGER = {
    12: (0.1066, 0.1083, 0.0016),
    14: (0.1042, 0.1050, 0.0009),
    16: (0.1035, 0.1035, 0.0000),
    18: (0.1023, 0.1029, 0.0003),
    20: (0.1023, 0.1025, 0.0002),
    22: (0.1019, 0.1026, 0.0007),
    24: (0.1019, 0.1023, 0.0005),
    26: (0.1020, 0.1021, 0.0001),
    28: (0.1019, 0.1021, 0.0002),
    30: (0.1019, 0.1022, 0.0003),
}
FIGURES = ["Source", "Transfer", "Total"]

papers_lia = partial(ks.solve_lia, pivot="first")


def beside(ours, papers):
    return f"{ours:.4f} ({papers:.4f})"


def figures(plan, paper):
    ours = (plan.mk_source, plan.mk_transfer, plan.objective)
    return [beside(*pair) for pair in zip(ours, paper[:3], strict=True)]


def timing(plan, minutes):
    ours = f"{plan.seconds:.1f} s" if plan.seconds >= 0.1 else f"{1000 * plan.seconds:.1f} ms"
    return f"{ours} ({minutes} min)"


def verdict(plan):
    if plan.status == "optimal":
        return "proved"
    return "no bound" if plan.gap is None else f"{plan.gap:.1%}"


def optimum(plan):
    return f"{plan.objective:.4f}, {verdict(plan)}"


def show(title, header, rows):
    print(f"### {title}\n")
    for cells in (header, ["---:"] * len(header)):
        print("|", " | ".join(cells), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print()


def table_1(condors, time_limit):
    def row(formulation, d, paper):
        plan = ks.solve_mip(condors, d, formulation=formulation, time_limit=time_limit)
        return [d, *figures(plan, paper), timing(plan, paper[3]), verdict(plan)]

    for name, number, paper in ("linear", 3.1, PAPER_LINEAR), ("simplified", 3.2, PAPER_SIMPLIFIED):
        title = f"Table 1: the {name} model ({number}), with at most {time_limit:g} s"
        show(title, ["d", *FIGURES, "Time", "Gap"], (row(name, d, paper[d]) for d in paper))


def tables_2_and_3(condors, threads):
    demands = [*PAPER_LIA, *PAPER_LARGER]
    lia = {d: papers_lia(condors, d, restarts=RESTARTS, threads=threads) for d in demands}
    metamk = {d: ks.solve_metamk(condors, d) for d in demands}
    best = {d: ks.solve(condors, d, threads=threads) for d in demands}

    def difference(d, papers):
        return beside(metamk[d].objective - lia[d].objective, papers)

    show(
        f"Table 2: the LIA, with {RESTARTS} restarts",
        ["d", *FIGURES, "`solve`"],
        ([d, *figures(lia[d], paper), optimum(best[d])] for d, paper in PAPER_LIA.items()),
    )
    show(
        "Table 2: MetaMK",
        ["d", *FIGURES, "Above the LIA"],
        ([d, *figures(metamk[d], p), difference(d, p[3])] for d, p in PAPER_METAMK.items()),
    )
    show(
        "Table 3: larger groups",
        ["d", "LIA", "MetaMK", "Above the LIA", "`solve`"],
        (
            [
                d,
                beside(lia[d].objective, total),
                beside(metamk[d].objective, greedy),
                difference(d, above),
                optimum(best[d]),
            ]
            for d, (total, greedy, above) in PAPER_LARGER.items()
        ),
    )
    reached = sum(lia[d].objective <= best[d].objective + 1e-10 for d in demands)
    print(f"The LIA matched `solve` for {reached} of the {len(demands)} values of d.")
    print(f"For d = 5 it moves birds {', '.join(sorted(lia[5].ids, key=int))}.\n")


def census(condors, threads):
    ours = [
        (f'here, `pivot="{pivot}"`', value, count / CENSUS_RESTARTS)
        for pivot in ("first", "best")
        for value, count in ks.solve_lia(
            condors, CENSUS_D, restarts=CENSUS_RESTARTS, pivot=pivot, threads=threads
        ).local_optima.items()
    ]
    papers = [("paper", value, share) for value, share in PAPER_CENSUS.items()]
    show(
        f"Local optima for d = {CENSUS_D}, from {CENSUS_RESTARTS:,} restarts",
        ["From", "Total", "Share of restarts"],
        ([source, f"{value:.4f}", f"{share:.1%}"] for source, value, share in ours + papers),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each model")
    parser.add_argument("--threads", type=int, default=1, help="for the LIA and solve")
    args = parser.parse_args()
    path = Path(os.environ.get("KINSPLIT_DATA", ""), "condor150.csv")
    if not path.is_file():
        sys.exit("Set KINSPLIT_DATA to the folder that holds condor150.csv.")
    condors = ks.read_studbook(path).population()
    table_1(condors, args.time_limit)
    tables_2_and_3(condors, args.threads)
    census(condors, args.threads)


if __name__ == "__main__":
    main()
