"""Meshes of arrays, and of meshio."""

import itertools

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wavebound

CORNERS = [(0, 0), (1, 0), (1, 1), (0, 1)]


def lattice(n, dimension):
    """The unit square or cube in quadrilaterals or hexahedra."""
    shape = (n + 1,) * dimension
    corners = CORNERS if dimension == 2 else [(*it, z) for z in (0, 1) for it in CORNERS]
    starts = np.array(list(itertools.product(range(n), repeat=dimension)))
    cells = [np.ravel_multi_index((starts + corner).T, shape) for corner in corners]
    return np.indices(shape).reshape(dimension, -1).T / n, np.column_stack(cells)


def cut(kind, n):
    points, cells = lattice(n, 2 if kind in ("triangle", "quad") else 3)
    parts = {
        "triangle": [[0, 1, 2], [0, 2, 3]],
        "tetra": [[0, 6, a, b] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])],
    }
    return points, np.vstack([cells[:, part] for part in parts.get(kind, [slice(None)])])


@pytest.mark.parametrize("kind", ["triangle", "tetra", "quad", "hexahedron"])
def test_each_shape_has_the_exact_frequency(kind):
    points, cells = cut(kind, 3)
    problem = {"space": {"degree": 3}, "boundary": [{"kind": "dirichlet"}]}
    own, theirs = (
        wavebound.modes({**problem, "mesh": mesh}, 1).frequencies
        for mesh in ({"points": points, "cells": cells}, meshio.Mesh(points, [(kind, cells)]))
    )
    assert_allclose(own, np.sqrt(points.shape[1]) / 2, rtol=1e-3)
    assert_array_equal(own, theirs)


def test_groups_are_the_regions_that_they_list():
    points, cells = cut("triangle", 4)
    is_left = points[cells, 0].mean(axis=1) < 0.5
    edges = np.column_stack([np.arange(4), np.arange(1, 5)])
    # A point that no cell uses shifts the numbers of all others.
    points, cells, edges = np.vstack([[9, 9], points]), cells + 1, edges + 1
    groups = {"left": is_left, 1: np.flatnonzero(~is_left), "all": range(32), "wall": edges}
    sets = {"left": [np.flatnonzero(is_left), None], "right": [np.flatnonzero(~is_left), []]}
    with_sets = meshio.Mesh(points, [("triangle", cells), ("line", edges)])
    with_sets.cell_sets = {**sets, "wall": [None, np.arange(4)]}

    def matrices(mesh, left, right, wall):
        materials = [{**left, "speed": 2}, {**right, "speed": 3}]
        system = wavebound.assemble(
            {"mesh": mesh, "material": materials, "boundary": [{**wall, "kind": "dirichlet"}]}
        )
        return system.mass.toarray(), system.stiffness.toarray()

    plain = {"points": points, "cells": cells.astype(np.uint8)}
    expected = matrices(plain, {"where": "x < 0.5"}, {"where": "x > 0.5"}, {"where": "x < 1e-9"})
    left, wall = {"on": "left"}, {"on": "wall"}
    assert_array_equal(matrices({**plain, "groups": groups}, left, {"on": 1}, wall), expected)
    assert_array_equal(matrices(with_sets, left, {"on": "right"}, wall), expected)


@pytest.mark.parametrize("kind", ["triangle", "tetra", "quad", "hexahedron"])
def test_a_set_of_points_holds_the_sides_between_them(kind):
    points, cells = cut(kind, 2)
    # In the plane two walls meet, and the inner edge across their corner stays free.
    is_plane = points.shape[1] == 2
    is_held = (points[:, 0] == 0) | (is_plane & (points[:, 1] == 1))
    where = "min(x, 1 - y) < 1e-9" if is_plane else "x < 1e-9"
    sets = {"walls": np.flatnonzero(is_held)}
    mesh = meshio.Mesh(points, [(kind, cells[:1]), (kind, cells[1:])], point_sets=sets)

    def free(**place):
        boundary = [{**place, "kind": "dirichlet"}]
        space = {"degree": 2, "mass": "consistent"} if kind == "tetra" else {"degree": 2}
        return wavebound.assemble({"mesh": mesh, "space": space, "boundary": boundary}).points

    assert_array_equal(free(on="walls"), free(where=where))


@pytest.mark.parametrize("name", ["drum", "room"])
def test_meshio_gives_what_the_file_gives(examples, name):
    problem, mesh = examples / name / f"{name}.toml", meshio.read(examples / name / f"{name}.msh")
    changes = {"space.degree": 1, "source": []}
    saved = wavebound.assemble(problem, set=changes)
    given = wavebound.assemble(problem, set={**changes, "mesh": mesh})
    assert_array_equal(given.points, saved.points)
    assert (given.stiffness != saved.stiffness).nnz == (given.damping != saved.damping).nnz == 0


def test_curved_cells_stay_curved():
    corners = np.vstack([np.zeros(3), np.eye(3)])
    middles = corners[[(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]].mean(axis=1)
    middles[4] += [0.05, 0, 0.05]
    mesh = meshio.Mesh(np.vstack([corners, middles]), [("tetra10", [range(10)])])

    def volume(curved):
        problem = {"mesh": {"file": mesh, "curved": curved}, "space": {"mass": "consistent"}}
        return wavebound.assemble(problem).mass.sum()

    # The bulge adds its flux through the two faces at that edge, each a third of the face's.
    assert_allclose(volume(True), 1 / 6 + 0.1 / 6)
    with pytest.warns(wavebound.ProblemWarning, match="curved"):
        assert_allclose(volume(False), 1 / 6)
