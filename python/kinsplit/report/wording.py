"""How the outputs write numbers, and the sentences that they share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kinsplit._util.arrays import Floats
from kinsplit._util.text import count, listing
from kinsplit.analysis.site_notes import locations_are_later, site_notes
from kinsplit.model.constraints import NO_GROUP
from kinsplit.model.solution import POORLY_KNOWN, Solution, poorly_known_ids
from kinsplit.population.data import PopulationData
from kinsplit.population.kinship.base import CHANGED
from kinsplit.report.figures import (
    group_names,
    has_gene_diversity,
    has_named_sites,
    has_source,
    is_full_split,
    most_to_gain,
)

SIMULATED = "Simulated data: these are not real animals."
CENTRED = (
    "Gene diversity and founder genome equivalents mean nothing here, because this kinship matrix "
    "is centred on its own sample. Compare the groups by mean kinship: lower is more diverse."
)
_LONGEST_HEADLINE = 90  # characters of names
_MOST_WEIGHTS = 8  # that are spelt out
_MOST_CHANGES = 60  # animals named; a saved plan has them all
_NOTABLE_SHARE = 0.05  # of a plan's gain over a random group
_ABBREVIATIONS = {
    "M.F.U": "M.F.U is males.females.unknown.",
    "FGE": "FGE is founder genome equivalents.",
    "GD after": "GD is gene diversity, and its change is in percentage points.",
    "MK after": "MK is mean kinship.",
    "Closest there": 'Under "closest there" is each animal\'s closest relative at its '
    "destination, with their kinship: full sibs have 0.25, and half sibs 0.125.",
}


@dataclass(frozen=True)
class Verdict:
    kind: Literal["proved", "open", "broken"]
    title: str
    text: str
    notes: tuple[str, ...] = ()  # why the question may not be the one that the user meant


def kinship_text(value: float) -> str:
    return f"{value:z.6f}"


def percent(value: float) -> str:
    return f"{value:z.2%}"


def significant(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Three digits and no exponent, since differences between plans span many magnitudes."""
    # Twelve digits first, so that float noise does not round 0.1 up to 0.101.
    rounded = Context(prec=3, rounding=rounding).create_decimal(f"{value:z.12g}")
    return f"{rounded.normalize():f}"


def loss_text(plan: Solution, loss: float) -> str:
    """A loss in `difference_unit`, as words. One too small to decide anything is not spelt out."""
    if loss == 0:
        return "as good"
    amount = "under 0.00001" if abs(loss) < 1e-5 else significant(abs(loss))
    if has_gene_diversity(plan):
        return f"{amount} points {'less' if loss > 0 else 'more'} diversity"
    return f"kinship {amount} {'higher' if loss > 0 else 'lower'}"


def signed(value: float) -> str:
    return "+" * (float(value) > 0) + significant(value)


def in_units(plan: Solution, differences: ArrayLike) -> Floats:
    """Differences between mean kinships or objectives, in the plan's `difference_unit`."""
    values = np.asarray(differences, np.float64)
    tied = np.abs(values) <= 1e-13 * plan.problem.scale  # all that rounding leaves of a tie
    return np.where(tied, 0.0, 100 * values if has_gene_diversity(plan) else values)


def difference_unit(plan: Solution) -> str:
    if has_gene_diversity(plan):
        return "percentage points of gene diversity"
    return "units of mean kinship"


def summed_over(plan: Solution) -> str:
    """How the objective adds the groups up."""
    problem = plan.problem
    sites = len(problem.sites)
    terms = list(zip(problem.groups, group_names(problem), strict=True))[: sites + has_source(plan)]
    if any(group.weight != 1 for group, _ in terms):
        if len(terms) > _MOST_WEIGHTS:
            return f"summed over the {len(terms):,} groups, each times its weight"
        return f"summed with weights ({' + '.join(f'{g.weight:g} x {name}' for g, name in terms)})"
    if not has_source(plan):
        return f"summed over the {count(sites, 'group')}"
    return f"summed over {'both groups' if sites == 1 else f'the source and the {sites} sites'}"


