"""What programs may rely on: every name, argument, flag and JSON key of the last release.

`samples/released_interface.json` lists them. Later versions may add to the interface, and may take
nothing away. At a release, `python tests/test_released_interface.py` prints the new list.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import pytest

import kinsplit as ks
from kinsplit.cli import main as cli
from kinsplit.example import example_population

SAMPLE = Path(__file__).parent / "samples" / "released_interface.json"
# Programs get these from kinsplit, and do not build them.
NOT_CONSTRUCTED = ("Plan", "Studbook")


def arguments(function):
    return [
        [name, parameter.kind.name, repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def signatures():
    found = {"example.example_population": arguments(example_population)}
    for name in ks.__all__:
        value = getattr(ks, name)
        if inspect.isfunction(value):
            found[name] = arguments(value)
        elif inspect.isclass(value) and not issubclass(value, BaseException):
            if name not in NOT_CONSTRUCTED:
                found[name] = arguments(value)
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if not method.startswith("_"):
                    found[f"{name}.{method}"] = arguments(function)
    return found


def attributes():
    found = {"kinsplit": [*ks.__all__, "__version__"]}
    for name in ks.__all__:
        if inspect.isclass(value := getattr(ks, name)):
            if issubclass(value, BaseException):
                found[f"{name} is a"] = [base.__name__ for base in value.__mro__]
                continue
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = {*dir(value), *(field.name for field in fields)}
            found[name] = sorted(member for member in members if not member.startswith("_"))
            found[name] += [hook for hook in ("__len__", "_repr_html_") if hook in members]
    return found


def flags():
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "values": action.nargs,
            "default": repr(action.default),
            "choices": action.choices and list(action.choices),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {path} | {p for key, item in value.items() for p in key_paths(item, f"{path}/{key}")}
    if isinstance(value, list):
        return {path} | {p for item in value for p in key_paths(item, f"{path}/*")}
    return {path}


def json_keys():
    def printed(line):
        with contextlib.redirect_stdout(io.StringIO()) as out:
            assert cli.main([*line, "--example", "--json"]) == 0
        return sorted(key_paths(json.loads(out.getvalue())))

    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder, "plan.json"))
        return {
            "select": printed(["select", "-d", "3", "--males", "1", "-o", saved]),
            "select by lia": printed(["select", "-d", "3", "--method", "lia"]),
            "select by tabu": printed(["select", "-d", "3", "--method", "tabu"]),
            "evaluate": printed(["evaluate", "--plan", saved]),
            "compare": printed(["compare", "-d", "3", "--methods", "metamk,lia"]),
        }


def table_columns():
    population = example_population()
    plan = ks.solve_metamk(population, 3)
    return {
        "compare": list(ks.compare(population, 3, methods=["metamk"]).columns),
        "substitutes": list(plan.substitutes().columns),
        "to_frame": list(plan.to_frame().columns),
        "animals": list(population.animals.columns),
    }


PARTS = (signatures, attributes, flags, json_keys, table_columns)


@pytest.fixture(scope="module")
def released():
    return json.loads(SAMPLE.read_text("utf-8"))


def test_every_released_call_still_means_the_same(released):
    now = signatures()
    for name, before in released["signatures"].items():
        by_position = [argument for argument in before if argument[1] != "KEYWORD_ONLY"]
        assert now[name][: len(by_position)] == by_position, name
        assert [argument for argument in before if argument not in now[name]] == [], name
        added = [argument for argument in now[name] if argument not in before]
        assert repr(inspect.Parameter.empty) not in [default for *_, default in added], name


@pytest.mark.parametrize("part", [attributes, json_keys], ids=lambda part: part.__name__)
def test_nothing_released_has_gone(part, released):
    now = part()
    for owner, before in released[part.__name__].items():
        assert set(before) <= set(now[owner]), owner


def test_every_released_flag_still_means_the_same(released):
    now = flags()
    for flag, before in released["flags"].items():
        assert (now[flag]["values"], now[flag]["default"]) == (before["values"], before["default"])
        assert set(before["choices"] or ()) <= set(now[flag]["choices"] or ()), flag


def test_released_columns_keep_their_order(released):
    now = table_columns()
    for table, before in released["table_columns"].items():
        assert [name for name in now[table] if name in before] == before, table


if __name__ == "__main__":
    parts = (
        f" {json.dumps(part.__name__)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in part().items())
        + "\n }"
        for part in PARTS
    )
    print("{\n" + ",\n".join(parts) + "\n}")
