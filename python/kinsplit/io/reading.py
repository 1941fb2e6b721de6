"""One input being read: the options that steer it, and the account of how it went."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from kinsplit._util.text import sentence
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.io.options import Options
from kinsplit.population.studbook.faults import Fault
from kinsplit.population.studbook.wording import option


@dataclass
class Reading:
    name: str
    options: Options
    facts: dict[str, str] = field(default_factory=dict)  # for `kinsplit check`
    notices: list[str] = field(default_factory=list)  # guesses that the user should know of
    paths: list[Path] = field(default_factory=list)  # so that no output replaces one
    faults: list[Fault] = field(default_factory=list)

    def notice(self, text: str) -> None:
        if (notice := sentence(f"{self.name}: {text}")) not in self.notices:
            self.notices.append(notice)

    def error(self, text: str) -> InputError:
        return InputError(sentence(f"{self.name}: {text}"))

    def amended(self, name: str, entries: Mapping[str, object]) -> dict[str, object]:
        """A list option with more entries. In Python it replaces the one given, so it has both."""
        return {**(getattr(self.options, name) or {}), **entries}

    def amending(self, name: str, entries: Mapping[str, object]) -> str:
        return option(name, self.amended(name, entries))

    def warn(self) -> None:
        for notice in self.notices:
            warnings.warn(notice, KinsplitWarning, stacklevel=3)
