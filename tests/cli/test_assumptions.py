"""The flags for unknown parents and markers, and how a saved plan keeps them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import kinsplit as ks
from gene_drop import gapped_table

pytestmark = pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
VERSION_2 = Path(__file__).parents[1] / "samples" / "plan_v2.json"  # never regenerate or edit it
LIKELY = "--unknown-parents likely --founders-until 1995-12-31"
ALL = f"{LIKELY} --markers m.csv --marker-weight 0.5"
MEASURED = pd.DataFrame([[0.5, 0.2], [0.2, 0.55]], ["a0", "a1"], ["a0", "a1"])


@pytest.fixture(autouse=True)
def files(folder):
    gapped_table(0).to_csv("gaps.csv", index=False)
    MEASURED.to_csv("m.csv")


@pytest.fixture
def saved(kinsplit):
    return kinsplit(f"evaluate gaps.csv --ids a7,a30,a41 {ALL} --json -o plan.json").json


def test_the_flags_mean_what_the_arguments_do(kinsplit, saved):
    population = ks.read_studbook("gaps.csv").population(
        unknown_parents="likely", founders_until="1995-12-31", markers=MEASURED, marker_weight=0.5
    )
    assert saved["objective"] == ks.evaluate(population, saved["ids"]).objective
    assert f"{population.mean_kinship.mean():.6f}" in kinsplit(f"check gaps.csv {ALL}").out


def test_scale_describes_the_markers(kinsplit, saved):
    (2 * MEASURED).to_csv("m.csv")
    line = f"evaluate gaps.csv --ids a7,a30,a41 {ALL} --json -o plan.json"
    assert kinsplit(f"{line} --scale relationship").json["objective"] == saved["objective"]
    again = kinsplit("evaluate gaps.csv --plan plan.json --json")
    assert again.json["objective"] == saved["objective"]
    assert "--scale" not in again.err


def test_a_saved_plan_is_scored_under_its_own_assumptions(kinsplit, saved, folder):
    (folder / "kept").mkdir()
    for name in ("plan.json", "m.csv"):
        shutil.move(name, "kept")
    again = kinsplit("evaluate gaps.csv --plan kept/plan.json --json").json
    assert (again["objective"], again["input"]) == (saved["objective"], saved["input"])
    assert "was made with" not in kinsplit("evaluate gaps.csv --plan kept/plan.json").out


def test_a_version_2_plan_always_opens_and_means_the_same(kinsplit, folder):
    book = folder / "book.csv"
    book.write_text(book.read_text("utf-8").replace("10,7,6", "10,,"), "utf-8")
    MEASURED.set_axis(["1", "3"]).set_axis(["1", "3"], axis=1).to_csv("m.csv")
    again = kinsplit(f"evaluate book.csv --plan '{VERSION_2}' --json").json
    assert again["objective"] == pytest.approx(again["saved_objective"], abs=1e-14)


def test_a_flag_overrides_the_plan_and_that_is_said(kinsplit, saved):
    line = "evaluate gaps.csv --plan plan.json --unknown-parents founders --marker-weight 0"
    assert "but is scored with founders until 1995-12-31." in kinsplit(line).out
    plain = kinsplit("evaluate gaps.csv --ids a7,a30,a41 --json").json
    assert kinsplit(f"{line} --json").json["objective"] == plain["objective"] != saved["objective"]


def test_a_matrix_takes_none_of_the_plans_assumptions(kinsplit, saved):
    kinsplit("kinship gaps.csv -o K.csv")
    assert "was made with likely parents" in kinsplit("evaluate K.csv --plan plan.json").out


def test_other_markers_of_the_same_name_are_not_taken_in_silence(kinsplit, saved):
    MEASURED.replace(0.2, 0.1).to_csv("m.csv")
    line = "evaluate gaps.csv --plan plan.json"
    assert "no file of that name" in kinsplit(line).err
    assert "but is scored with" in kinsplit(f"{line} --markers m.csv").out
    assert kinsplit(f"{line} --marker-weight 0").status == 0


def test_markers_from_a_data_frame_are_asked_for_and_recognised(kinsplit):
    population = ks.read_studbook("gaps.csv").population(markers=MEASURED.iloc[::-1, ::-1])
    ks.evaluate(population, ["a7"]).save("plan.json")
    assert "came from no file" in kinsplit("evaluate gaps.csv --plan plan.json").err
    result = kinsplit("evaluate gaps.csv --plan plan.json --markers m.csv")
    assert (result.status, "was made with" in result.out) == (0, False)


@pytest.mark.parametrize(
    ("flags", "version"),
    [
        ("", 1),
        ("--unknown-parents founders", 1),
        ("--founders-until 1995-12-31", 1),
        ("--markers m.csv --marker-weight 0", 1),
        ("--rules rules.toml", 1),
        ("--rules rules.toml --founders-until 1995-12-31", 2),
        ("--unknown-parents likely", 2),
        ("--markers m.csv", 2),
    ],
)
def test_format_2_is_only_for_plans_that_would_be_misread(kinsplit, rules, flags, version):
    rules("[[rules]]\nonly = { known_ancestry = { from = 0.75 } }")
    assert kinsplit(f"evaluate gaps.csv --ids a0 --json {flags}").json["format_version"] == version


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("check m.csv --unknown-parents likely", "--unknown-parents cannot be used with a"),
        ("check gaps.csv --marker-weight 0.5", "needs markers"),
        ("check gaps.csv --markers book.csv", "book.csv: this is a pedigree"),
        ("check gaps.csv --founders-until 1995", "year-month-day"),
        ("kinship gaps.csv --markers m.csv -o m.csv", "m.csv"),
    ],
)
def test_bad_flags(kinsplit, line, said):
    result = kinsplit(line)
    assert (result.status != 0, said in result.err) == (True, True)
    assert pd.read_csv("m.csv", index_col=0).equals(MEASURED)


def test_the_markers_of_a_saved_plan_are_never_written_over(kinsplit, saved):
    assert kinsplit("evaluate gaps.csv --plan plan.json -o m.csv").status != 0
    assert pd.read_csv("m.csv", index_col=0).equals(MEASURED)
    assert json.loads(Path("plan.json").read_text())["input"] == saved["input"]
