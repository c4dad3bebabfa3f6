"""What the package raises and warns of."""


class Error(ValueError):
    """The input or an option is refused. The message is the command's."""

    __module__ = "mlwg"


class ModelWarning(UserWarning):
    """Something about the input or the result is doubtful. The message is the command's."""

    __module__ = "mlwg"
