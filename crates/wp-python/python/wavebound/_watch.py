"""Warnings and progress of one call."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from types import FrameType
from typing import NamedTuple, Self

from wavebound._errors import ProblemWarning, refusal

# In seconds: how long a call shows nothing, and then how often it redraws its line.
_QUIET = 1.0
_REDRAW = 0.2
# Where a line cannot be redrawn, lines begin this far apart, and thin out to the longest pause.
_FIRST_PAUSE = 3.0
_LONGEST_PAUSE = 60.0


class Progress(NamedTuple):
    """How far a call has got. All but `text` are `None` during set-up.

    Attributes:
        text: The line that the command would show.
        time: Where the run stands.
        steps_taken: The steps behind it.
        steps: All its steps. A tolerance may give up a run, and begin another.
        bound: The bound so far. Whether it is a guarantee shows in the result.
    """

    text: str
    time: float | None = None
    steps_taken: int | None = None
    steps: int | None = None
    bound: float | None = None


Display = bool | Callable[[Progress], object]


class Watch:
    """The compiled part calls `warn` and `show`, in the caller's own thread."""

    def __init__(self, progress: Display, ignored: Iterable[str] = ()) -> None:
        if not (isinstance(progress, bool) or callable(progress)):
            raise refusal("progress", f"expected True, False or a function, not {progress!r:.60}")
        self._progress = progress
        self._warned: set[str] = set(ignored)
        self._started = self._shown = 0.0
        self._width = 0

    def __enter__(self) -> Self:
        self._started, self._shown = time.monotonic(), 0.0
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._clear()
            warnings.warn(text, ProblemWarning, stacklevel=_level_of_user())

    def show(self, text: str, figures: tuple[float, int, int | None, float | None] | None) -> None:
        if callable(self._progress):
            self._progress(Progress(text, *figures or ()))
        elif self._progress:
            self._draw(text, time.monotonic() - self._started)

    def _draw(self, text: str, elapsed: float) -> None:
        if not _can_redraw():
            if elapsed >= self._shown + min(max(self._shown, _FIRST_PAUSE), _LONGEST_PAUSE):
                self._shown = elapsed
                _write(f"{text}\n")
        elif elapsed >= max(_QUIET, self._shown + _REDRAW):
            _write(f"\r{text:{self._width}}")
            self._shown, self._width = elapsed, len(text)

    def _clear(self) -> None:
        if self._width:
            _write(f"\r{'':{self._width}}\r")
            self._width = 0


def _can_redraw() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _write(text: str) -> None:
    """The work goes on if stderr is closed."""
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except (AttributeError, OSError, ValueError):
        pass


def _level_of_user() -> int:
    """For a warning from the caller of this function: the first frame outside the package."""
    frame: FrameType | None = sys._getframe(1)
    level, package = 1, os.path.dirname(__file__)
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    return level
