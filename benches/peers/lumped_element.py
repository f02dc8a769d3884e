"""The mass-lumped P2 triangle and tetrahedron in NumPy, for a peer that has no elements.

Each vertex, edge, face and cell has one node, at its centre. The products of the barycentric
coordinates of those same corners span the element.
"""

import itertools
import math

import numpy as np

from simplices import Floats, Integers

# By the dimension, and then by the number of corners around the node.
MASS_SHARES = {
    2: {1: 1 / 20, 2: 2 / 15, 3: 9 / 20},
    3: {1: 17 / 840, 2: 4 / 105, 3: 27 / 280, 4: 32 / 105},
}


class LumpedElement:
    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        # A row for each node, true at the corners around it.
        self.corners = np.array(list(itertools.product([False, True], repeat=dimension + 1))[1:])
        counts = self.corners.sum(axis=1)
        self.nodes: Floats = self.corners / counts[:, None]
        self.mass_shares = np.array([MASS_SHARES[dimension][count] for count in counts])

    def products(self, barycentric: Floats) -> Floats:
        values: Floats = np.where(self.corners, barycentric[:, None, :], 1.0).prod(axis=2)
        return values

    def gradients(self) -> Floats:
        """A table [direction, row, node] whose sums over rows are means over the cell.

        The rows start as weighted quadrature points and are then cut to their rank, which gives
        the same matrix for less work.
        """
        points, weights = quadrature(self.dimension)
        to_nodal = np.linalg.inv(self.products(self.nodes))

        def partial(corner: int) -> Floats:
            # Each product is linear in each coordinate, so a unit difference is exact.
            return self.products(points + np.eye(self.dimension + 1)[corner]) - self.products(
                points
            )

        slopes = [partial(corner) - partial(0) for corner in range(1, self.dimension + 1)]
        table = np.sqrt(weights)[:, None] * np.stack(slopes) @ to_nodal
        flat = np.concatenate(table, axis=1)
        leading = np.linalg.svd(flat)[0][:, : np.linalg.matrix_rank(flat, rtol=1e-10)]
        return np.ascontiguousarray(leading.T @ table)

    def number(self, cells: Integers) -> Integers:
        """Each cell's nodes, numbered as the cells first meet them. Cells must be sorted rows."""
        base = np.int64(cells.max()) + 1
        first_use = np.arange(len(cells) * len(self.nodes), dtype=np.int32).reshape(len(cells), -1)
        for count in range(1, self.dimension + 1):
            (columns,) = np.nonzero(self.corners.sum(axis=1) == count)
            digits = base ** np.arange(count)
            names = np.column_stack([cells[:, self.corners[at]] @ digits for at in columns])
            _, first, same = np.unique(names, return_index=True, return_inverse=True)
            first_use[:, columns] = first_use[:, columns].ravel()[first][same.reshape(names.shape)]
        is_first = first_use.ravel() == np.arange(first_use.size, dtype=np.int32)
        numbers: Integers = (np.cumsum(is_first, dtype=np.int32) - 1)[first_use]
        return numbers


def quadrature(dimension: int) -> tuple[Floats, Floats]:
    """Barycentric points, and weights of sum 1, exact to degree 7: a collapsed Gauss rule."""
    roots, root_weights = np.polynomial.legendre.leggauss(5)
    points, weights = [], []
    for indices in itertools.product(range(len(roots)), repeat=dimension):
        point, rest, weight = [], 1.0, float(math.factorial(dimension))
        for index in indices:
            weight *= rest * root_weights[index] / 2
            point.append(rest * (1 + roots[index]) / 2)
            rest -= point[-1]
        points.append([rest, *point])
        weights.append(weight)
    return np.array(points), np.array(weights)
