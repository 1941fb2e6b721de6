"""Numbers as people type them: decimal points or commas, thousands marks, currency signs."""

import re
import unicodedata
from collections.abc import Iterable

from kinsplit.population.studbook.wording import either

MISSING = frozenset(
    {"", "na", "n/a", "<na>", "nan", "null", "none", "-", "--", "\u2013", "\u2014", ".", "?"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "\\n"}
)
DECIMAL_ADVICE = either("decimal", {"decimals follow a point": ".", "they follow a comma": ","})

_CURRENCY = "$€£¥₹ "
_PATTERNS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, thousands in (".,", ",.")
}


def parse_number(text: str, decimal: str) -> float | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    text = text.strip(_CURRENCY)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    if not text.isdigit():
        text = re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(",", ".")
    return float(text)


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts can only be read with."""
    marks: set[str] = set()
    for text in texts:
        if ("," in text or "." in text) and len(text) < 40:
            readable = {mark for mark in ".," if parse_number(text, mark) is not None}
            if len(readable) == 1:
                marks |= readable
    return marks
