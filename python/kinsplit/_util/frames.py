"""Other libraries' tables and labelled arrays as pandas has them, without importing any."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def library_of(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def as_pandas(value: Any) -> Any:
    """A DataFrame for a table of polars, Arrow or xarray, and anything else as it is."""
    library = library_of(value)
    if library == "polars" and hasattr(value, "collect"):
        value = value.collect()
    if library == "polars" and hasattr(value, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in value.get_columns()})
    if library == "pyarrow" and hasattr(value, "to_pydict"):
        return pd.DataFrame({name: _series(cells) for name, cells in value.to_pydict().items()})
    if library == "xarray" and hasattr(value, "data_vars") and len(value.sizes) == 1:
        return value.to_dataframe()
    if library == "xarray" and getattr(value, "ndim", 0) == 2:
        rows, columns = (_labels(value, dimension) for dimension in value.dims)
        if value.shape[0] == value.shape[1]:  # labels on one side hold for both
            rows, columns = rows or columns, columns or rows
        return pd.DataFrame(value.to_numpy(), rows, columns, copy=False)
    return value


def as_list(values: Iterable[Any]) -> list[Any]:
    """The items of a collection. Those of xarray and Arrow are not plain values until asked."""
    plain: Any = values
    if library_of(values) in ("xarray", "pyarrow"):
        plain = np.asarray(values)
    return list(plain)


def _from_polars(column: Any) -> Any:
    return column.to_numpy() if column.dtype.is_float() else _series(column.to_list())


def _series(cells: list[Any]) -> "pd.Series[Any]":
    """With a gap among them, pandas would round long whole numbers, as the chip numbers are."""
    long = any(type(cell) is int and abs(cell) > 2**53 for cell in cells)
    return pd.Series(cells, dtype=object if long else None)


def _labels(array: Any, dimension: object) -> list[Any] | None:
    """The dimension's own coordinate, or else the only one along it that could hold ids."""
    along = {
        name: labels.to_numpy()
        for name, labels in array.coords.items()
        if labels.dims == (dimension,)
    }
    if dimension not in along:
        distinct = [
            labels
            for labels in along.values()
            if labels.dtype.kind in "OUSTiu" and len(np.unique(labels)) == len(labels)
        ]
        if len(distinct) != 1:
            return None
        along[dimension] = distinct[0]
    return [
        name.decode() if isinstance(name, bytes) else name for name in along[dimension].tolist()
    ]
