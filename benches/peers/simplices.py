"""A Gmsh mesh as two arrays, in an order that is kind to the cache."""

from dataclasses import dataclass
from pathlib import Path

import gmsh
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]

GMSH_SIMPLEX = {2: 2, 3: 4}


@dataclass(frozen=True)
class Simplices:
    vertices: Floats
    cells: Integers

    @property
    def dimension(self) -> int:
        return int(self.vertices.shape[1])

    @classmethod
    def read(cls, path: Path, other: tuple[int, int] | None = None) -> "Simplices":
        """Every node of the file must be a corner, and triangles must lie in the xy plane.

        `other` is Gmsh's number of another kind of cell, and the count of its corners.
        """
        gmsh.initialize(["gmsh", "-v", "0"], readConfigFiles=False)
        try:
            gmsh.merge(str(path))
            dimension = gmsh.model.getDimension()
            tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
            kind, corners = other or (GMSH_SIMPLEX[dimension], dimension + 1)
            _, corner_tags = gmsh.model.mesh.getElementsByType(kind)
        finally:
            gmsh.finalize()
        index_of_tag = np.empty(tags.max() + 1, dtype=np.int32)
        index_of_tag[tags] = np.arange(tags.size)
        vertices = np.ascontiguousarray(coordinates.reshape(-1, 3)[:, :dimension])
        return cls(vertices, index_of_tag[corner_tags.reshape(-1, corners)])

    def along_z_curve(self) -> "Simplices":
        old_vertices = z_order(self.vertices)
        new_vertices = np.empty(old_vertices.size, dtype=np.int32)
        new_vertices[old_vertices] = np.arange(old_vertices.size)
        centres = np.add.reduce([self.vertices[corner] for corner in self.cells.T])
        return Simplices(self.vertices[old_vertices], new_vertices[self.cells[z_order(centres)]])


def z_order(points: Floats) -> NDArray[np.intp]:
    bits, dimension = 11, points.shape[1]
    places = np.arange(bits)
    # Each whole number, with its bits moved `dimension` places apart.
    spread = (np.arange(2**bits)[:, None] >> places & 1) @ (1 << dimension * places)
    boxes = ((points - points.min()) * ((2**bits - 1) / np.ptp(points))).astype(np.intp)
    return np.argsort(spread[boxes] @ (1 << np.arange(dimension)))


def standing_wave(points: Floats) -> Floats:
    """The initial displacement at points whose coordinates run along the last axis."""
    values: Floats = np.prod(np.cos(2 * np.pi * points), axis=-1)
    return values
