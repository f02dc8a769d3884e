"""What the package costs beside the command, and how soon it stops.

usage: overhead.py WP [small] [shot] [structure] [interrupt]

WP is the `wp` that the package installs, or a binary of the same profile.
"""

import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import mmwrite

import wavebound

SHOT = """
mesh = { square = 64 }
material = [{ speed = { file = "speed.npy", extent = [[0, 1], [0, 1]] } }]
boundary = [{ kind = "absorbing" }]
source = [{ point = [0.5, 0.9], signal = { ricker = 4 } }]
receiver = [{ line = { from = [0.1, 0.95], to = [0.9, 0.95], count = 50 } }]
time = { end = 0.6 }
"""
STRUCTURE = """
matrices = { mass = "mass.mtx", stiffness = "stiffness.mtx" }
initial = { u = { file = "u.npy" } }
receiver = [{ unknown = 1 }]
time = { end = 500, steps = 1000 }
"""


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def chain(rows):
    drift = sparse.eye(rows) - sparse.eye(rows, k=-1)
    return {"mass": sparse.eye(rows).tocsr(), "stiffness": (drift.T @ drift).tocsr()}


def against_command(wp, folder, text, arrays):
    """The best of three runs each, taken in turns. The command's start-up is not counted."""
    file = folder / "problem.toml"
    file.write_text(text)
    line = [wp, "run", file, "--out", folder / "command"]
    ways = {
        "the command": lambda: subprocess.run(line, check=True, capture_output=True),
        "arrays": lambda: wavebound.run(tomllib.loads(text), set=arrays, progress=False),
        "files and out=": lambda: wavebound.run(file, out=folder / "package", progress=False),
    }
    best = np.min([[seconds(way) for way in ways.values()] for _ in range(3)], axis=0)
    start = [wp, "--version"]
    best[0] -= min(seconds(lambda: subprocess.run(start, capture_output=True)) for _ in range(3))
    for name, took in zip(ways, best, strict=True):
        print(f"  {name}: {took:.3f} s, {took / best[0]:.3f} of the command's")


def shot(wp, folder):
    speed = np.tile(np.linspace(2, 1, 65), (65, 1))
    np.save(folder / "speed.npy", speed)
    against_command(wp, folder, SHOT, {"material.speed.file": speed})


def structure(wp, folder):
    matrices, u = chain(50_000), np.sin(np.arange(50_000) / 100)
    for name, matrix in matrices.items():
        mmwrite(folder / f"{name}.mtx", matrix)
    np.save(folder / "u.npy", u)
    against_command(wp, folder, STRUCTURE, {"matrices": matrices, "initial.u": u})


def small(*_):
    """Medians of 100 runs."""
    times = np.linspace(0, 4, 401)
    problems = {
        "10 rows and a record": {
            "matrices": chain(10),
            "source": [
                {"vector": np.ones(10), "signal": {"times": times, "values": np.sin(times)}}
            ],
            "receiver": [{"unknown": 10}],
            "time": {"end": 4, "steps": 400},
        },
        "a square of 4 cells a side": {
            "mesh": {"square": 4},
            "boundary": [{"kind": "dirichlet"}],
            "initial": {"u": "sin(pi*x)*sin(pi*y)"},
            "receiver": [{"point": [0.5, 0.5]}],
            "time": {"end": 1, "steps": 100},
        },
    }
    for name, problem in problems.items():
        figures = []
        for _ in range(100):
            started, result = time.perf_counter(), wavebound.run(problem)
            took, own = time.perf_counter() - started, result.summary["seconds"]
            figures.append((took - own["stepping"], own["setup"]))
        beyond, setup = 1e3 * np.median(figures, axis=0)
        print(f"  {name}: {beyond:.2f} ms beyond its stepping, {setup:.2f} ms of it set-up")
    stepper = wavebound.Stepper(problem, set={"time.steps": 2000})
    took = statistics.median(seconds(stepper.step) for _ in range(2000))
    print(f"  a call of Stepper.step on the square: {1e6 * took:.0f} µs")


def interrupt(*_):
    """From Ctrl-C, a second into the call, to its exception."""
    stepping = {"mesh": {"square": 100}, "initial": {"v": "x"}, "time": {"end": 1000}}
    factorising = {**stepping, "mesh": {"cube": 20}, "time": {"end": 1, "steps": 9999, "q": 0.25}}
    for name, problem in [("stepping", stepping), ("set-up", factorising)]:
        started = time.perf_counter()
        threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
        try:
            wavebound.run(problem, progress=False)
        except KeyboardInterrupt:
            print(f"  during {name}: {time.perf_counter() - started - 1:.2f} s")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for row in (small, shot, structure, interrupt):
        if row.__name__ in (sys.argv[2:] or [row.__name__]):
            print(row.__name__)
            with tempfile.TemporaryDirectory() as scratch:
                row(sys.argv[1], Path(scratch))