def recommendation(plan: Solution) -> str:
    problem, names = plan.problem, listing(plan.sites, most=4)
    # A group that the user brought is described, not recommended.
    move, split = ("Moving", "Splitting") if plan.method == "evaluate" else ("Move", "Split")
    animals = count(len(problem.may_leave), "animal")
    if has_source(plan):
        where = f" to {names}" if has_named_sites(problem) else ""
        return f"{move} {len(plan.ids):,} of {animals}{where}"
    if len(plan.sites) > 4 or (len(plan.sites) > 1 and len(names) > _LONGEST_HEADLINE):
        names = count(len(plan.sites), "group")
    if problem.exchange is not None:
        between = "between" if len(plan.sites) == 2 else "among"
        moving = f"{len(plan.ids):,}" if plan.ids else "none"
        return f"{move} {moving} of {animals} {between} {names}"
    if any(site.residents for site in problem.sites):
        return f"{move} all {animals} of the source to {names}"
    return f"{split} all {animals} into {names}"


def title(plan: Solution) -> str:
    if plan.problem.exchange is not None:
        return "Exchange plan"
    return "Plan for a split" if is_full_split(plan) else "Transfer plan"


def _noun(plan: Solution) -> str:
    """What is judged. Where every animal ends in one of several groups, "group" would mislead."""
    return "group" if has_source(plan) else "plan"


def head_counts(plan: Solution) -> str:
    """How the recommendation's count comes from the population's; "" where they are the same."""
    problem = plan.problem
    everyone, source = len(problem.population), len(problem.may_leave)
    may_move = int(problem.allowed().any(axis=0).sum())
    sentences = []
    if problem.exchange is not None:
        if outside := int(np.count_nonzero(problem.origin == NO_GROUP)):
            sentences.append(
                f"The population has {count(everyone, 'animal')}: {source:,} in these "
                f"{len(plan.sites):,} groups, and {outside:,} in none. An animal in no group "
                "neither counts nor moves."
            )
        if may_move < source and problem.d:
            sentences.append(
                f"The rules bar {source - may_move:,} of the {source:,} from moving, and these "
                "still count in their groups' figures."
            )
        return " ".join(sentences)
    if source < everyone:
        housed = [f"{len(s.residents):,} at {s.name}" for s in plan.sites.values() if s.residents]
        sentences.append(
            f"The population has {count(everyone, 'animal')}: {listing(housed)} already, and "
            f"{source:,} in the source, from which the plan chooses."
        )
    if may_move < source:
        sentences.append(
            f"The rules bar {source - may_move:,} of the source's {source:,} from moving, and "
            "these still count in its figures."
        )
    return " ".join(sentences)


def changes(plan: Solution) -> list[str]:
    """How a mended plan differs from the earlier one."""
    if (revision := plan.revision) is None:
        return []
    kept, dropped, added = len(revision.kept), revision.dropped, revision.added
    if not dropped and not added:
        return [f"Nothing has changed: this plan makes every move in {revision.earlier}."]
    whys = listing((f"{animal} ({why})" for animal, why in dropped.items()), _MOST_CHANGES)
    return [
        f"Kept: {kept:,} of the {count(kept + len(dropped), 'move')} in {revision.earlier}"
        + (". No plan that follows the rules keeps more." if dropped else "."),
        *[f"Dropped: {whys}."] * bool(dropped),
        *[f"Added: {listing(added, _MOST_CHANGES)}."] * bool(added),
    ]


def exchange_outcome(plan: Solution) -> str:
    """What an exchange's moves gain and cost, in a sentence or two; "" for a transfer."""
    problem = plan.problem
    if problem.exchange is None:
        return ""
    sentences = []
    if plan.ids and all(site.residents for site in problem.sites) and plan.mk_transfer < np.inf:
        each = problem.mean_kinships(problem.no_moves)[:-1]
        before, after = float(each.mean()), plan.mk_transfer
        sentences.append(
            f"The groups' average gene diversity goes from {percent(1 - before)} to "
            f"{percent(1 - after)}."
            if has_gene_diversity(plan)
            else f"The groups' average mean kinship goes from {kinship_text(before)} to "
            f"{kinship_text(after)}."
        )
        rises = in_units(plan, [site.mean_kinship for site in plan.sites.values()] - each)
        if worse := [name for name, rise in zip(plan.sites, rises, strict=True) if rise > 0]:
            who = listing(worse) if len(worse) <= 3 else f"{len(worse):,} of the groups"
            sentences.append(f"{who} {'ends' if len(worse) == 1 else 'end'} with less diversity.")
    if any((problem.exchange.routes or {}).values()) and plan.ids:
        budget = problem.exchange.budget
        sentences.append(
            f"The moves cost {problem.cost(plan.destination):,.12g} in all"
            + ("." if budget is None else f", of a budget of {budget:,.12g}.")
        )
    if plan.method != "evaluate" and (spare := problem.d - len(plan.ids)):
        sentences.append(f"The plan leaves {spare:,} of the {count(problem.d, 'move')} unused.")
    return " ".join(sentences)


