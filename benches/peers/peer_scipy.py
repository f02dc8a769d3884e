"""SciPy's CSR product in reverse Cuthill-McKee order. NGSolve assembles the matrices.

A solid takes BSR if that is quicker.

A consistent mass is factorised by CHOLMOD if scikit-sparse is installed, and else by SuperLU.
"""

import importlib.util
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from scipy.sparse import csgraph, linalg

from assembly import Assembled, assemble, scale_rows
from job import Job, UnavailableError
from simplices import Floats, Simplices
from timing import LeapFrog, measure


def run(job: Job) -> dict[str, object]:
    if job.threads > 1:
        raise UnavailableError("SciPy's sparse product has one thread")
    return measure(job, prepare)


def prepare(job: Job) -> LeapFrog:
    problem = assemble(Simplices.read(job.mesh), lumped=job.lumped, elastic=job.elastic)
    row_divisors = problem.mass if job.lumped else np.ones_like(problem.initial)
    scale_rows(problem.stiffness, -(job.step**2) / row_divisors)
    if job.elastic:
        return in_blocks(problem)
    mass = problem.mass if job.lumped else to_scipy(problem.mass)
    return leap_frog(to_scipy(problem.stiffness), mass, problem.initial)


def leap_frog(stiffness: Any, mass: Any, initial: Floats) -> LeapFrog:
    """K comes times minus the step squared, and divided by a mass that is a diagonal."""
    order = csgraph.reverse_cuthill_mckee(stiffness, symmetric_mode=True)
    stiffness = permuted(stiffness, order)
    displacement = initial[order]
    increment = np.zeros_like(displacement)

    variant, solve = "CSR, reverse Cuthill-McKee", None
    if mass.ndim == 1:
        mass = scipy.sparse.diags_array(mass[order])
    else:
        mass = permuted(mass, order)
        name, solve = factorise(mass.tocsc())
        variant += f", {name}"

    def advance() -> None:
        force = stiffness @ displacement
        np.add(increment, solve(force) if solve else force, out=increment)
        np.add(displacement, increment, out=displacement)

    return LeapFrog(variant, scipy.__version__, displacement, increment, advance, mass.dot)


def in_blocks(problem: Assembled) -> LeapFrog:
    """The nodes are ordered, and keep their components together."""
    entries, columns, row_starts = problem.stiffness.CSR()
    size = len(problem.mass) // problem.stiffness.height
    indices = np.asarray(columns, dtype=np.int32), np.asarray(row_starts, dtype=np.int32)
    places = scipy.sparse.csr_matrix((np.arange(len(columns)), *indices))
    nodes = csgraph.reverse_cuthill_mckee(places, symmetric_mode=True)
    places, order = permuted(places, nodes), (size * nodes[:, None] + np.arange(size)).ravel()
    blocks = entries.NumPy().reshape(-1, size, size)[places.data]
    blocked: Any = scipy.sparse.bsr_matrix((blocks, places.indices, places.indptr))
    displacement, mass = problem.initial[order], scipy.sparse.diags_array(problem.mass[order])
    increment = np.zeros_like(displacement)

    def seconds(matrix: Any) -> float:
        return min(timeit.repeat(lambda: matrix @ displacement, number=1, repeat=5))

    stiffness = min(blocked, blocked.tocsr(), key=seconds)

    def advance() -> None:
        np.add(increment, stiffness @ displacement, out=increment)
        np.add(displacement, increment, out=displacement)

    variant = f"{stiffness.format.upper()}, reverse Cuthill-McKee"
    return LeapFrog(variant, scipy.__version__, displacement, increment, advance, mass.dot)


def to_scipy(matrix: Any) -> Any:
    entries, columns, row_starts = matrix.CSR()
    # Narrow indices make the product quicker.
    indices = np.asarray(columns, dtype=np.int32), np.asarray(row_starts, dtype=np.int32)
    return scipy.sparse.csr_matrix((entries.NumPy(), *indices))


def permuted(matrix: Any, order: Any) -> Any:
    result = matrix[order, :][:, order]
    result.sort_indices()
    return result


def factorise(mass: Any) -> tuple[str, Callable[[Floats], Floats]]:
    if importlib.util.find_spec("sksparse"):
        cholmod = importlib.import_module("sksparse.cholmod")
        factor = cholmod.cholesky(mass, mode="simplicial", ordering_method="metis")
        return "CHOLMOD (simplicial, METIS)", factor.solve_A
    symmetric = {"SymmetricMode": True}
    factor = linalg.splu(mass, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric)
    return "SuperLU", factor.solve
