"""Signs that a plan's sites and animals are not what the user takes them for."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from kinsplit._util.text import count, listing, printable
from kinsplit.analysis.relatives import closest_relatives
from kinsplit.model.absentees import left_out_matching, left_out_words, old_file_advice, uses_column
from kinsplit.model.breaches import beside
from kinsplit.model.constraints import NO_GROUP
from kinsplit.model.exchange import groups_of
from kinsplit.model.filters import Matched
from kinsplit.model.problem import DEFAULT_SITE, Problem
from kinsplit.model.solution import Solution
from kinsplit.population.locations import locations, spelt_like

_MOST_PAIRS = 4


def site_notes(plan: Solution) -> list[str]:
    """Whole sentences, for every output to show beside the verdict."""
    return question_notes(plan.problem) + _relatives_past_the_cap(plan)


def question_notes(problem: Problem) -> list[str]:
    """Those of the notes that hold whichever animals move."""
    sites = [_Site(problem, position) for position in range(len(problem.sites))]
    notes = [note for site in sites for note in site.notes()]
    notes += _groups_named_alike(problem)
    if locations_are_later(problem) and (
        _asks_about(problem, "location") or any(site.places for site in sites)
    ):
        notes.append(_later_locations(problem))
    if _asks_about(problem, "age"):
        notes.append(old_file_advice(problem.population))
    return list(filter(None, notes))


def _groups_named_alike(problem: Problem) -> list[str]:
    """A column's every value is a group, so a slip in it makes a group of its own."""
    names = [
        site.name
        for site in problem.sites
        if problem.exchange is not None and isinstance(site.residents, Matched)
    ]
    return [
        f"{printable(name)} and {printable(other)} are planned as two groups. If that is one place "
        "under two spellings, correct the file."
        for at, name in enumerate(names)
        for other in spelt_like(name, names[at + 1 :])
    ]


def locations_are_later(problem: Problem) -> bool:
    """Whether the population is taken on a day before the one that its locations are of."""
    origin = problem.population.origin
    last = origin.background.last_record if origin.background else None
    dated = origin.as_of is not None and last is not None and origin.as_of < last
    return dated and problem.population.has_column("location")


def _later_locations(problem: Problem) -> str:
    origin = problem.population.origin
    assert origin.background is not None
    return (
        f"The animals are those alive on {origin.as_of}, but each one's location is the last that "
        f"the file has, and its records go on to {origin.background.last_record}. An animal that "
        "moved in between is counted in the wrong place."
    )


def _asks_about(problem: Problem, column: str) -> bool:
    places = problem.sites if problem.exchange is None else groups_of(problem.exchange)
    rules = [*problem.rules, *(rule for place in places for rule in place.rules)]
    named = [getattr(rule, "ids", ()) for rule in rules] + [s.residents for s in problem.sites]
    filters = [ids.where for ids in named if isinstance(ids, Matched)]
    typed = problem.population.origin.options.get("exclude_as_typed", ())
    filters += [{text.partition("=")[0].strip("! ").casefold(): text} for text in typed]
    return any(column in rule.undecided for rule in problem.compiled_rules) or any(
        uses_column(where, column) for where in filters
    )


