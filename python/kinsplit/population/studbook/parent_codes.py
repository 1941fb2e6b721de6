"""The words and numbers that keepers write in place of a parent, beyond the usual markers."""

import re

from kinsplit.population.studbook.parentage import is_marker

_PARENT = "(sire|dam|father|mother|parents?|male|female|animal|origin|stock)?"
_WILD = re.compile(
    rf"(wild(caught|born|hatch|hatched|bred|type|fang)?|(caught|born|from)(in)?(the)?wild){_PARENT}"
    "|wc|sauvage|silvestre|salvaje|selvatico|founder"
)
_UNKNOWN = re.compile(
    rf"(unk|unkn|unknown|un(recorded|identified|assigned|sampled|certain|sure)|missing){_PARENT}"
    "|not?(known|recorded|available|assigned|data|record|info)|nk|nd"
    "|unbekannt|inconnue?|desconocid[oa]|onbekend|sconosciut[oa]"
)
_EMPTY = re.compile(r"[\W_]+|0+|x+|\\n|n\.a\.?|nil|-?9{2,}|-[19]|<null>|\(null\)|\(blank\)")
_NUMBER = re.compile(r"-\d+|9+")


def usual_marker(parent: str) -> str | None:
    """WILD, UNK or the empty text for a parent that looks like a code; None for any other."""
    folded = parent.casefold()
    letters = re.sub(r"[\W_]+", "", folded)
    if _WILD.fullmatch(letters):
        return "WILD"
    if _UNKNOWN.fullmatch(letters) or set(folded) == {"?"}:
        return "UNK"
    return "" if _EMPTY.fullmatch(folded) else None


def is_code(parent: str) -> bool:
    return is_marker(parent) or usual_marker(parent) is not None


def may_be_an_id(code: str) -> bool:
    """Whether it is a number that could also stand in a run of ids."""
    return _NUMBER.fullmatch(code) is not None
