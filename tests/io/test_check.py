"""`kinsplit check`, and the input flags that all commands share."""

import argparse
import re

import pytest

from kinsplit import InputError
from kinsplit.cli import check, inputs

from .samples import CLEAN, ROWS, as_csv, heard
from .test_matrices import IDS, K, save_plink, square


def parse(*words):
    parser = argparse.ArgumentParser()
    check.add_parser(parser.add_subparsers())
    return parser.parse_args(["check", *map(str, words)])


@pytest.fixture
def run(capsys):
    def run_check(*words):
        args = parse(*words)
        return args.run(args), re.sub(" +", " ", capsys.readouterr().out)

    return run_check


def test_a_sound_file(run, save):
    status, out = run(save(CLEAN))
    assert status == 0
    assert "birth = birth_date" in out
    assert "living 5 (1.3.1 " in out
    assert "founders 2 " in out
    assert "known ancestry 90.0%" in out
    # By hand: the diagonal adds up to 2.625, and the ten pairs to 2.4375.
    assert f"gene diversity {1 - (2.625 + 2 * 2.4375) / 25:.6f}" in out
    assert out.endswith("No faults.\n")


def test_every_fault_is_listed_at_once(run, save):
    rows = "1,2,,M 2,1,,M 3,3,,M 4,,,F 5,4,,M 6,,,F 7,6,,M 8,1,,M 8,2,,M 9,1,1,M"
    status, out = run(save("id,sire,dam,sex\n" + rows.replace(" ", "\n")))
    stopping, warnings = out.split("4 faults to correct")[1].split("warnings:")
    assert status == 2
    for fault in ("loop", "own parent: 3 (line 4)", "conflicting duplicates", "same sire and dam"):
        assert fault in stopping
    for fault in ("female sire: 4 (line 5)", "female sire: 6 (line 7)", "male dam: 1 (line 2)"):
        assert fault in warnings


def test_an_id_cannot_steer_the_terminal(run, save):
    _, out = run(save("id,sire,dam\n\x1b[2J,\x1b[2J,\n"))
    assert "\\x1b[2J" in out
    assert "\x1b" not in out


def test_a_centred_matrix_has_no_gene_diversity(run, save):
    centred = K - K.mean(axis=0) - K.mean(axis=1)[:, None] + K.mean()
    status, out = run(save(as_csv(square(centred))), "--scale", "kinship")
    assert status == 0
    assert "gene diversity means nothing" in out


def test_the_example(run):
    status, out = run("--example")
    assert status == 0
    assert "simulated" in out.lower()
    assert re.search(r"living on \S+ 150 ", out)


def test_flags_reach_the_reader(save):
    flags = "--columns id=1,sire=2,dam=3 --columns sex=4,birth=5,death=6 --sex-codes U=F"
    args = parse(save(as_csv(ROWS)), *flags.split(), "--as-of", "2004-01-01", "--exclude", "2, 3")
    population, _ = heard(lambda: inputs.load_population(args))
    assert population.animals["sex"].to_dict() == {"1": "M", "4": "F", "15": "F", "T6": "F"}


@pytest.mark.parametrize(
    ("contents", "flags", "message"),
    [
        (CLEAN, ["--fill", "0"], "--fill cannot be used with a studbook"),
        (as_csv(square()), ["--as-of", "2001-01-01"], "--animals"),
        ("name,weight\nAnn,12\nBo,14\n", [], r"--columns.*--format"),
        ("1,0,0\n2,0,0\n3,1,2\n4,1,2\n5,3,4\n", [], r"--columns.*--format"),
    ],
    ids=range(4),
)
def test_flags_and_files_that_do_not_fit(save, contents, flags, message):
    with pytest.raises(InputError, match=message):
        inputs.load_population(parse(save(contents), *flags))


def test_input_paths_include_companions(save, tmp_path):
    path = save_plink(save, "k.grm.bin", "\n".join(IDS))
    args = parse(path, "--animals", save(CLEAN))
    paths = inputs.input_paths(args)
    assert sorted(paths) == [tmp_path / name for name in ("book.csv", "k.grm.bin", "k.grm.id")]
    population, _ = heard(lambda: inputs.load_population(args))
    assert sorted(population.origin.paths) == sorted(paths)
    assert inputs.input_paths(parse("--example")) == []


def test_death_notes(save):
    args = parse(save(CLEAN), "--exclude", "3")
    assert inputs.death_notes(args, ["1", "2", "3", "99"]) == {
        "1": "died 2005-06-20",
        "3": "excluded",
        "99": "not in the file",
    }
    args = parse(save(as_csv(square()), "k.csv"), "--animals", save(CLEAN), "--as-of", "2002-01-01")
    notes, _ = heard(lambda: inputs.death_notes(args, ["T6", "2", "1"]))
    assert notes == {"T6": "not born until 2002-08-09", "1": "not in the file"}
