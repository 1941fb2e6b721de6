"""Reading the options out of a message, as a user would copy them."""

import ast
import re
import shlex

_OPTION = re.compile(
    r"(--[a-z-]+(?:[ =](?:\"[^\"]*\"|'(?:[^']|'\"'\"')*'|[^\s(]*))?) ?\(in Python, (\w+)="
)


def suggested(message):
    """Each suggested option, as the words of a command and as keywords."""
    found = []
    for match in _OPTION.finditer(message):
        rest = message[match.end() :]
        for end in (close.start() for close in re.finditer(r"\)", rest)):
            try:
                value = ast.literal_eval(rest[:end])
            except SyntaxError:
                continue
            found.append((shlex.split(match[1]), {match[2]: value}))
            break
    assert len(found) == message.count("(in Python, ")
    return [option for place, option in enumerate(found) if option not in found[:place]]
