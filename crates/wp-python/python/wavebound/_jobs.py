"""What the `wp` command does, with arrays in and arrays out."""

import os
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from wavebound import _arrays, _core
from wavebound._describe import Description, Problem, path
from wavebound._errors import RunError, refusal
from wavebound._results import Check, Modes, Result, Suite, System
from wavebound._watch import Display, Watch

Folder = str | os.PathLike[str] | None

_MOST_MODES = 1000
# No mistake in a problem that is only asked for its matrices.
_AT_REST = "the load and the initial data are all zero, and so is the solution"


def run(
    problem: Problem,
    *,
    out: Folder = None,
    resume: bool = False,
    set: Mapping[str, Any] | None = None,
    case: str | None = None,
    threads: int | None = None,
    progress: Display = True,
) -> Result | Any:
    """Solves a problem, and bounds its error.

    Args:
        problem: The path of a problem file, or a dict with that file's keys.
        out: A folder for the files that `wp run` writes. Without it, nothing is written.
        resume: Whether to go on from the checkpoint in `out`.
        set: Keys to override, as in `{"time.steps": 400}`.
        case: The name of the one case or shot to take as the problem.
        threads: How many threads to use; by default, all cores. Results do not depend on it.
        progress: Whether a long call shows its progress on stderr; or a function, which then gets
            a `Progress` several times a second.

    Returns:
        A `Result`; or a `Suite` of them, if the problem has cases or shots.

    Raises:
        InputError: The problem is wrong. Its `key` says where.
        RunError: The run missed its tolerance, or overflowed. Its `result` has what there is.
    """
    description, folder = Description(problem, set, case, threads), _folder(out)
    if folder is not None:
        description.seal(resume)
    elif resume:
        raise refusal("resume", "needs the folder `out` that has the checkpoint")
    with Watch(progress) as watch:
        parts = _core.run(description, watch, folder, bool(resume))
    if "cases" not in parts:
        return _finished(Result(parts))
    suite, error = Suite(parts), parts["error"]
    if error is not None:
        error.result = suite
        raise error
    return suite


def check(
    problem: Problem,
    *,
    set: Mapping[str, Any] | None = None,
    case: str | None = None,
    threads: int | None = None,
    progress: Display = True,
) -> Check:
    """A problem's size, stability limit, resolution and cost, without solving it.

    The arguments are those of `run`.
    """
    with Watch(progress) as watch:
        return Check(*_core.check(Description(problem, set, case, threads), watch))


def modes(
    problem: Problem,
    count: int = 10,
    *,
    out: Folder = None,
    set: Mapping[str, Any] | None = None,
    case: str | None = None,
    threads: int | None = None,
    progress: Display = True,
) -> Modes:
    """The `count` lowest natural modes, or all if there are fewer. The problem needs no `time`.

    The other arguments are those of `run`.
    """
    description = Description(problem, set, case, threads)
    count = _arrays.count(count, "count", _MOST_MODES)
    with Watch(progress) as watch:
        return Modes(_core.modes(description, watch, count, _folder(out)))


def certify(
    problem: Problem,
    times: ArrayLike,
    displacements: ArrayLike,
    velocities: ArrayLike | None = None,
    *,
    out: Folder = None,
    set: Mapping[str, Any] | None = None,
    case: str | None = None,
    threads: int | None = None,
    progress: Display = True,
) -> Result:
    """Bounds the time error of another solver's snapshots.

    Args:
        problem: What they claim to solve. A dict without `time` ends at the last of the `times`.
        times: They rise, and may be uneven.
        displacements: `displacements[time, unknown]`, in the order that `assemble` gives.
        velocities: The same for the velocity. Without them, the bound covers velocities that are
            derived from the displacements, and is larger.

    The other arguments are those of `run`.
    """
    times = _arrays.vector(times, "times")
    if not len(times):
        raise refusal("times", "there are no snapshots")
    u = _rows(displacements, len(times), "displacements")
    v = None if velocities is None else _rows(velocities, len(times), "velocities")
    description = Description(_until(problem, times[-1]), set, case, threads)
    with Watch(progress) as watch:
        return _finished(Result(_core.certify(description, watch, times, u, v, _folder(out))))


def assemble(
    problem: Problem,
    *,
    set: Mapping[str, Any] | None = None,
    case: str | None = None,
    threads: int | None = None,
    progress: Display = True,
) -> System:
    """M, C and K as SciPy matrices, with the load, the initial data and the unknowns' coordinates.

    A dict without `time` ends at 1. The other arguments are those of `run`.
    """
    description = Description(_until(problem, 1.0), set, case, threads)
    with Watch(progress, ignored=[_AT_REST]) as watch:
        return System(_core.assemble(description, watch))


def _folder(out: Folder) -> str | None:
    return None if out is None else path(out, "out")


def _until(problem: Problem, end: float) -> Problem:
    """For a job that takes no steps of its own."""
    if isinstance(problem, Mapping) and problem.get("time") is None:
        return {**problem, "time": {"end": end}}
    return problem


def _rows(value: ArrayLike, count: int, key: str) -> _arrays.Array:
    rows = _arrays.real(value, key)
    if rows.ndim == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or len(rows) != count:
        hint = "; transpose it" if rows.ndim == 2 and rows.shape[1] == count else ""
        cause = f"needs a row for each of the {count} times, but the shape is {rows.shape}{hint}"
        raise refusal(key, cause)
    return rows


def _finished(result: Result) -> Result:
    if result.summary["reason"] is None:
        return result
    error = RunError(result.summary["reason"])
    error.result = result
    raise error
