"""The tables and arrays of polars, xarray and SciPy, masks, and a K on the wrong scale."""

import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import sparse

import kinsplit as ks

IDS = ["Ada", "Bo", "Cy", "Di"]
K = np.array([[8, 4, 0, 2], [4, 8, 0, 2], [0, 0, 8, 1], [2, 2, 1, 9]]) / 16
WIDE = pl.DataFrame(K, IDS)
LABELLED = {
    "xarray": xr.DataArray(K, {"a": IDS, "b": IDS}),
    "xarray, one side": xr.DataArray(K, {"b": IDS}, ["a", "b"]),
    "xarray, not an index": xr.DataArray(K, {"sample_id": ("a", IDS)}, ["a", "b"]),
    "polars": WIDE,
    "polars with ids": WIDE.select(pl.Series("id", IDS), pl.all()),
    "polars with ids last": WIDE.with_columns(pl.Series("id", IDS)),
    "lazy polars": WIDE.lazy(),
    "pandas with ids": pd.DataFrame(K, IDS, IDS).reset_index(),
}
UNLABELLED = {
    "xarray": xr.DataArray(K),
    "polars": pl.DataFrame(K),
    "csr_array": sparse.csr_array(K),
    "coo_matrix": sparse.coo_matrix(K),
    "dok_array": sparse.dok_array(K),
}


@pytest.mark.parametrize("form", LABELLED)
def test_labels_are_kept(form):
    assert ks.evaluate(LABELLED[form], ["Ada", "Cy"]).objective == 0.25 + 21 / 64
    for population in (ks.Population(LABELLED[form]), ks.read_kinship(LABELLED[form])):
        assert list(population.ids) == IDS
        np.testing.assert_array_equal(population.kinship, K)


@pytest.mark.parametrize("form", UNLABELLED)
def test_forms_with_no_labels(form):
    assert ks.Population(UNLABELLED[form]).ids == ("0", "1", "2", "3")
    animals = pl.DataFrame({"sex": list("MFMF")})
    population = ks.Population(UNLABELLED[form], xr.DataArray(IDS), animals)
    assert population.animals["sex"].to_dict() == dict(zip(IDS, "MFMF", strict=True))
    np.testing.assert_array_equal(population.kinship, K)


@pytest.mark.parametrize(
    "matrix",
    [
        xr.DataArray(K, {"a": IDS, "b": IDS[::-1]}),
        WIDE.select(pl.Series("id", IDS[::-1]), pl.all()),
    ],
    ids=["xarray", "polars"],
)
def test_labels_that_disagree(matrix):
    with pytest.raises(ks.InputError, match="labels disagree"):
        ks.Population(matrix)


def test_a_sparse_matrix_too_large_to_fill_in():
    with pytest.raises(ks.InputError, match="dense copy"):
        ks.Population(sparse.coo_array((10**7, 10**7)))


@pytest.mark.parametrize("lazy", [False, True])
def test_a_polars_studbook(lazy):
    chips = [985_112_000_000_000_001, 985_112_000_000_000_002, 7]
    table = pl.DataFrame(
        {
            "id": chips,
            "sire": [None, None, chips[0]],
            "dam": [None, None, chips[1]],
            "birth": [datetime.date(2000, 5, 1), None, datetime.date(2010, 5, 1)],
            "alive": [True, False, True],
        }
    )
    population = ks.read_studbook(table.lazy() if lazy else table).population("2020-05-01")
    assert population.animals["age"].to_dict() == {str(chips[0]): 20, "7": 10}
    assert population.kinship[0, 1] == 0.25


def test_what_is_no_table_is_named():
    with pytest.raises(ks.InputError, match=r"not polars\.Series"):
        ks.read_studbook(pl.Series([1]))


@pytest.mark.parametrize(
    "mask",
    [
        [True, False, True, False],
        np.array([1, 0, 1, 0]),
        np.array([1 - 1e-9, -0.0, 1, 1e-9]),
        pl.Series([True, False, True, False]),
        xr.DataArray([True, False, True, False]),
        pd.Series([False, True, False, True], IDS[::-1]),
    ],
    ids=range(6),
)
def test_a_mask_in_place_of_ids(mask):
    population = ks.Population(K, IDS)
    assert ks.evaluate(population, mask).ids == ("Ada", "Cy")
    assert ks.evaluate(population, {"North": mask, "South": ["Bo"]}).sites["North"].ids == (
        "Ada",
        "Cy",
    )


def test_a_plans_own_x():
    plan = ks.solve_lia(K, 2, restarts=5)
    assert ks.evaluate(K, plan.x).objective == pytest.approx(plan.objective, abs=1e-15)
    assert ks.evaluate(K, [0, 1]).ids == ("0", "1")
    assert ks.evaluate(K[:2, :2], [0, 1]).ids == ("1",)
    with pytest.raises(ks.InputError, match="mask with 3 entries, but there are 4"):
        ks.evaluate(K, plan.x[:3])


def test_twice_kinship_gets_a_warning():
    with pytest.warns(ks.KinsplitWarning, match="pass K / 2"):
        ks.solve_lia(2 * K, 2, restarts=5)
    with warnings.catch_warnings(action="error"):
        ks.solve_lia(K, 2, restarts=5)
        ks.solve_lia(ks.read_kinship(pd.DataFrame(2 * K), scale="kinship"), 2, restarts=5)
