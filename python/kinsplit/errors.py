"""What kinsplit raises and warns with."""


class InputError(ValueError):
    """A file, matrix, rule or option cannot be used as given. The message names the cause.

    Examples:
        >>> ks.solve(np.eye(3) / 2, 1, seed=-1)
        Traceback (most recent call last):
        kinsplit.errors.InputError: seed must be at least 0, not -1.
    """


class InfeasibleError(ValueError):
    """The rules cannot all hold. The message names a set of them that conflicts.

    Examples:
        >>> ks.solve(np.eye(3) / 2, 1, rules=[ks.Move([0]), ks.Stay([0])])
        Traceback (most recent call last):
        kinsplit.errors.InfeasibleError: The rules cannot all hold...
    """


class KinsplitWarning(UserWarning):
    """Something that does not stop the work, but that may change how far its result is trusted.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=ks.KinsplitWarning):
        ...     plan = ks.solve(np.eye(3) / 2, 1)  # any doubt would now raise
    """
