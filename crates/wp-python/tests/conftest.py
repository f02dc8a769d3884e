import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def examples():
    return ROOT / "crates/wp-cli/examples"


@pytest.fixture
def wp():
    """Runs the command, and returns what it prints as JSON."""

    def command(*arguments):
        line = [sys.executable, "-m", "wavebound", *map(str, arguments), "--json"]
        return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)

    return command


@pytest.fixture
def chain():
    """Five masses on springs, whose matrices and vectors every real type holds exactly."""
    drift = sparse.eye(5) - sparse.eye(5, k=-1)
    return {
        "matrices": {"mass": np.diag([1.0, 2, 3, 2, 1]), "stiffness": 9 * drift.T @ drift},
        "initial": {"u": np.array([0.0, 1, 2, 1, 0])},
        "source": [{"vector": np.ones(5), "signal": "sin(2*t)"}],
        "receiver": [{"name": "roof", "unknown": 5}],
        "time": {"end": 2.0, "steps": 200},
    }


@pytest.fixture
def square():
    return {
        "mesh": {"square": 4},
        "boundary": [{"kind": "dirichlet"}],
        "initial": {"u": "sin(pi*x)*sin(pi*y)"},
        "receiver": [{"name": "middle", "point": [0.5, 0.5]}],
        "time": {"end": 0.5, "steps": 50},
    }
