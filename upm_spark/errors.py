"""Errors that a user can mend. Each message names the cause and the fix."""

from upm_spark.redaction import without_secrets

# Spark may put a whole query plan on an error's first line.
_LONGEST_LINE = 400


class UpmError(Exception):
    """The root of all errors that upm-spark raises on purpose."""

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


class ConfigError(UpmError):
    """A setting is unknown, out of range or at odds with another."""


class InputError(UpmError):
    """The input cannot be found, read or understood."""


class OutputError(UpmError):
    """The destination cannot be read or written safely."""


class SupersededError(OutputError):
    """A newer run has taken over the destination."""


class SetupError(UpmError):
    """Java, Spark or Delta is missing."""


def first_line(error: BaseException) -> str:
    """Returns the first telling line of another library's error, without Spark's JVM stack."""
    lines = [line.strip(": \t") for line in without_secrets(str(error)).splitlines()]
    telling = (
        line for line in lines if line and not line.startswith("An error occurred while calling")
    )
    return next(telling, type(error).__name__)[:_LONGEST_LINE]