def mover_notes(plan: Solution) -> list[str]:
    """What the ages and locations in the list of movers are, where their date does not say."""
    population = plan.problem.population
    background, notes = population.origin.background, []
    if background and not background.ages_on and population.animals["age"].notna().any():
        notes.append("Ages are as the file gives them, with no date.")
    if locations_are_later(plan.problem):
        notes.append(f"Locations are the file's last, and not those of {population.origin.as_of}.")
    return notes


def verdict(plan: Solution) -> Verdict:
    standing, test = _standing(plan), plan.sensitivity
    text = standing.text
    if test and not (test.untested or test.broken_rules) and test.share <= _NOTABLE_SHARE:
        found = f"only {_gain_text(plan, test.loss)}" if test.loss else "nothing"
        text += (
            f" Unknown parents make little difference: if {_supposition(plan)}, the best "
            f"{_noun(plan)} that a short search finds would gain {found}."
        )
    return replace(standing, text=text, notes=verdict_notes(plan))


def verdict_notes(plan: Solution) -> tuple[str, ...]:
    """What every output says beside the verdict, since a proof is only as good as its question."""
    return (*site_notes(plan), *_assumption_notes(plan))


def _assumption_notes(plan: Solution) -> list[str]:
    """What is at stake if the gaps in the pedigree are read the other way, and how to do that."""
    test, other = plan.sensitivity, plan.problem.population.origin.other_assumption
    if test is None or other is None:
        return []
    supposing, noun = f"Unknown parents matter here. If {_supposition(plan)},", _noun(plan)
    if test.untested:
        stake = f"Unknown parents may matter here. That was not tested, because {test.untested}."
    elif test.broken_rules:
        broken = test.broken_rules
        stake = f"{supposing} this {noun} would break {count(len(broken), 'rule')}: "
        stake += f"{'; '.join(broken)}."
    elif test.share - test.own_share > _NOTABLE_SHARE:
        stake = (
            f"{supposing} changing {count(test.swaps, 'move')} would gain "
            f"{_gain_text(plan, test.loss)}. "
        )
        stake += (
            f"That is {test.share:.0%} of what the best {noun} gains over a random one."
            if test.share < 1
            else f"This {noun} would then be no better than a random one."
        )
    else:
        return []
    given = {"unknown_parents": other.unknown_parents, "founders_until": other.founders_until}
    given = {name: value for name, value in given.items() if value}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in given.items())
    keywords = ", ".join(f"{name}={value!r}" for name, value in given.items())
    when = "for the rest" if other.unknown_parents == "likely" else "if all did"
    return [
        f"{stake} Write WILD for any parent that came from outside the population, and {when}, "
        f"give {flags} (in Python, {keywords})."
    ]


def _supposition(plan: Solution) -> str:
    other = plan.problem.population.origin.other_assumption
    if other is None or other.unknown_parents == "founders":
        return "they were unrelated founders"
    if not other.doubted:
        return "they were among the breeders of their time"
    return (
        "they were among the breeders of their time, as were those of the "
        f"{count(len(other.doubted), 'animal')} born after {other.founders_until} with no "
        f"recorded parent ({listing(other.doubted, most=3)})"
    )


def _gain_text(plan: Solution, gain: float) -> str:
    amount = significant(float(in_units(plan, gain)))
    return f"{amount} {difference_unit(plan)}, {summed_over(plan)}"


