"""A Gmsh mesh of straight hexahedra, with Gauss-Lobatto nodes of degree 4."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from simplices import Floats, Integers, Simplices

DEGREE = 4
GMSH_HEXAHEDRON = 5
# From Gmsh's corners to those that run fastest along the first axis.
BY_AXES = [0, 1, 3, 2, 4, 5, 7, 6]


def lobatto() -> tuple[Floats, Floats, Floats]:
    """On [0, 1]: the nodes, their weights, and each shape function's slope at each node."""
    legendre = Legendre.basis(DEGREE, domain=[0, 1])
    nodes = np.array([0.0, *legendre.deriv().roots(), 1.0])
    values = legendre(nodes)
    slopes = np.outer(values, 1 / values) / (nodes[:, None] - nodes + np.eye(nodes.size))
    slopes -= np.diag(slopes.sum(axis=1))
    return nodes, 1 / (DEGREE * (DEGREE + 1) * values**2), slopes


def cubed(x: NDArray[Any], y: NDArray[Any], z: NDArray[Any]) -> NDArray[Any]:
    """The tensor product of a table for each axis, with x running fastest."""
    return np.asarray(np.kron(z, np.kron(y, x)))


@dataclass(frozen=True)
class Hexahedra:
    vertices: Floats
    cells: Integers

    @classmethod
    def read(cls, path: Path) -> "Hexahedra":
        """The cells follow a Z-curve."""
        mesh = Simplices.read(path, (GMSH_HEXAHEDRON, 8)).along_z_curve()
        return cls(mesh.vertices, np.ascontiguousarray(mesh.cells[:, BY_AXES]))

    def number(self) -> Integers:
        """Each cell's nodes, counted in the order in which the cells reach them."""
        # A mix of the corners' random labels names a node alike from all of its cells.
        labels = np.random.default_rng(0).integers(2**56, size=len(self.vertices))
        shares = np.column_stack([DEGREE - np.arange(DEGREE + 1), np.arange(DEGREE + 1)])
        names = labels[self.cells] @ cubed(shares, shares, shares).T
        _, first, which = np.unique(names.ravel(), return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first)).astype(np.int32)[which].reshape(names.shape)

    def measure(self) -> tuple[Floats, Floats, Floats]:
        """At each node of each cell: its place, its mass, and that times the inverse metric."""
        nodes, weights, _ = lobatto()
        at, slope = np.column_stack([1 - nodes, nodes]), np.tile([-1.0, 1.0], (nodes.size, 1))
        corners = self.vertices[self.cells]
        x, y, z = (cubed(*np.roll([slope, at, at], axis, 0)) @ corners for axis in range(3))
        normals = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], axis=2)
        sizes = np.abs(np.vecdot(x, normals[:, :, 0]))
        weights = cubed(weights, weights, weights)
        metrics = np.einsum("cqik,cqjk,cq->cqij", normals, normals, weights / sizes)
        return cubed(at, at, at) @ corners, weights * sizes, metrics
