"""The options that override what the readers would guess."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from kinsplit._util.plain_data import plain_data
from kinsplit._util.text import id_text, suggestion
from kinsplit._util.validation import number, one_or_several
from kinsplit.errors import InputError
from kinsplit.io.columns import PAIR_ROLES, ROLES

PEDIGREE_FORMATS = ("studbook", "sparks", "pmx", "fam")
KINSHIP_FORMATS = ("square", "pairs", "npy", "rel", "king", "grm", "grm-bin")
CHOICES = {
    "format": PEDIGREE_FORMATS + KINSHIP_FORMATS,
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "scale": ("kinship", "relationship"),
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class Options:
    format: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str | int | None] | None = None
    sex_codes: Mapping[str, str] | None = None
    status_codes: Mapping[str, str] | None = None
    unknown_codes: Sequence[str] | None = None
    include_departed: bool = False
    allow_selfing: bool = False
    scale: str | None = None
    fill: float | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                require_choice(name, value, choices)
        for name in ("columns", "sex_codes", "status_codes"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be a dict.")
        if self.unknown_codes is not None:
            codes = list(map(id_text, one_or_several(self.unknown_codes)))
            object.__setattr__(self, "unknown_codes", codes)
        for role, column in (self.columns or {}).items():
            require_choice("A role in columns", role, tuple(ROLES))
            optional = column is None and role not in ("id", *PAIR_ROLES)
            if not optional and not isinstance(column, str | int):
                raise InputError(f"The {role} column needs a name or a number, not {column!r}.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"{self.encoding!r} is not the name of a text encoding.") from None
        mark = self.delimiter_mark
        if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
            raise InputError(f"The delimiter must be one character, tab or space, not {mark!r}.")
        if self.fill is not None:
            number(self.fill, "fill")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options out of a function's or a command's arguments."""
        return cls(**{name: arguments[name] for name in cls.names() if name in arguments})

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @property
    def delimiter_mark(self) -> str | None:
        return _DELIMITER_NAMES.get(str(self.delimiter), self.delimiter)

    def given(self) -> dict[str, object]:
        """The options that were set, in a form that JSON takes."""
        values = {name: getattr(self, name) for name in self.names()}
        return {
            name: plain_data(value)
            for name, value in values.items()
            if value is not None and value is not False
        }


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(
            f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.{hint}"
        )
