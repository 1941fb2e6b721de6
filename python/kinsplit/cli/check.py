"""`kinsplit check`: how a file was read, and everything that is wrong with it."""

import argparse
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kinsplit._util.text import count, listing, printable, sentence, sex_ratio
from kinsplit.cli.assumptions import assumptions_of
from kinsplit.cli.console import Exit
from kinsplit.cli.inputs import add_input_arguments, load_population, open_input
from kinsplit.io.document import TITLES, Document
from kinsplit.io.kinship_file import kinship_from
from kinsplit.io.studbook_file import studbook_from
from kinsplit.population.data import PopulationData
from kinsplit.population.locations import locations, spelt_like
from kinsplit.report.grids import column, grid
from kinsplit.report.terminal import grid_text

_MOST_LISTED = 200  # locations
_MOST_COMPARED = 500  # each with every other


def add_parser(subparsers: Any) -> None:
    summary = "say how a file is read, and list its faults"
    parser = subparsers.add_parser(
        "check", help=summary, description=sentence(summary.capitalize())
    )
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    document = open_input(args)
    reading = document.reading
    population: PopulationData | None
    if document.is_pedigree:
        figures, stopping, warnings, population = _check_pedigree(document, args)
    else:
        population, _ = kinship_from(document, args.animals, args.as_of, args.exclude)
        figures = {"population": _head_count(population.animals["sex"]), **_diversity(population)}
        stopping, warnings = [], []
    warnings = [text.removeprefix(f"{reading.name}: ") for text in reading.notices + warnings]
    places = pd.DataFrame() if population is None else _head_counts(population)
    warnings += _near_duplicates(places)

    print(printable(f"{reading.name}: {TITLES[str(document.format)]}"))
    facts = [*reading.facts.items(), *figures.items()]
    width = max(len(label) for label, _ in facts)
    for label, text in facts:
        print(printable(f"  {label:<{width}}  {text}"))
    _print_locations(places)
    _print_list(f"{count(len(stopping), 'fault')} to correct before a plan can be made", stopping)
    _print_list(count(len(warnings), "warning"), warnings)
    if not stopping:
        print("\nNo fault stops the run." if warnings else "\nNo faults.")
    return Exit.BAD_INPUT if stopping else Exit.OK


def _check_pedigree(
    document: Document, args: argparse.Namespace
) -> tuple[dict[str, str], list[str], list[str], PopulationData | None]:
    """The figures, the faults that stop the run, the warnings, and any population."""
    book = studbook_from(document)
    as_of = load_population(args).origin.as_of if args.example else args.as_of
    census = book.census(as_of, args.exclude)
    graph = book.parentage
    founders = census.lineage & graph.is_animal & (graph.sire < 0) & (graph.dam < 0)
    unknown = int(np.sum(founders & (graph.known < 1)))
    living = "living" if census.day is None else f"living on {census.day}"
    figures = {
        "animals": f"{len(book):,}",
        living: _head_count(book.records.sex[census.living]),
        **({"excluded": f"{census.excluded.sum():,}"} if census.excluded.any() else {}),
        "founders": f"{founders.sum():,} among the living and their ancestors"
        + (f", {unknown:,} of them of unknown origin" if unknown else ""),
    }
    stopping = [sentence(str(fault)) for fault in census.stopping]
    notices = list(map(sentence, census.notices))
    population = None
    if not len(census.living):
        stopping.append("no animal is left in the population.")
    elif not stopping:
        population, notices = book.population_of(census, assumptions_of(args))
        figures["known ancestry"] = f"{population.animals['known_ancestry'].mean():.1%}"
        figures["mean inbreeding"] = f"{population.inbreeding.mean():.6f}"
        figures |= _diversity(population)
    return (
        figures,
        stopping,
        [sentence(str(fault)) for fault in census.harmless] + notices,
        population,
    )


def _head_count(sexes: Iterable[str]) -> str:
    codes = list(sexes)
    return f"{len(codes):,} ({sex_ratio(codes)} males.females.unknown)"


def _diversity(population: PopulationData) -> dict[str, str]:
    diversity = population.gene_diversity
    ages, background = population.animals["age"].dropna(), population.origin.background
    day = f" on {background.ages_on}" if background and background.ages_on else ""
    return {
        "mean kinship": f"{population.mean_kinship.mean():z.6f}",
        "gene diversity": f"{diversity:.6f}"
        if diversity is not None
        else "means nothing here, since the matrix is centred on its sample",
        "ages": f"{ages.min():.1f} to {ages.max():.1f} years{day}, known for {len(ages):,}"
        if len(ages)
        else "not known",
        "for rules": listing(population.animals.columns, most=50),
    }


def _head_counts(population: PopulationData) -> pd.DataFrame:
    """By location, the fullest first: the animals of each sex, and those that were left out."""
    animals, background = population.animals, population.origin.background
    heads = Counter(zip(locations(animals), animals["sex"], strict=True))
    if background is not None:
        heads.update((place, "out") for place in locations(background.left_out))
    places = sorted({place for place, _ in heads})
    table = pd.DataFrame(
        {key: [heads[at, key] for at in places] for key in (*"MFU", "out")}, places
    )
    table["animals"] = table[[*"MFU"]].sum(axis=1)
    return (
        table.sort_values("animals", ascending=False, kind="stable") if any(places) else table[:0]
    )


def _near_duplicates(places: pd.DataFrame) -> list[str]:
    names = [name for name in places.index if name][:_MOST_COMPARED]
    heads = {name: int(places["animals"][name] + places["out"][name]) for name in names}
    return [
        f"the locations {name!r} ({count(heads[name], 'animal')}) and {other!r} "
        f"({heads[other]:,}) are spelt nearly alike. If they are one place, correct the file: "
        "rules and sites take them for two."
        for at, name in enumerate(names)
        for other in spelt_like(name, names[at + 1 :])
    ]


def _print_locations(places: pd.DataFrame) -> None:
    if places.empty:
        return
    shown = places[:_MOST_LISTED]
    sexes = (".".join(map(str, row)) for row in shown[[*"MFU"]].to_numpy())
    table = grid(
        column("Location", (name or "(no location)" for name in shown.index)),
        column("Animals", shown["animals"], "{:,}".format),
        column("M.F.U", sexes, str),
        column("Left out", (number or None for number in shown["out"]), "{:,}".format),
    )
    print(f"\n{count(sum(map(bool, places.index)), 'location')}:\n{grid_text(table)}")
    if len(places) > len(shown):
        print(f"  and {len(places) - len(shown):,} more, none with more animals than these")


def _print_list(title: str, items: list[str]) -> None:
    if items:
        print(f"\n{title}:")
        for item in items:
            print(f"  - {printable(item)}")
