"""What it takes to repeat a run."""

import json
import re
from datetime import date
from importlib.metadata import version

import tomli_w

from kinsplit.model.solution import Solution
from kinsplit.stored.rules_record import question_record

_LONGEST_RULES = 20_000  # characters; a mask over a large population is far longer
_LIST_OF_TEXT = re.compile(r'\[\n((?:    ".*",\n)+)\]')  # which tomli_w gives a line to each id


def run_facts(plan: Solution) -> dict[str, str]:
    problem = plan.problem
    origin = problem.population.origin
    facts = {
        "Program": f"kinsplit {version('kinsplit')}",
        "Written": date.today().isoformat(),
        "Input": origin.name or "a kinship matrix given in Python",
        "SHA-256 of the input": origin.sha256,
        "Living as of": origin.as_of,
        "Ages on": origin.background and origin.background.ages_on,
        **{f"Reading: {name}": value for name, value in origin.options.items()},
        "Mends the plan": plan.revision.earlier if plan.revision else None,
        "Method": plan.method,
        **{
            name.replace("_", " ").capitalize(): "not set" if value is None else value
            for name, value in plan.settings.items()
        },
        "Weighting": problem.weighting,
        "Objective": f"{plan.objective:z.10f}",
        "Lower bound": "none" if plan.lower_bound is None else f"{plan.lower_bound:z.10f}",
        "Time taken": f"{plan.seconds:.2f} s",
    }
    return {name: _text(value) for name, value in facts.items() if value is not None}


def rules_file(plan: Solution) -> str | None:
    """The sites, rules and weights as a file for --rules; None if that is too long to print."""
    text = tomli_w.dumps(question_record(plan.problem)).rstrip()
    text = _LIST_OF_TEXT.sub(lambda ids: "[" + ids[1][4:-2].replace("\n    ", " ") + "]", text)
    return text if len(text) <= _LONGEST_RULES else None


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else str(value)
