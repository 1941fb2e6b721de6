"""Every public function and class explains itself, with an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.example import example_population


def public_objects():
    yield "example_population", example_population
    for name in ks.__all__:
        if inspect.isfunction(value := getattr(ks, name)) or inspect.isclass(value):
            yield name, value
        for method, function in inspect.getmembers(value, inspect.isfunction):
            if inspect.isclass(value) and not method.startswith("_"):
                yield f"{name}.{method}", function


each_object = pytest.mark.parametrize(
    "value", [pytest.param(value, id=name) for name, value in public_objects()]
)


@each_object
def test_every_argument_and_the_result_are_explained(value):
    if value is ks.Studbook or (inspect.isclass(value) and issubclass(value, BaseException)):
        assert value.__doc__
        return
    signature = inspect.signature(value)
    names = [name for name in signature.parameters if name != "self" and name[0] != "_"]
    assert [name for name in names if not re.search(rf"^ +{name}: ", value.__doc__, re.M)] == []
    if inspect.isfunction(value) and signature.return_annotation not in (None, "None"):
        assert "Returns:" in value.__doc__


@each_object
def test_the_example_runs(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"ks": ks, "np": np, "pd": pd, value.__name__: value}
    example = doctest.DocTestParser().get_doctest(value.__doc__, names, value.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (failed, attempted > 0) == (0, True)


def test_the_lias_signature_can_be_read():
    assert len(str(inspect.signature(ks.solve_lia))) < 450
