import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit._util.history import Progress
from travellers import random_kinship

FIELDS = ["d", "method", "seed", "objective", "mk_source", "mk_transfer", "seconds"]
TABLE = pd.DataFrame(
    [
        (5, "metamk", None, 0.165, 0.055, 0.11, 0.001),
        (5, "lia", 0, 0.15, 0.05, 0.10, 0.01),
        (5, "lia", 1, 0.15, 0.05, 0.10, 0.04),
        (6, "metamk", None, 0.14, 0.06, 0.08, 0.002),
        (6, "lia", 0, None, None, None, None),
        (6, "lia", 1, 0.14, 0.06, 0.08, 0.006),
    ],
    columns=FIELDS,
).assign(status="feasible", lower_bound=None, gap=None)
K = random_kinship(10)


def drawn(axes):
    return {line.get_label(): list(line.get_ydata()) for line in axes.lines}


def share_by(axes, label, x):
    """The height of a method's step line at x."""
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_ydata()[np.searchsorted(line.get_xdata(), x, "right") - 1]


def diversity(rows):
    return 100 * (1 - K[np.ix_(rows, rows)].mean())


def test_the_picture_shows_the_best_plan_for_each_d_and_each_methods_distance():
    figure = ks.plot_comparison(TABLE)
    groups, methods = map(drawn, figure.axes)
    assert groups == {"Source": [0.05, 0.06], "Transfer": [0.10, 0.08]}
    assert methods == {"metamk": pytest.approx([10, 0]), "lia": [0, 0, 0]}
    assert "1 run gave no plan" in figure.get_supxlabel()


def test_one_method_gives_one_plot_with_sites_by_name_and_the_values_before():
    sites = [ks.Site("_Baja", size, residents=[8, 9]) for size in (2, 3)]
    table = ks.compare(K, sites, methods="exact", plans=True)
    (axes,) = ks.plot_comparison(table).axes
    moved = [list(plan.indices) for plan in table.plan]
    assert drawn(axes) == {
        "Source": pytest.approx([diversity(list({*range(8)} - {*rows})) for rows in moved]),
        "Source, before": pytest.approx([diversity(range(8))] * 2),
        "_Baja": pytest.approx([diversity([*rows, 8, 9]) for rows in moved]),
        "_Baja, before": pytest.approx([diversity([8, 9])] * 2),
    }
    assert [text.get_text() for text in axes.get_legend().get_texts()] == list(drawn(axes))


def test_weights_are_drawn_as_what_the_source_pays():
    table = ks.compare(K, 3, methods="exact", source_weight=[1000, 0], plans=True)
    (axes,) = ks.plot_comparison(table).axes
    expected = 100 * (1 - table[["mk_source", "mk_transfer"]].to_numpy()[::-1])
    assert axes.lines[0].get_xydata() == pytest.approx(expected)
    assert [text.get_text() for text in axes.texts] == ["0", "1000"]


def test_a_centred_matrix_is_drawn_by_mean_kinship():
    table = ks.compare(K - K.mean(), [2, 3], methods="metamk", plans=True)
    (axes,) = ks.plot_comparison(table).axes
    assert drawn(axes)["Source"] == table.mk_source.tolist()
    assert "Mean kinship" in axes.get_ylabel()


def test_time_to_target_counts_the_runs_that_never_get_there():
    five, six = ks.plot_comparison(TABLE, "target").axes
    assert [share_by(five, "lia", x) for x in (0.009, 0.011, 0.05)] == [0, 50, 100]
    assert (share_by(five, "metamk (never)", 9), share_by(six, "lia", 9)) == (0, 50)
    assert share_by(ks.plot_comparison(TABLE, "target", within=0.11).axes[0], "metamk", 9) == 100


def test_the_profile_sets_each_run_against_the_quickest_on_its_question_and_seed():
    (axes,) = ks.plot_comparison(TABLE, "profile").axes
    assert [share_by(axes, "lia", x) for x in (1, 2.9, 3.1, 99)] == [50, 50, 75, 75]
    assert [share_by(axes, "metamk", x) for x in (1, 99)] == [50, 50]


def test_with_plans_the_plots_follow_the_history():
    table = ks.compare(K, 3, methods="exact", plans=True)
    plan, best = table.plan[0], table.objective[0]
    steps = (Progress(1, 2 * best, -np.inf), Progress(2, best, best / 2), Progress(7, best, best))
    table["plan"] = [replace(plan, seconds=8, _solution=replace(plan._solution, history=steps))]
    progress, target = ks.plot_comparison(table, ["progress", "target"]).axes
    objective, bound = progress.lines
    assert objective.get_xydata().tolist() == [[1, 100], [2, 0], [7, 0], [8, 0]]
    assert list(bound.get_ydata()) == pytest.approx([np.nan, -50, 0, 0], nan_ok=True)
    assert [share_by(target, "exact", x) for x in (1.9, 2)] == [0, 100]


def test_different_questions_are_never_set_against_each_other():
    sites = [[ks.Site("A", a), ks.Site("B", 5 - a)] for a in (1, 2)]
    table = ks.compare({"one": K, "two": 2 * K}, sites, methods="exact", source_weight=[1, 2])
    assert drawn(ks.plot_comparison(table, "methods").axes[0]) == {"exact": [0] * 8}


@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
@pytest.mark.slow
def test_each_format_is_written_whatever_the_names(tmp_path, ending, mark):
    table = TABLE[:1].assign(method=r"$\frac$")
    ks.save_comparison(table, tmp_path / f"plot.{ending}", "methods")
    assert (tmp_path / f"plot.{ending}").read_bytes().startswith(mark)
    assert ending != "png" or ks.plot_comparison(table)._repr_png_().startswith(mark)


def test_a_workbook_keeps_numbers_as_numbers_and_text_as_text(tmp_path):
    table = ks.compare({"=1+1": K}, 2, methods=["lia", "metamk"], seed=2**60 + 1, plans=True)
    ks.save_comparison(table, tmp_path / "runs.xlsx")
    heading, first, second = openpyxl.load_workbook(tmp_path / "runs.xlsx")["Runs"].rows
    assert [cell.value for cell in heading] == list(table.columns[:-1])
    cells = {
        name.value: (cell.value, cell.data_type) for name, cell in zip(heading, first, strict=True)
    }
    assert cells["objective"] == (pytest.approx(table.objective[0], rel=1e-15), "n")
    assert (cells["population"], cells["seed"]) == (("=1+1", "s"), (str(2**60 + 1), "s"))
    assert (cells["ids"], second[-2].value) == ((", ".join(table.ids[0]), "s"), None)


@pytest.mark.parametrize(
    ("table", "kind", "message"),
    [
        (TABLE[4:5], None, "nothing to draw"),
        (TABLE, "progress", "plans=True"),
        (TABLE, "weights", "source_weight"),
        (TABLE, "targt", "Did you mean 'target'"),
        (TABLE[["d", "method"]], None, "lacks"),
        ([], None, "Expected a table"),
    ],
)
def test_what_cannot_be_drawn_writes_nothing(tmp_path, table, kind, message):
    with pytest.raises(ks.InputError, match=message):
        ks.save_comparison(table, tmp_path / "plot.png", kind)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_matplotlib_is_not_loaded_until_something_is_drawn():
    code = "import sys, kinsplit.api.compare; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
