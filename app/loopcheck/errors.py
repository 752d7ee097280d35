"""The two kinds of failure that users are told about. Their text is translated and complete."""


class LoopcheckError(Exception):
    """A failure whose message names the cause."""

    exit_code = 1


class InputError(LoopcheckError):
    """Bad input. Nothing was written."""

    exit_code = 2


class ModuleError(LoopcheckError):
    """The module or its link failed, or a write did not hold."""
