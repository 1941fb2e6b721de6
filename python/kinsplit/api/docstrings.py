"""The parts that the solvers' docstrings share."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_PARTS = {
    "objective": """\
The objective is the mean kinship of those who stay plus that of those who move. A group's
mean kinship is the mean of its block of K, and its gene diversity is one minus that, so lower
is better. This is equation (2) of Allen et al. (2010).""",
    "K": """\
K: The N x N kinship matrix, as an array, a DataFrame labelled by id, or a `Population`.
    An array's ids are its row numbers. For a large studbook pass the `Population`, which
    needs no matrix.""",
    "d": """\
d: How many of the N animals move. It may instead be a range (low, high), a `Site`, a list of
    `Site`s, or an `Exchange`.""",
    "seed": """\
seed: Sets the random choices. With None a seed is drawn, and the saved plan records it.""",
    "start": """\
start: A plan to begin from, which must keep the rules: the ids of the animals that move, a
    mapping from each site's name to its ids, or a `Plan`. The result is never worse.""",
    "threads": """\
threads: How many threads to use. By default, one for each core.""",
    "question": """\
rules: Rules that the plan must keep, such as `Count`, `Total` or `Stay`.
weighting: "equal" gives every animal of a group the same weight. "sex" gives half of the
    weight to its males and half to its females.
source_weight: Multiplies the mean kinship of those who stay in the objective.""",
    "progress": """\
progress: Whether to show a progress bar.""",
    "errors": """\
InputError: An argument cannot be used. The message names the cause.
InfeasibleError: The rules cannot all hold. The message names a set that conflicts.""",
    "timeout": """\
TimeoutError: Time ran out before any plan that keeps the rules was found.""",
    "sibs": """\
>>> K = np.kron(np.eye(3), [[0.5, 0.25], [0.25, 0.5]])  # three pairs of full sibs""",
}


def with_shared_docs(function: Function) -> Function:
    """Replace each line of the docstring that is just `{name}` with that part."""
    if function.__doc__:
        function.__doc__ = re.sub(
            r"^( *)\{(\w+)\}$",
            lambda line: textwrap.indent(_PARTS[line[2]], line[1]),
            function.__doc__,
            flags=re.MULTILINE,
        )
    return function
