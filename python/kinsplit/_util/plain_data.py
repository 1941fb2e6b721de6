"""Turning NumPy's and users' values into those that JSON and TOML can hold."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from kinsplit._util.text import id_text


def plain_data(value: Any) -> Any:
    """Dicts, lists, text, whole and finite numbers, and None. Other values become their text.

    A number that is not finite becomes None.
    """
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else id_text(key): plain_data(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return str(value)
