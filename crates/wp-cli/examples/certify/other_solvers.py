"""Solves pulse.toml with other solvers, and prints wp's bound beside each one's true error.

Needs NumPy, SciPy and `wp` on the PATH. The files go to other_solvers.out in the current folder.
"""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.io import mmread
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

PROBLEM = Path(__file__).with_name("pulse.toml")
OUT = Path("other_solvers.out")

Array = NDArray[np.float64]


def wp(command: str, out: Path, *arguments: str | Path) -> Any:
    line: list[str | Path] = ["wp", command, PROBLEM, "--json", "--out", out, *arguments]
    return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)


class System:
    """M u'' + K u = b(t), from the files of `wp export`."""

    def __init__(self, folder: Path) -> None:
        self.mass = csc_array(mmread(folder / "mass.mtx", spmatrix=False))
        self.stiffness = csc_array(mmread(folder / "stiffness.mtx", spmatrix=False))
        self.u0, self.v0, self.loads = (
            np.asarray(mmread(folder / f"{name}.mtx", spmatrix=False))
            for name in ("u0", "v0", "loads")
        )
        table = np.loadtxt(folder / "signals.csv", delimiter=",", skiprows=1)
        # A spline suits this smooth wavelet. A record is linear between its samples.
        self.signals = CubicSpline(table[:, 0], table[:, 1:])
        self.end = float(table[-1, 0])
        self.mass_factor = splu(self.mass)

    def force(self, time: float, u: Array) -> Array:
        return np.asarray(self.loads @ self.signals(time) - self.stiffness @ u)

    def slope(self, time: float, state: Array) -> Array:
        u, v = np.split(state, 2)
        return np.concatenate([v, self.mass_factor.solve(self.force(time, u))])

    def largest_energy_norm(self, states: Array) -> float:
        u, v = np.split(states.T, 2)
        return float(np.sqrt((u * (self.stiffness @ u) + v * (self.mass @ v)).sum(axis=0).max()))


def runge_kutta(
    system: System, method: Literal["RK45", "DOP853"], tolerance: float, times: Array | None = None
) -> Array:
    """Rows of t, u and v, at `times` or else at the solver's own uneven steps."""
    start = np.concatenate([system.u0, system.v0]).ravel()
    span, smallest = (0, system.end), 1e-3 * tolerance
    result = solve_ivp(system.slope, span, start, method, times, rtol=tolerance, atol=smallest)
    return np.column_stack([result.t, result.y.T])


def generalised_alpha(system: System, steps: int, radius: float = 0.8) -> Array:
    """Rows of t, u and v. The highest modes shrink by the factor `radius` in each step."""
    alpha_m, alpha_f = (2 * radius - 1) / (radius + 1), radius / (radius + 1)
    gamma, beta = 0.5 - alpha_m + alpha_f, (1 - alpha_m + alpha_f) ** 2 / 4
    k = system.end / steps
    factor = splu((1 - alpha_m) * system.mass + (1 - alpha_f) * beta * k**2 * system.stiffness)
    u, v = system.u0.ravel(), system.v0.ravel()
    a = system.mass_factor.solve(system.force(0, u))
    rows = [np.concatenate([[0], u, v])]
    for time in np.linspace(0, system.end, steps + 1)[1:]:
        predicted = u + k * v + (0.5 - beta) * k**2 * a
        force = system.force(time - alpha_f * k, (1 - alpha_f) * predicted + alpha_f * u)
        new = factor.solve(force - alpha_m * (system.mass @ a))
        u, v, a = predicted + beta * k**2 * new, v + k * ((1 - gamma) * a + gamma * new), new
        rows.append(np.concatenate([[time], u, v]))
    return np.array(rows)


def trajectories(system: System) -> Iterator[tuple[str, Array]]:
    yield "rk45", runge_kutta(system, "RK45", 1e-4)
    yield "rk45_dense", runge_kutta(system, "RK45", 1e-4, np.linspace(0, system.end, 2401))
    rows = generalised_alpha(system, 600)
    yield "alpha", rows
    corrupted = rows.copy()
    corrupted[400, 1 : 1 + system.u0.size] *= 1.1
    yield "corrupted", corrupted


def main() -> None:
    wp("export", OUT / "system")
    system = System(OUT / "system")
    unknowns = system.u0.size
    print(f"{'trajectory':20} {'rows':>5} {'bound':>9} {'error':>9} {'ratio':>6}  worst interval")
    for solver, rows in trajectories(system):
        errors = (rows - runge_kutta(system, "DOP853", 1e-11, rows[:, 0]))[:, 1:]
        for name, parts in [(f"{solver}_uv", 2), (f"{solver}_u", 1)]:
            file = OUT / f"{name}.npy"
            np.save(file, rows[:, : 1 + parts * unknowns])
            summary = wp("certify", OUT / name, "--snapshots", file)
            # Velocities that wp was not given are not certified.
            errors[:, parts * unknowns :] = 0
            bound, error = summary["bound"], system.largest_energy_norm(errors)
            worst = summary["worst_interval"]
            print(
                f"{name:20} {len(rows):5} {bound:9.2e} {error:9.2e} {bound / error:6.1f}"
                f"  {worst['from']:.3f} to {worst['to']:.3f}"
            )
            assert error <= bound


if __name__ == "__main__":
    main()
