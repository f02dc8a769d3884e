"""The measurement that every peer goes through."""

import math
import resource
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

from job import Job
from simplices import Floats


@dataclass(frozen=True)
class LeapFrog:
    """A peer at rest, ready to step. The arrays are views of its own memory."""

    variant: str
    version: str
    displacement: Floats
    # Any fixed linear image of U(n) - U(n-1); zero at first.
    increment: Floats
    advance: Callable[[], None]
    times_mass: Callable[[Floats], Floats]

    def norm(self, vector: Floats) -> float:
        return math.sqrt(vector @ self.times_mass(vector))


def measure(job: Job, prepare: Callable[[Job], LeapFrog]) -> dict[str, object]:
    opened = perf_counter()
    solver = prepare(job)
    setup_seconds = perf_counter() - opened

    # From rest, the first step is half of an ordinary one.
    initial = solver.displacement.copy()
    solver.advance()
    solver.increment[:] *= 0.5
    solver.displacement[:] += initial
    solver.displacement[:] *= 0.5
    for _ in range(job.steps - 1):
        solver.advance()
    change_norm = solver.norm(solver.displacement - initial)
    if not math.isfinite(change_norm):
        sys.exit(f"the step {job.step} is not stable on {job.mesh}")

    nanoseconds = []
    for _ in range(job.rounds):
        started = perf_counter()
        for _ in range(job.steps):
            solver.advance()
        nanoseconds.append(1e9 * (perf_counter() - started) / (job.steps * initial.size))

    memory_unit = 1 if sys.platform == "darwin" else 1024
    return {
        "variant": solver.variant,
        "version": solver.version,
        "unknowns": initial.size,
        "ns_best": min(nanoseconds),
        "ns_median": statistics.median(nanoseconds),
        "setup_seconds": setup_seconds,
        "peak_bytes": memory_unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        "initial_norm": solver.norm(initial),
        "change_norm": change_norm,
    }
