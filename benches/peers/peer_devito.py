"""Devito's finite differences on one shot. Prints a line of JSON with the time and the traces.

    python peer_devito.py SHOT SETTINGS

Both arguments are JSON, with the fields of the classes below; xtask/src/bench/shots has their
values, and judges the traces. The equation is u'' / c^2 - laplace(u) = ricker(t) delta(x - source),
in double precision on one thread. The time is that of Devito's own timers, in the best round.
"""

import json
import math
import os
import sys
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ROUNDS = 5


@dataclass(frozen=True)
class Shot:
    side: float
    end: float
    source: list[float]
    receivers: list[list[float]]
    # The `slope` of a line through the square's centre, and the `speed` below it. Else c = 1.
    jump: dict[str, float] | None


@dataclass(frozen=True)
class Settings:
    points: int
    steps: int
    space_order: int
    # Of the windowed sinc that places the source and the receivers, in points.
    radius: int
    # Of the windowed sinc that smooths a jump.
    smoothing: float
    # The points of a cache block along x and y, in 3D.
    block: list[int]


def ricker(times: Floats) -> Floats:
    square = (math.pi * (times - 1.5)) ** 2
    values: Floats = (1 - 2 * square) * np.exp(-square)
    return values


def squared_speed(shot: Shot, settings: Settings) -> Floats:
    """The jump in 1 / c^2, cut off at the grid's highest wave number.

    This needs fewer points than sampling the jump, or averaging it over each point's cell.
    """
    assert shot.jump
    axis, spacing = np.linspace(-shot.side / 2, shot.side / 2, settings.points, retstep=True)
    depth = (shot.jump["slope"] * axis[:, None] - axis) / spacing
    offsets = np.linspace(-settings.smoothing, settings.smoothing, 4001)
    pulse = np.sinc(offsets) * np.kaiser(offsets.size, 3.0)
    below = np.interp(depth, offsets, (np.cumsum(pulse) - pulse / 2) / pulse.sum())
    values: Floats = 1 / (1 + below * (shot.jump["speed"] ** -2 - 1))
    return values


def discretise(devito: Any, shot: Shot, settings: Settings) -> tuple[list[Any], dict[str, Any]]:
    """The modified equation of order 4 in time, and its fields by name."""
    dimension, levels = len(shot.source), settings.steps + 1
    grid = devito.Grid((settings.points,) * dimension, (shot.side,) * dimension, dtype=np.float64)
    on_grid = {"grid": grid, "space_order": settings.space_order}
    # Each level takes the place of the last but one.
    u = devito.TimeFunction(name="u", time_order=2, save=devito.Buffer(2), **on_grid)
    fields = {"u": u, "a": devito.Function(name="a", **on_grid)}
    if shot.jump:
        fields["c2"] = devito.Function(name="c2", grid=grid, space_order=0)
        fields["c2"].data[:] = squared_speed(shot, settings)
    for name, at in ("f", [shot.source]), ("bend", [shot.source]), ("traces", shot.receivers):
        places = {"npoint": len(at), "coordinates": np.array(at), "r": settings.radius}
        fields[name] = devito.SparseTimeFunction(
            name=name, grid=grid, nt=levels, interpolation="sinc", **places
        )
    # The source lies where c = 1.
    step = shot.end / settings.steps
    load = ricker(step * np.arange(-1.0, levels + 1)) / math.prod(grid.spacing)
    fields["f"].data[:, 0] = load[1:-1]
    fields["bend"].data[:, 0] = step**2 / 12 * np.diff(load, 2)

    a, c2, k = fields["a"], fields.get("c2", 1), grid.stepping_dim.spacing
    equations = [
        devito.Eq(a, c2 * u.laplace),
        fields["f"].inject(a, fields["f"]),
        devito.Eq(u.forward, 2 * u - u.backward + k**2 * a + k**4 / 12 * c2 * a.laplace),
        fields["bend"].inject(u.forward, fields["bend"]),
        fields["traces"].interpolate(u),
    ]
    return equations, fields


def shoot(operator: Any, fields: dict[str, Any], shot: Shot, settings: Settings) -> float:
    fields["u"].data[:] = 0
    names = [it.name for it in operator.parameters if it.name.endswith("_blk0_size")]
    blocks = {name: settings.block["xy".index(name[0])] for name in names}
    step = shot.end / settings.steps
    timers = operator.apply(dt=step, time_m=0, time_M=settings.steps, **fields, **blocks)
    return float(sum(timer.time for timer in timers.values()))


def run(shot: Shot, settings: Settings) -> dict[str, object]:
    os.environ |= {"DEVITO_LANGUAGE": "C", "DEVITO_LOGGING": "ERROR"}
    try:
        import devito
    except ImportError as reason:
        return {"skipped": str(reason)}
    started = perf_counter()
    equations, fields = discretise(devito, shot, settings)
    operator = devito.Operator(equations)
    _ = operator.cfunction
    return {
        "setup_seconds": perf_counter() - started,
        "seconds": min(shoot(operator, fields, shot, settings) for _ in range(ROUNDS)),
        "unknowns": settings.points ** len(shot.source),
        "traces": fields["traces"].data.tolist(),
    }


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(json.dumps(run(Shot(**json.loads(sys.argv[1])), Settings(**json.loads(sys.argv[2])))))
