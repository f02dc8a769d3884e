"""SciPy's product with wp's own matrices, in reverse Cuthill-McKee order.

In place of a mesh it gets a file of 32-bit integers and then doubles: the number of unknowns, the
row starts, columns and entries of K, the diagonal of M, and the initial values.
"""

import numpy as np
import scipy

from job import Job
from peer_scipy import leap_frog
from timing import LeapFrog, measure


def run(job: Job) -> dict[str, object]:
    return measure(job, prepare)


def prepare(job: Job) -> LeapFrog:
    with job.mesh.open("rb") as file:
        size = int(np.fromfile(file, np.int32, 1)[0])
        starts = np.fromfile(file, np.int32, size + 1)
        columns = np.fromfile(file, np.int32, starts[-1])
        entries, mass, initial = (np.fromfile(file, float, n) for n in (starts[-1], size, size))
    entries *= (-(job.step**2) / mass).repeat(np.diff(starts))
    return leap_frog(scipy.sparse.csr_matrix((entries, columns, starts)), mass, initial)
