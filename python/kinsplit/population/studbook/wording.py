"""Phrases that the messages about input files share."""

import re
import shlex
from collections.abc import Iterable, Mapping

from kinsplit._util.text import listing


def option(name: str, value: object) -> str:
    """Spell a reading option for both kinds of user: `--scale kinship (scale='kinship')`."""
    flag = "--" + name.replace("_", "-")
    if value is not True:
        if isinstance(value, Mapping):
            text = ",".join(f"{key}={item or ''}" for key, item in value.items())
        else:
            text = ",".join(value) if isinstance(value, list) else str(value)
        # After a space, a value that starts with a dash would be taken for a flag.
        flag += ("=" if text[:1] in ("", "-") else " ") + _quoted(text)
    return f"{flag} (in Python, {name}={value!r})"


def either(name: str, cases: Mapping[str, object]) -> str:
    """Advice for a question that only the user can answer: each value, with when it is right."""
    return "give " + ", or ".join(
        f"{option(name, value)} if {when}" for when, value in cases.items()
    )


def date_orders(orders: Iterable[str] = ("dmy", "mdy")) -> str:
    first = {"dmy": "day", "mdy": "month", "ymd": "year"}
    return either("date_order", {f"the {first[order]} comes first": order for order in orders})


def _quoted(text: str) -> str:
    """As one word for a shell. Double quotation marks also work on Windows, so they come first."""
    if re.fullmatch(r"([\w-][\w.,=/+-]*)?", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'


def places(unit: str, numbers: Iterable[int]) -> str:
    """`line 4`, `rows 4 and 9`."""
    texts = [str(number) for number in numbers]
    return f"{unit}{'' if len(texts) == 1 else 's'} {listing(texts)}"
