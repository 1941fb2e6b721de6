"""Small pieces of wording that messages, tables and reports share."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

# Control characters, and the marks that reverse the direction of the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def id_text(value: object) -> str:
    """The id that a value stands for: 27, 27.0 and " 27" all mean "27"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def printable(text: str) -> str:
    """The text with whatever could steer a terminal spelt out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def text_width(text: str) -> int:
    """In columns of a terminal, where an accent takes none and a Chinese character two."""
    if text.isascii():
        return len(text)
    marks = (mark for mark in text if not unicodedata.combining(mark))
    return sum(2 if unicodedata.east_asian_width(mark) in "WF" else 1 for mark in marks)


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """Items as in a sentence, "a, b and c", with a count in place of all but the first `most`."""
    every = list(items)
    words = [printable(str(item)) for item in every[:most]]
    if len(every) > most:
        words.append(f"{len(every) - most:,} more")
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def count(number: int, noun: str, plural: str | None = None) -> str:
    """`1 animal`, `2,813 animals`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def suggestion(word: str, choices: Iterable[object]) -> str:
    """A sentence, with a space before it, that offers the nearest choice; "" if none is near."""

    def plain(text: str) -> str:
        return text.casefold().lstrip("0")

    by_plain = {plain(str(choice)): str(choice) for choice in choices}
    wanted = plain(word)
    nearest = [wanted] if wanted in by_plain else difflib.get_close_matches(wanted, by_plain, n=1)
    return f" Did you mean {by_plain[nearest[0]]!r}?" if nearest else ""


def sex_ratio(sexes: Iterable[str]) -> str:
    """A group as zoos write it: males.females.unknown."""
    counts = Counter(sexes)
    return f"{counts['M']}.{counts['F']}.{counts['U']}"
