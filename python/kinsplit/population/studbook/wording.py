"""Phrases that the messages about input files share."""

from collections.abc import Iterable, Mapping

from kinsplit._util.text import listing


def option(name: str, value: object) -> str:
    """Spell a reading option for both kinds of user: `--scale kinship (scale='kinship')`."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, Mapping):
        flag += " " + ",".join(f"{key}={item or ''}" for key, item in value.items())
    elif value is not True:
        flag += f" {value}"
    return f"{flag} (in Python, {name}={value!r})"


def places(unit: str, numbers: Iterable[int]) -> str:
    """`line 4`, `rows 4 and 9`."""
    texts = [str(number) for number in numbers]
    return f"{unit}{'' if len(texts) == 1 else 's'} {listing(texts)}"
