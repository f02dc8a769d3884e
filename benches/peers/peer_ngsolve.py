"""NGSolve with an assembled matrix, which is far quicker here than its matrix-free forms."""

import contextlib

import ngsolve

from assembly import assemble, scale_rows
from job import Job
from simplices import Floats, Simplices
from timing import LeapFrog, measure


def run(job: Job) -> dict[str, object]:
    ngsolve.SetNumThreads(job.threads)
    with contextlib.ExitStack() as stack:
        if job.threads > 1:
            stack.enter_context(ngsolve.TaskManager())
        return measure(job, prepare)


def prepare(job: Job) -> LeapFrog:
    simplices = Simplices.read(job.mesh).along_z_curve()
    problem = assemble(simplices, lumped=job.lumped, elastic=job.elastic)
    stiffness, mass = problem.stiffness, problem.mass
    displacement, increment = stiffness.CreateColVector(), stiffness.CreateColVector()
    displacement.FV().NumPy()[:] = problem.initial
    increment.FV().NumPy()[:] = 0.0

    if job.lumped:
        scale_rows(stiffness, -(job.step**2) / mass)

        def advance() -> None:
            stiffness.MultAdd(1.0, displacement, increment)
            displacement.Add(increment, 1.0)

        def times_mass(vector: Floats) -> Floats:
            product: Floats = mass * vector
            return product

    else:
        inverse, force = mass.Inverse(inverse="sparsecholesky"), stiffness.CreateColVector()

        def advance() -> None:
            stiffness.Mult(displacement, force)
            inverse.MultAdd(-(job.step**2), force, increment)
            displacement.Add(increment, 1.0)

        def times_mass(vector: Floats) -> Floats:
            mass.Mult(ngsolve.BaseVector(vector), force)
            product: Floats = force.FV().NumPy()
            return product

    variant = "assembled, Z-curve order" + ("" if job.lumped else ", sparse Cholesky")
    views = displacement.FV().NumPy(), increment.FV().NumPy()
    return LeapFrog(variant, ngsolve.__version__, *views, advance, times_mass)
