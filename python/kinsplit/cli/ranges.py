"""Numbers and ranges as they are typed: 8, 5-30, 6-, 10-100:10. Both ends count."""

import re
from argparse import ArgumentTypeError
from contextlib import suppress

_TO = r"\s*(?:[-:\u2013]|\.\.)\s*"
_WHOLE = r"\d{1,18}"
_YEARS = r"\d{1,18}(?:\.\d+)?"


def count_range(text: str) -> tuple[int | None, int | None]:
    if re.fullmatch(_WHOLE, text):
        return int(text), int(text)
    # "-3" would be read as a negative number as often as "up to 3".
    ends = None if text.startswith("-") else _ends(text, _WHOLE)
    if ends is None:
        raise ArgumentTypeError(
            f"expected a number such as 6, or a range such as 4-8, not {text!r}"
        )
    low, high = (int(end) if end else None for end in ends)
    return low, high


def size_or_range(text: str) -> int | tuple[int, int]:
    with suppress(ValueError):
        return int(text)  # the solver names the sizes that are possible
    low, high = _ends(text, _WHOLE) or (None, None)
    if low is None or high is None:
        raise ArgumentTypeError(
            f"expected a number such as 6, or a range such as 6-10, not {text!r}"
        )
    return int(low) if int(low) == int(high) else (int(low), int(high))


def age_range(text: str) -> tuple[float | None, float | None]:
    if (ends := _ends(text, _YEARS)) is None:
        raise ArgumentTypeError(f"expected a range of years such as 6-30, 0-15 or 6-, not {text!r}")
    low, high = (float(end) if end else None for end in ends)
    return low, high


def number_list(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"expected numbers such as 0,0.5,1,10, not {text!r}") from None


def seed_ranges(text: str) -> list[range]:
    return size_ranges(text, "seeds such as 1,2,3 or 0-9")


def size_ranges(text: str, expected: str = "sizes such as 5,10 or 5-30 or 10-90:20") -> list[range]:
    """Ranges, not lists, so that one with a slip of the finger in it fills no memory."""
    ranges = []
    for part in text.split(","):
        pattern = rf"({_WHOLE})(?:{_TO}({_WHOLE})(?::([1-9]\d*))?)?"
        if not (match := re.fullmatch(pattern, part.strip())):
            raise ArgumentTypeError(f"expected {expected}, not {text!r}")
        low, high, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        _check_order(low, high, part)
        ranges.append(range(low, high + 1, step))
    return ranges


def _ends(text: str, number: str) -> tuple[str | None, str | None] | None:
    match = re.fullmatch(rf"({number})?{_TO}({number})?", text.strip())
    if not match or not any(match.groups()):
        return None
    if all(match.groups()):
        _check_order(float(match[1]), float(match[2]), text)
    return match[1], match[2]


def _check_order(low: float, high: float, text: str) -> None:
    if low > high:
        raise ArgumentTypeError(f"the range {text} runs backwards")
