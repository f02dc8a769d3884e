"""The problem's matrices and initial values, made by NGSolve for itself and for SciPy."""

from dataclasses import dataclass
from typing import Any

import netgen.meshing
import ngsolve
import numpy as np

from simplices import Floats, Simplices, standing_wave


@dataclass(frozen=True)
class Assembled:
    # A solid's has a block for each two nodes, and its vectors run by node and then by component.
    stiffness: Any
    # The diagonal as an array if it is lumped, and otherwise a matrix of NGSolve's.
    mass: Any
    initial: Floats


def assemble(simplices: Simplices, *, lumped: bool, elastic: bool) -> Assembled:
    mesh = to_ngsolve(simplices)
    space = (ngsolve.H1LumpingFESpace if lumped else ngsolve.H1)(mesh, order=2)
    trial, test = space.TnT()
    axes = [ngsolve.x, ngsolve.y, ngsolve.z][: simplices.dimension]

    def matrix(integrand: Any) -> Any:
        return ngsolve.BilinearForm(integrand * ngsolve.dx).Assemble().mat

    def weighted(function: Any) -> Floats:
        """The function's value at each node, times the node's lumped mass."""
        at_nodes = ngsolve.dx(intrules=space.GetIntegrationRules())
        return np.array(ngsolve.LinearForm(function * test * at_nodes).Assemble().vec.FV().NumPy())

    laplacian = ngsolve.grad(trial) * ngsolve.grad(test)
    if not lumped:
        return Assembled(
            matrix(laplacian), matrix(trial * test), interpolant(mesh, simplices.vertices)
        )
    first, *others = (ngsolve.cos(2 * np.pi * axis) for axis in axes)
    for factor in others:
        first *= factor
    mass = weighted(1.0)
    initial = weighted(first) / mass
    if not elastic:
        return Assembled(matrix(laplacian), mass, initial)
    shares = 0.5 ** np.arange(len(axes))
    return Assembled(solid(space), mass.repeat(len(axes)), np.outer(initial, shares).ravel())


def solid(space: Any) -> Any:
    """K in blocks, the quickest form here. The lumped element has no vector form of that kind."""
    dimension = space.mesh.dim
    trial, test = ngsolve.H1LumpingFESpace(space.mesh, order=2, dim=dimension).TnT()
    stiffness = ngsolve.BilinearForm(trial * test * ngsolve.dx).Assemble().mat
    blocks = stiffness.CSR()[0].NumPy().reshape(-1, dimension, dimension)
    of_trial, of_test = (ngsolve.grad(function) for function in space.TnT())
    for row, column in np.ndindex(dimension, dimension):
        integrand = of_trial[column] * of_test[row] + of_trial[row] * of_test[column]
        if row == column:
            integrand += of_trial * of_test
        part = ngsolve.BilinearForm(integrand * ngsolve.dx).Assemble().mat
        blocks[:, row, column] = part.CSR()[0].NumPy()
    return stiffness


def interpolant(mesh: Any, vertices: Floats) -> Floats:
    """The initial values at vertices and midpoints, in NGSolve's hierarchical P2 basis.

    An edge's function is minus half the product of its ends' barycentric coordinates.
    """
    ends = np.array([[vertex.nr for vertex in edge.vertices] for edge in mesh.edges])
    at_vertices = standing_wave(vertices)
    bulges = standing_wave(vertices[ends].mean(axis=1)) - at_vertices[ends].mean(axis=1)
    return np.concatenate([at_vertices, -8 * bulges])


def to_ngsolve(simplices: Simplices) -> Any:
    dimension = simplices.dimension
    points = np.zeros((len(simplices.vertices), 3))
    points[:, :dimension] = simplices.vertices
    mesh = netgen.meshing.Mesh(dim=dimension)
    mesh.AddPoints(points)
    region = mesh.AddRegion("domain", dim=dimension)
    mesh.AddElements(dim=dimension, index=region, data=simplices.cells, base=0)
    return ngsolve.Mesh(mesh)


def scale_rows(matrix: Any, factors: Floats) -> None:
    """The rows of a block must have one factor."""
    entries, columns, row_starts = matrix.CSR()
    of_blocks = factors[:: len(factors) // matrix.height].repeat(
        np.diff(row_starts).astype(np.intp)
    )
    entries.NumPy().reshape(len(columns), -1)[:] *= of_blocks[:, None]