class _Site:
    def __init__(self, problem: Problem, position: int) -> None:
        self._population = population = problem.population
        site, residents = problem.sites[position], problem.groups[position].base
        self._name, self._residents = site.name, len(residents)
        self._where = site.residents.where if isinstance(site.residents, Matched) else None
        self._is_group = problem.exchange is not None
        self._noun = "member" if self._is_group else "resident"
        self._in_source: dict[str, list[str]] = {}  # ids by location; in an exchange, of no group
        self.places: list[str] = []  # the locations that the site stands for
        if not population.has_column("location") or (
            site.name == DEFAULT_SITE and not len(residents)
        ):
            return
        located = locations(population.animals).to_numpy()
        outside = np.flatnonzero(problem.origin == NO_GROUP)
        for row in outside if self._is_group else problem.source.base:
            self._in_source.setdefault(located[row], []).append(population.ids[row])
        self._in_source.pop("", None)
        # Residents that are listed by id still show which place is meant.
        held = sorted(set(located[residents]) - {""})
        named = spelt_like(site.name, held)
        shared = set(self._in_source)
        if self._is_group:
            shared |= set(located[problem.origin != position])
        self.places = [place for place in held if place in named or place not in shared]

    def notes(self) -> Iterator[str]:
        if self._residents:
            yield self._left_out_residents()
            yield from self._neighbours_in_the_source()
        elif self._name != DEFAULT_SITE:
            yield from self._namesakes()

    def _left_out_residents(self) -> str:
        where = self._where if isinstance(self._where, Mapping) else {"location": self.places}
        if not (marks := left_out_matching(self._population, where)).any():
            return ""
        return (
            f"{printable(self._name)} counts {count(self._residents, self._noun)}, but "
            f"{count(int(marks.sum()), 'more that matches', 'more that match')} "
            + left_out_words(self._population, marks)
            + f" The {self._noun}s are listed by id, so add them to the list too."
            * (self._where is None)
        )

    def _neighbours_in_the_source(self) -> Iterator[str]:
        """A filter that parts one location's animals does so on purpose, but a list may be old."""
        alike = {near for place in self.places for near in spelt_like(place, self._in_source)}
        for place in sorted(alike - set(self.places if self._where is not None else ())):
            ids = self._in_source[place]
            yield (
                f"{count(len(ids), 'animal')} at {printable(place)} ({listing(ids, 4)}) "
                f"{'counts' if len(ids) == 1 else 'count'} in "
                f"{'no group' if self._is_group else 'the source'}, and not among the "
                f"{self._noun}s of {printable(self._name)}."
                + " If that is one place under two spellings, correct the file."
                * (place not in self.places)
            )

    def _namesakes(self) -> Iterator[str]:
        background = self._population.origin.background
        outside = set() if background is None else set(locations(background.left_out)) - {""}
        for place in spelt_like(self._name, sorted({*self._in_source, *outside})):
            kind = "a group with no members" if self._is_group else "a site with no residents"
            text = f"{printable(self._name)} is planned as {kind}, but "
            if (ids := self._in_source.get(place)) and self._is_group:
                yield f"{text}the population has {count(len(ids), 'animal')} at {printable(place)}."
            elif ids:
                yield (
                    f"{text}the source has {count(len(ids), 'animal')} at {printable(place)}. If "
                    f"they live at the site, give it residents = {{ location = {_toml(place)} }} "
                    f"(in Python, residents={{'location': {place!r}}})."
                )
            else:
                marks = left_out_matching(self._population, {"location": place})
                yield (
                    f"{text}{count(int(marks.sum()), 'animal')} at {printable(place)} "
                    + left_out_words(self._population, marks)
                )


def _toml(text: str) -> str:
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _relatives_past_the_cap(plan: Solution) -> list[str]:
    """A cap on pairs is easily taken to cover the residents."""
    problem, ids = plan.problem, plan.problem.population.ids
    caps, covered = np.full((2, len(problem.sites)), math.inf)
    for rule in problem.compiled_rules:
        least = covered if rule.residents or rule.members else caps
        least[list(rule.sites)] = np.minimum(least[list(rule.sites)], rule.pair_cap)
    # A looser cap of the residents' own shows that the user has thought of them.
    caps[np.isfinite(covered)] = math.inf
    if not np.isfinite(caps).any():
        return []
    relatives = closest_relatives(plan, residents_only=True)
    cap = caps[plan.destination[relatives.movers]]
    over = np.flatnonzero(
        relatives.is_resident & (relatives.kinship > cap + problem.kinship_rounding)
    )
    pairs = [
        f"{ids[relatives.movers[at]]} has {beside(relatives.kinship[at], cap[at])} with "
        + ids[relatives.closest[at]]
        for at in over[np.argsort(-relatives.kinship[over], kind="stable")]
    ]
    text = (
        "The cap on kinship covers only pairs that both move, and some residents are closer: "
        f"{listing(pairs, _MOST_PAIRS)}. To cover residents too, give the rule residents = true "
        "(in Python, residents=True)."
    )
    return [text] if pairs else []
