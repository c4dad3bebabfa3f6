"""What the package raises and warns of."""


class Error(ValueError):
    """The input or an option is refused."""

    __module__ = "mlwg"


class ModelWarning(UserWarning):
    """Something about the input or the result is doubtful."""

    __module__ = "mlwg"
