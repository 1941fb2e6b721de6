"""The saved plan, in JSON. Users keep these files, so every version must stay readable."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from kinsplit._util.plain_data import plain_data
from kinsplit._util.text import listing
from kinsplit.analysis.relatives import NOBODY, closest_relatives
from kinsplit.analysis.routes import routes_taken
from kinsplit.analysis.site_notes import site_notes
from kinsplit.errors import InputError
from kinsplit.io.input_file import InputFile, PathLike
from kinsplit.model.solution import SCALAR_FIELDS, Solution
from kinsplit.population.data import PopulationData
from kinsplit.population.kinship.base import CHANGED
from kinsplit.stored.rules_record import question_record

FORMAT = "kinsplit-plan"
FORMAT_VERSION = 2  # the newest. A plan is saved in the oldest whose readers would not misread it

_ASSUMPTIONS = {
    "unknown_parents": str,
    "founders_until": str,
    "markers": dict,
    "marker_weight": float,
}
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number", float: "a number"}


@dataclass(frozen=True)
class SavedMarkers:
    """What it takes to find a plan's markers again, and to know them."""

    name: str | None  # of their file
    options: Mapping[str, Any]  # those with which it was read
    digest: str


@dataclass(frozen=True)
class SavedPlan:
    """What it takes to score a saved plan again."""

    groups: dict[str, tuple[str, ...]]  # by site, the ids that move there
    question: Mapping[str, Any]  # for `rules_file.question_from`
    objective: float
    exclude: tuple[str, ...]
    options: Mapping[str, Any]  # those with which its input was read
    markers: SavedMarkers | None
    question_as_asked: Mapping[str, Any]  # with the filters that stood for ids
    exclude_as_typed: tuple[str, ...]  # empty unless there is a filter among them
    as_of: str | None
    is_full_split: bool  # whether its sites took every animal of the source

    @property
    def assumptions(self) -> dict[str, Any]:
        """The arguments of `Studbook.population` that bear on kinship and were not the defaults."""
        return _assumptions(self.options)

    def changed_assumptions(self, population: PopulationData, name: str) -> str | None:
        """A sentence on how the population's assumptions differ from the plan's, if they do."""
        then, now = self.assumptions, _assumptions(population.origin.options)
        if then == now:
            return None
        return f"{name} was made with {_described(then)}, but is scored with {_described(now)}."


def _assumptions(options: Mapping[str, Any]) -> dict[str, Any]:
    found = {key: options[key] for key in _ASSUMPTIONS if key in options}
    return found | ({"markers": found["markers"]["digest"]} if "markers" in found else {})


def _described(assumptions: Mapping[str, Any]) -> str:
    words = {
        "unknown_parents": "{} parents",
        "founders_until": "founders until {}",
        "markers": "the markers whose digest begins {:.8}",
        "marker_weight": "a marker weight of {:g}",
    }
    phrases = [words[key].format(value) for key, value in assumptions.items()]
    return listing(phrases) or "no assumption about unknown parents and no markers"


def plan_record(plan: Solution) -> dict[str, Any]:
    """The plan as strict JSON data, without `x`, which follows from `indices` and grows with N."""
    local_optima = plan.local_optima
    record = {
        "format": FORMAT,
        "format_version": 1,
        "kinsplit_version": version("kinsplit"),
        "saved": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "ids": plan.ids,
        **{name: getattr(plan, name) for name in SCALAR_FIELDS},
        "broken_rules": plan.broken_rules,
        "sites": {name: vars(site) for name, site in plan.sites.items()},
        "indices": plan.indices,
        "local_optima": None
        if local_optima is None
        else [{"objective": value, "restarts": times} for value, times in local_optima.items()],
        "input": _input_record(plan.problem.population),
        "settings": plan.settings,
        "question": question_record(plan.problem),
        "other_assumption": _sensitivity_record(plan),
        **_site_records(plan),
    }
    if (as_asked := question_record(plan.problem, as_asked=True)) != record["question"]:
        record["question_as_asked"] = as_asked
    if plan.problem.exchange is not None:
        ids = plan.problem.population.ids
        record["routes"] = [
            {
                "from": plan.problem.sites[route.origin].name,
                "to": plan.problem.sites[route.destination].name,
                "ids": [ids[row] for row in route.movers],
                "cost": route.cost,
            }
            for route in routes_taken(plan)
        ]
    if plan.revision is not None:
        record["revision"] = vars(plan.revision)
    record = {key: plain_data(value) for key, value in record.items()}
    return record | {"format_version": 2 if _misread_as_format_1(record) else 1}


def _misread_as_format_1(record: Mapping[str, Any]) -> bool:
    """Whether a reader of format 1, which skips the keys that it does not know, would score the
    plan on another question."""
    options = record["input"]["options"]
    return (
        record["question"]["format_version"] > 1
        or record["mk_source"] is None  # a full split
        or "unknown_parents" in options
        or options.get("marker_weight", 0) != 0
        or ("founders_until" in options and '"known_ancestry"' in json.dumps(record["question"]))
        # A rule's `residents`, and a filter's `not`. Quotes within a text are escaped.
        or any(key in json.dumps(record["question"]) for key in ('"residents": true', '"not": '))
    )


def plan_json(plan: Solution) -> str:
    # ASCII with escapes reads the same in every encoding, and cannot steer a terminal.
    return json.dumps(plan_record(plan), indent=2, allow_nan=False)


