"""The errors and warnings that prec raises."""


class InputError(ValueError):
    """The data or the options cannot be used. The message names the cause and the way out."""


class UnboundedError(ValueError):
    """The objective falls without limit, so the problem has no minimum."""


class PrecWarning(UserWarning):
    """The result stands, but there is something about it that its reader should know."""


class ConvergenceWarning(PrecWarning):
    """An iteration stopped before it reached its tolerance."""
