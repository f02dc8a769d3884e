"""Writes the frame's matrices and a synthetic ground motion beside this file."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import mmwrite
from scipy.sparse import coo_array

STOREYS, COLUMNS = 5, 3
HEIGHT, BAY = 3.5, 6.0
YOUNGS_MODULUS = 210e9
# The area and its second moment.
COLUMN, BEAM = (1.5e-2, 2.5e-4), (1.0e-2, 3.4e-4)
JOINT_MASS = 12e3
JOINTS = STOREYS * COLUMNS

Array = NDArray[np.float64]


def member(length: float, area: float, moment: float) -> Array:
    """An Euler-Bernoulli beam along x, with (along, across, rotation) at each end."""
    stretch = np.array([-1, 0, 0, 1, 0, 0])
    end_turns = np.array([[0, 1, length, 0, -1, 0], [0, 1, 0, 0, -1, length]]) / length
    bending = end_turns.T @ np.array([[4, 2], [2, 4]]) @ end_turns
    return np.array(
        YOUNGS_MODULUS / length * (area * np.outer(stretch, stretch) + moment * bending)
    )


def stiffness() -> Array:
    upright = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    column, beam = upright.T @ member(HEIGHT, *COLUMN) @ upright, member(BAY, *BEAM)
    # Joints count from the left of the ground, whose own are fixed and dropped at the end.
    matrix = np.zeros((3 * (JOINTS + COLUMNS),) * 2)
    for joint in range(COLUMNS, JOINTS + COLUMNS):
        members = [(joint - COLUMNS, column)] + ([(joint - 1, beam)] if joint % COLUMNS else [])
        for other, block in members:
            unknowns = [3 * end + part for end in (other, joint) for part in range(3)]
            matrix[np.ix_(unknowns, unknowns)] += block
    return matrix[3 * COLUMNS :, 3 * COLUMNS :]


def ground_motion() -> Array:
    """Rows of time and acceleration: random waves under an envelope, with a peak of 0.25 g."""
    times, frequencies = np.arange(601) * 0.02, np.linspace(0.3, 10, 200)
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, frequencies.size)
    amplitudes = frequencies / (1 + (frequencies / 2) ** 2)
    waves = np.sin(2 * np.pi * np.outer(times, frequencies) + phases) @ amplitudes
    motion = waves * times**2 * np.exp(-times / 1.5) * (times[-1] - times)
    return np.column_stack([times, 0.25 * motion / np.abs(motion).max()])


def main() -> None:
    folder = Path(__file__).parent
    mass = np.diag(np.tile([JOINT_MASS, JOINT_MASS, 0], JOINTS))
    for name, matrix in [("mass", mass), ("stiffness", stiffness())]:
        mmwrite(folder / f"{name}.mtx", coo_array(matrix), symmetry="symmetric")
    mmwrite(folder / "influence.mtx", np.tile([1.0, 0, 0], JOINTS)[:, None])
    header = "# Synthetic: no earthquake was recorded. Not for design.\ntime (s),acceleration (g)"
    record = folder / "synthetic_record.csv"
    np.savetxt(record, ground_motion(), fmt="%.2f,%.5f", header=header, comments="")


if __name__ == "__main__":
    main()
