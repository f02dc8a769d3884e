"""What the package raises, and what it warns of."""

from pathlib import Path
from typing import Any


class InputError(ValueError):
    """The problem or an argument is wrong, or the work would not fit in memory.

    Attributes:
        key: The setting at fault, such as `"source[0].signal"`, if it is one setting.
        file: The file at fault, if it is in one.
        line: The line there, from 1, if it is known.
        result: The `Suite` of the other cases, if only some cases are wrong.
    """

    def __init__(
        self,
        message: str,
        key: str | None = None,
        file: Path | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(message)
        self.key, self.file, self.line = key, file, line
        self.result: Any = None


class RunError(RuntimeError):
    """The run is not what was asked: it missed its tolerance, or the solution overflowed.

    Attributes:
        result: The `Result` or the `Suite` as far as it got, if there is one.
    """

    result: Any = None


class ProblemWarning(UserWarning):
    """Something in the problem may well be a mistake."""


def refusal(key: str, cause: str) -> InputError:
    return InputError(f"{key}: {cause}", key)
