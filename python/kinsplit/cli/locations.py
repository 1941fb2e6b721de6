"""--to and --from: from the names of locations to a site's residents and a rule."""

import warnings

from kinsplit._util.text import count, listing, suggestion
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.io.tables.decoding import tidy
from kinsplit.model.absentees import why_none_match
from kinsplit.model.filters import Matched, matching_ids
from kinsplit.model.rules import Only, Rule, Stay
from kinsplit.population.data import PopulationData
from kinsplit.population.locations import locations, spelt_like
from kinsplit.population.typed_filter import values_in


def destinations(population: PopulationData, text: str) -> dict[str, Matched]:
    """By each location's name as the file spells it, the animals there."""
    advice = " For a site that has no animals yet, leave --to out, or name it with --new-sites."
    names = spelt_as_in_file(population, [text], "--to", advice)
    return {name: matching_ids(population, {"location": name}, "--to") for name in names}


def origin_rules(population: PopulationData, texts: list[str]) -> list[Rule]:
    names = spelt_as_in_file(population, texts, "--from")
    located = locations(population.animals)
    others = sorted(set(located) - {"", *names})
    for name in names:
        for near in spelt_like(name, others):
            animals = count(int((located == near).sum()), "animal")
            _warn(f"--from names {name!r}, but not {near!r}, which has {animals}.")
    rules: list[Rule] = [Only({"location": names})]
    if unplaced := list(located.index[located == ""]):
        _warn(f"--from keeps {listing(unplaced)} from moving: location is missing.")
        rules.append(Stay(unplaced))
    return rules


def spelt_as_in_file(
    population: PopulationData, texts: list[str], flag: str, advice: str = ""
) -> list[str]:
    known = set(locations(population.animals)) - {""}
    if not known:
        raise InputError(
            f"{flag} needs the animals' locations, and none is known. Give a studbook's column "
            "the role location with --columns, or give a matrix a table with --animals."
        )
    background = population.origin.background
    recorded = known | (set() if background is None else set(locations(background.left_out)))
    folded = {name.casefold() for name in recorded}
    names = []
    for text in (tidy(text).strip() for text in texts):
        for typed in [text] if text.casefold() in folded else values_in(text, ()) or [text]:
            alike = [name for name in recorded if name.casefold() == typed.casefold()]
            name = alike[0] if len(alike) == 1 else typed
            if name not in known:
                why = why_none_match(population, {"location": name}) or (
                    f"{suggestion(name, known)} `kinsplit check` lists the locations.{advice}"
                )
                raise InputError(f"{flag}: no animal of the population is at {name!r}.{why}")
            names.append(name)
    return list(dict.fromkeys(names))


def _warn(message: str) -> None:
    warnings.warn(message, KinsplitWarning, stacklevel=2)
