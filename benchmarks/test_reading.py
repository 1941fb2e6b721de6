"""Reading and checking a large studbook, and one with ten times its rows."""

import argparse

import pandas as pd
import pytest

from kinsplit.cli import check


def copies_of(path, copies, folder):
    """The studbook several times over, as unrelated populations with ids of their own."""
    if copies == 1:
        return path
    table = pd.read_csv(path, dtype=str)
    ids = table[["id", "sire", "dam"]]
    parts = [table.assign(**(f"{letter}-" + ids)) for letter in "abcdefghij"[:copies]]
    pd.concat(parts).to_csv(folder / path.name, index=False)
    return folder / path.name


@pytest.mark.benchmark(group="kinsplit check")
@pytest.mark.parametrize("copies", [1, 10])
def test_read_and_check(benchmark, data, tmp_path, capsys, copies):
    parser = argparse.ArgumentParser()
    check.add_parser(parser.add_subparsers())
    args = parser.parse_args(["check", str(copies_of(data / "large.csv", copies, tmp_path))])
    assert benchmark.pedantic(args.run, [args], rounds=3 if copies == 1 else 1) == 0
    assert f"{178_421 * copies:,} (" in capsys.readouterr().out
