"""The problem's matrices and initial values, made by NGSolve for itself and for SciPy."""

from dataclasses import dataclass
from typing import Any

import netgen.meshing
import ngsolve
import numpy as np

from simplices import Floats, Simplices, standing_wave


@dataclass(frozen=True)
class Assembled:
    stiffness: Any
    # The diagonal as an array if it is lumped, and otherwise a matrix of NGSolve's.
    mass: Any
    initial: Floats


def assemble(simplices: Simplices, *, lumped: bool) -> Assembled:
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

    stiffness = matrix(ngsolve.grad(trial) * ngsolve.grad(test))
    if not lumped:
        return Assembled(stiffness, matrix(trial * test), interpolant(mesh, simplices.vertices))
    first, *others = (ngsolve.cos(2 * np.pi * axis) for axis in axes)
    for factor in others:
        first *= factor
    mass = weighted(1.0)
    return Assembled(stiffness, mass, weighted(first) / mass)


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
    entries, _, row_starts = matrix.CSR()
    entries.NumPy()[:] *= factors.repeat(np.diff(row_starts).astype(np.intp))
