"""A run that its caller advances."""

import json
import math
import numbers
import sys
from collections.abc import Iterator, Mapping
from typing import Any, Self

from wavebound import _arrays, _core
from wavebound._arrays import Array
from wavebound._describe import Description, Problem
from wavebound._errors import refusal
from wavebound._results import Result
from wavebound._watch import Display, Watch


class Stepper:
    """A run that stands at t = 0, and goes as far as it is sent. Iterating over it takes its steps.

    Its numbers are those of `run`, whose arguments it takes. With a tolerance, the search for the
    steps comes first, so the accepted run is taken twice.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        set: Mapping[str, Any] | None = None,
        case: str | None = None,
        threads: int | None = None,
        progress: Display = True,
    ) -> None:
        self._watch = Watch(progress)
        with self._watch as watch:
            self._core = _core.Stepper(Description(problem, set, case, threads), watch)

    def advance_to(self, time: float) -> Self:
        """Runs on to `time`, which need not be a step. After Ctrl-C it can be sent on.

        Raises:
            InputError: The time is behind the run, or beyond its end.
            RunError: The solution has overflowed.
        """
        if not isinstance(time, numbers.Real):
            raise refusal("time", f"expected a number, not {time!r:.60}")
        with self._watch as watch:
            self._core.advance_to(watch, time)
        return self

    def step(self, count: int = 1) -> Self:
        """Runs on to the end of the `count`th step from here, but not beyond the run's end."""
        with self._watch as watch:
            self._core.step(watch, _arrays.count(count, "count", sys.maxsize))
        return self

    def __iter__(self) -> Iterator[Self]:
        while not self.done:
            yield self.step()

    @property
    def time(self) -> float:
        """Where the run stands."""
        return self._core.position()[0]

    @property
    def steps_taken(self) -> int:
        """How many steps lie wholly behind it."""
        return self._core.position()[1]

    @property
    def steps(self) -> int:
        """How many it has in all."""
        return self._core.position()[2]

    @property
    def done(self) -> bool:
        """Whether it is at its end."""
        _, taken, steps, _ = self._core.position()
        return taken == steps

    @property
    def bound(self) -> float:
        """The proven bound on the time error of `u` and `v` in the energy norm, up to now.

        It is infinite where there is no guarantee. `summary["bound"]` may then have an estimate.
        """
        bound = self._core.position()[3]
        return math.inf if bound is None else bound

    @property
    def u(self) -> Array:
        """A copy of the displacement, in the order of the unknowns."""
        return self._core.state()[0]

    @property
    def v(self) -> Array:
        """A copy of the velocity."""
        return self._core.state()[1]

    @property
    def summary(self) -> dict[str, Any]:
        """The keys of `summary.json` so far, but for the receivers' `error_bar`."""
        summary: dict[str, Any] = json.loads(self._core.summary())
        return summary

    def result(self) -> Result:
        """A copy of all results so far. At the end they are those of `run`."""
        return Result(self._core.results())

    def __repr__(self) -> str:
        time, taken, steps, _ = self._core.position()
        return f"<Stepper at t = {time:g}, after {taken} of {steps} steps>"
