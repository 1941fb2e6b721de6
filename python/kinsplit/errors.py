"""What kinsplit raises and warns with."""


class InputError(ValueError):
    """A file, matrix, rule or option cannot be used as given. The message names the cause."""


class InfeasibleError(ValueError):
    """The rules cannot all hold. The message names a set of them that conflicts."""


class KinsplitWarning(UserWarning):
    """Something that does not stop the work, but that may change how far its result is trusted."""
