"""Solves wave problems, M u'' + C u' + K u = b, and says how wrong the answer can be.

A problem is the path of a problem file, or a dict with that file's keys, in which NumPy arrays,
SciPy matrices, meshio meshes and functions of time stand for files:

>>> import wavebound
>>> result = wavebound.run({
...     "matrices": {"mass": [[1.0]], "stiffness": [[4.0]]},
...     "initial": {"u": [1.0]},
...     "time": {"end": 1.0, "tolerance": 1e-4},
... })
>>> round(float(result.u_end[0]), 3), result.bound <= 2e-4
(-0.416, True)
"""

from wavebound import _core
from wavebound._errors import InputError, ProblemWarning, RunError
from wavebound._jobs import assemble, certify, check, modes, run
from wavebound._results import Check, Modes, Result, Snapshots, Suite, System
from wavebound._stepper import Stepper
from wavebound._watch import Progress

__version__: str = _core.VERSION
__all__ = [
    "Check",
    "InputError",
    "Modes",
    "ProblemWarning",
    "Progress",
    "Result",
    "RunError",
    "Snapshots",
    "Stepper",
    "Suite",
    "System",
    "assemble",
    "certify",
    "check",
    "modes",
    "run",
]
