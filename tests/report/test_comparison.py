import subprocess
import sys

import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.report.comparison import comparison_figure, draw_comparison

TABLE = pd.DataFrame(
    [
        (5, "metamk", 0.165, 0.055, 0.11, 0.001),
        (5, "lia", 0.15, 0.05, 0.10, 0.01),
        (6, "metamk", 0.14, 0.06, 0.08, 0.0),
        (6, "lia", None, None, None, None),
    ],
    columns=["d", "method", "objective", "mk_source", "mk_transfer", "seconds"],
)


def drawn(axes):
    return {line.get_label(): list(line.get_ydata()) for line in axes.lines}


def test_the_picture_shows_the_best_plan_for_each_d_and_each_methods_distance():
    figure = comparison_figure(TABLE, gene_diversity=True, title="")
    groups, methods = map(drawn, figure.axes)
    assert groups == {"Source": pytest.approx([95, 94]), "Transfer": pytest.approx([90, 92])}
    assert methods == {"metamk": pytest.approx([10, 0]), "lia": [0]}
    assert "1 run that gave no plan" in figure.get_supxlabel()


def test_a_centred_matrix_is_drawn_by_mean_kinship():
    table = TABLE.assign(objective=TABLE["objective"] - 0.3)
    groups, methods = comparison_figure(table, gene_diversity=False, title="").axes
    assert drawn(groups)["Source"] == [0.05, 0.06]
    assert "Mean kinship" in groups.get_ylabel()
    assert drawn(methods)["metamk"] == pytest.approx([10, 0])


@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
@pytest.mark.slow
def test_each_format_is_written_whatever_the_title(tmp_path, ending, mark):
    draw_comparison(TABLE[:1], tmp_path / f"plot.{ending}", title=r"$\frac$.csv")
    assert (tmp_path / f"plot.{ending}").read_bytes().startswith(mark)


def test_a_table_without_a_plan_writes_nothing(tmp_path):
    with pytest.raises(ks.InputError, match="nothing to draw"):
        draw_comparison(TABLE[3:], tmp_path / "plot.png")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_matplotlib_is_not_loaded_until_something_is_drawn():
    code = "import sys, kinsplit.report.comparison; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