def _sensitivity_record(plan: Solution) -> dict[str, Any] | None:
    other = plan.problem.population.origin.other_assumption
    if other is None or plan.sensitivity is None:
        return None
    options = {"unknown_parents": other.unknown_parents, "founders_until": other.founders_until}
    return options | vars(plan.sensitivity)


def _site_records(plan: Solution) -> dict[str, Any]:
    """What has to be read from K, and so cannot be given once K has been edited."""
    problem = plan.problem
    if problem.kinship.has_changed():
        return {"closest_relatives": None, "notes": [CHANGED]}
    ids, found = problem.population.ids, closest_relatives(plan)
    entries = zip(found.movers, found.closest, found.kinship, found.is_resident, strict=True)
    closest = {
        ids[row]: {"id": None if other == NOBODY else ids[other], "kinship": k, "resident": there}
        for row, other, k, there in entries
    }
    records: dict[str, Any] = {"closest_relatives": closest, "notes": site_notes(plan)}
    if problem.exchange is not None:
        records["before"] = {
            name: {"size": len(group.base), "mean_kinship": problem.mean_kinship(group.base)}
            for name, group in zip(plan.sites, problem.groups, strict=False)
        }
    return records


def _input_record(population: PopulationData) -> dict[str, Any]:
    origin = population.origin
    return {
        "name": origin.name,
        "sha256": origin.sha256,
        "simulated": origin.simulated,
        "as_of": origin.as_of,
        "ages_on": origin.background and origin.background.ages_on,
        "options": origin.options,
        "size": len(population),
    }


def read_plan(path: PathLike) -> SavedPlan:
    source = InputFile(path)
    data = source.data
    try:
        return _saved_plan(_parse(data))
    except InputError as error:
        raise InputError(f"{source.name} {error}") from None


def _parse(data: bytes) -> dict[str, Any]:
    not_ours = "is not a saved plan. Save one with -o plan.json, or plan.save('plan.json')."
    try:
        # Given bytes, json also reads the UTF-16 that PowerShell's > writes.
        record = json.loads(data, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() not in data[:1000].replace(b"\0", b""):
            raise InputError(not_ours) from None
        raise _damage(f"it is not whole JSON ({error})") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(not_ours)
    written = _entry(record, "format_version", int)
    if written > FORMAT_VERSION:
        raise InputError(
            f"is in plan format {written}, but this kinsplit reads up to format {FORMAT_VERSION}. "
            "Upgrade kinsplit."
        )
    if written < 1:
        raise _damage(f"there is no format_version {written}")
    return record


def _saved_plan(record: dict[str, Any]) -> SavedPlan:
    sites = _entry(record, "sites", dict)
    groups = {name: _ids(_entry(sites, name, dict), "ids") for name in sites}
    question = _entry(record, "question", dict)
    is_exchange = "exchange" in question  # in which a group may receive nobody
    if not groups or not (is_exchange or all(groups.values())):
        raise _damage("it has a site with no animals, or no site")
    moving = [name for group in groups.values() for name in group]
    if len(set(moving)) < len(moving):
        raise _damage("it moves an animal twice")
    # Whoever edits one of the two lists by hand must not have the other scored.
    if sorted(moving) != sorted(_ids(record, "ids")):
        raise _damage("its 'ids' are not the same animals as those under 'sites'")
    origin = _entry(record, "input", dict)
    options = _entry(origin, "options", dict)
    for key, kind in _ASSUMPTIONS.items():
        if key in options or (key == "marker_weight" and "markers" in options):
            _entry(options, key, kind)
    return SavedPlan(
        groups,
        question=question,
        objective=_entry(record, "objective", float),
        exclude=_ids(options, "exclude") if "exclude" in options else (),
        options=options,
        markers=_saved_markers(options["markers"]) if "markers" in options else None,
        question_as_asked=_entry(
            record, "question_as_asked" if "question_as_asked" in record else "question", dict
        ),
        exclude_as_typed=_ids(options, "exclude_as_typed") if "exclude_as_typed" in options else (),
        as_of=None if origin.get("as_of") is None else _entry(origin, "as_of", str),
        is_full_split=not is_exchange and record.get("mk_source", 0) is None,
    )


def _saved_markers(table: dict[str, Any]) -> SavedMarkers:
    name = None if table.get("name") is None else _entry(table, "name", str)
    return SavedMarkers(name, _entry(table, "options", dict), _entry(table, "digest", str))


def _entry(table: dict[str, Any], key: str, kind: type) -> Any:
    if key not in table:
        raise _damage(f"{key!r} is missing")
    value = table[key]
    if kind is float and type(value) is int and abs(value) < 1e300:
        value = float(value)
    if (isinstance(value, float) and not math.isfinite(value)) or type(value) is not kind:
        raise _damage(f"{key!r} must be {_KINDS[kind]}")
    return value


def _ids(table: dict[str, Any], key: str) -> tuple[str, ...]:
    ids = _entry(table, key, list)
    if not all(isinstance(name, str) for name in ids):
        raise _damage(f"{key!r} must list ids in quotes")
    return tuple(ids)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise _damage(f"it has {key!r} twice in one object")
        table[key] = value
    return table


def _damage(cause: str) -> InputError:
    return InputError(f"is damaged: {cause}.")