def stale_text(plan: Solution) -> str:
    """All that can still be said of a plan whose matrix has been edited."""
    return (
        f"{recommendation(plan)}: {listing(plan.ids, len(plan.ids))}. Objective "
        f"{plan.objective:z.10f}, by {plan.method}. No other figure can be shown. {CHANGED}"
    )


def _standing(plan: Solution) -> Verdict:
    noun = _noun(plan)
    if broken := plan.broken_rules:
        text = f"This {noun} breaks {count(len(broken), 'rule')}: {'; '.join(broken)}."
        return Verdict("broken", "Breaks the rules", text)
    within = " under these rules" if plan.outcomes else ""
    if plan.revision is not None and plan.revision.kept:
        within += f" among those that keep as many of the moves in {plan.revision.earlier}"
    if plan.method == "alternative":
        return _standing_of_alternative(plan, within)
    if plan.status == "optimal":
        return Verdict("proved", "Proved best", f"No better {noun} exists{within}.")
    if (most := most_to_gain(plan)) is not None:
        amount = significant(float(in_units(plan, most)), ROUND_CEILING)
        could = (
            f"gain at most {amount} {difference_unit(plan)}"
            if has_gene_diversity(plan)
            else f"lower mean kinship by at most {amount}"
        )
        text = f"A better {noun}{within}, if there is one, could {could}, {summed_over(plan)}."
        if not has_source(plan) and all(site.weight == 1 for site in plan.problem.sites):
            each = significant(float(in_units(plan, most)) / len(plan.sites), ROUND_CEILING)
            text += f" That is {each} for the average group."
    elif plan.method == "evaluate":
        text = f"This {noun} was scored as given, so there is no bound on what another could gain."
    else:
        text = (
            f"The {plan.method} method gives no bound here, so a better {noun} may exist."
            + " The exact method looks for a proof." * (plan.method != "exact")
        )
    return Verdict("open", "Not proved best", text)


def _standing_of_alternative(plan: Solution, within: str) -> Verdict:
    moves = count(plan.settings["differ"], "move")
    which = f"{within} that leaves out at least {moves} of each plan before it"
    if not plan.problem.is_fixed_transfer:
        animals = count(plan.settings["differ"], "animal")
        which = f"{within} that differs from each plan before it in the place of {animals} or more"
    title = f"Alternative {plan.settings['rank']:,}"
    if not plan.settings["rank_proved"]:
        return Verdict("open", title, f"It is not proved to be the best {_noun(plan)}{which}.")
    loss = plan.objective - (plan.lower_bound or 0.0)
    cost = f"It falls short of the best plan by {_gain_text(plan, loss)}."
    if plan.status == "optimal":
        cost = "It is as good as the best plan."
    return Verdict("proved", title, f"It is proved to be the best {_noun(plan)}{which}. {cost}")


def group_notes(plan: Solution) -> list[str]:
    """What a reader must know to read the groups' figures rightly."""
    notes = [] if has_gene_diversity(plan) else [CENTRED]
    if plan.problem.weighting == "sex":
        notes.append(
            "Mean kinships are weighted by sex: a group's males count for half and its females "
            "for half, however many there are."
        )
    return notes


def ancestry_caution(plan: Solution) -> list[str]:
    poorly_known = poorly_known_ids(plan)
    text = (
        f"Less than {POORLY_KNOWN:.0%} of the ancestry of {listing(poorly_known)} is known. "
        "They may be more closely related to the rest than they look."
    )
    return [text] if poorly_known else []


def source_line(population: PopulationData) -> str:
    """The data's name and date, as far as they are known."""
    origin = population.origin
    ages_on = origin.background.ages_on if origin.background else None
    day = f"as of {origin.as_of}" if origin.as_of else f"ages on {ages_on}" if ages_on else None
    return ", ".join(filter(None, [origin.name, day]))


def key(headings: Iterable[str]) -> str:
    """The meaning of those of a table's headings that need explaining."""
    return " ".join(_ABBREVIATIONS[heading] for heading in headings if heading in _ABBREVIATIONS)


def picture_title(population: PopulationData) -> str:
    warning = SIMULATED if population.origin.simulated else None
    return " \u00b7 ".join(filter(None, [source_line(population), warning]))
