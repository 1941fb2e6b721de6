"""Checks on the values that users pass as options."""

import math
import secrets
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from kinsplit.errors import InputError


def one_or_several(value: object) -> list[Any]:
    """The items of a collection, or a list of the one value. Text is one value."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def number(value: object, name: str, least: float = -math.inf, most: float = math.inf) -> float:
    """The value as a finite float from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value}.")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value}.")
    return float(value)


def whole_number(value: object, name: str, least: int = 0, most: int = 2**63 - 1) -> int:
    """The value as an int from `least` to `most`."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}.")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value}.")
    return int(value)


def checked_seed(seed: object) -> int:
    """The seed, or for None a new one, which is short enough to copy by hand."""
    if seed is None:
        return secrets.randbelow(10**9)
    return whole_number(seed, "seed", 0, 2**64 - 1)
