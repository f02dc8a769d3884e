"""Bad input, warnings, and runs that fall short."""

import math
import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy import sparse

import wavebound

LOOP = {}
LOOP["again"] = LOOP
PHYSICAL = "gmsh:physical"
POINTS, CELLS = [[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]


def stiffness(value):
    return {"matrices": {"mass": np.eye(5), "stiffness": value}}


def damaged(**arrays):
    matrix = sparse.coo_array(np.eye(5))
    for name, array in arrays.items():
        setattr(matrix, name, array)
    return stiffness(matrix)


def triangle(**keys):
    return mesh(meshio.Mesh(POINTS, [("triangle", CELLS)], **keys))


def signal(value):
    return {"source": [{"vector": 1, "signal": 1}, {"vector": 1, "signal": value}]}


def mesh(value=None, **keys):
    return {"mesh": value or {"points": POINTS, "cells": CELLS, **keys}}


def refused(problem, **arguments):
    with pytest.raises(wavebound.InputError) as caught:
        wavebound.run(problem, **arguments)
    return pickle.loads(pickle.dumps(caught.value))


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        ({"time": {"end": 1, "stepz": 3}}, "time.stepz", "steps"),
        ({"time": {"end": math.nan}}, "time.end", "finite"),
        ({"time": {"end": 10**400}}, "time.end", "too large"),
        ({"time": {"end": 1j}}, "time.end", "complex"),
        ({"time": {"end": "\ud800"}}, "time.end", "Unicode"),
        ({"time": 3}, "time", "table"),
        ({"time": LOOP}, "time" + 16 * ".again", "itself"),
        (stiffness(np.eye(4)), "matrices.stiffness", "4"),
        (stiffness(np.ones(5)), "matrices.stiffness", "diags"),
        (stiffness(np.tri(5)), "matrices.stiffness", "symmetric"),
        (stiffness(np.full((5, 5), np.nan)), "matrices.stiffness", "NaN"),
        (stiffness(1j * sparse.eye(5)), "matrices.stiffness", "real"),
        (stiffness(sparse.coo_array((2**40, 2**40))), "matrices.stiffness", "at most"),
        (stiffness([[1, 2], [3]]), "matrices.stiffness", "not an array"),
        ({"initial": {"u": np.ones(6)}}, "initial.u", "6 entries"),
        ({"initial": {"u": []}}, "initial.u", "0 entries"),
        ({"initial": {"u": np.eye(5)}}, "initial.u", "shape"),
        ({"initial": {"u": np.full(5, np.inf)}}, "initial.u", "inf"),
        ({"initial": {"u": np.ma.masked_equal(range(5), 2)}}, "initial.u", "masked"),
        ({"initial": {"u": np.sin}}, "initial.u", "only a signal"),
        ({"initial": {"u": {"file": np.sin}}}, "initial.u.file", "cannot be a function"),
        (signal({"times": [0, 1], "values": [1, 2, 3]}), "source[1].signal", "2 times"),
        (signal({"times": [1, 0], "values": [1, 2]}), "source[1].signal", "increase"),
        (signal({"values": [1, 2]}), "source[1].signal", "interval"),
        (signal(lambda t: math.nan), "source[1].signal", "NaN"),
        (signal(lambda t: None), "source[1].signal", "one real number"),
        (signal(lambda t: np.exp(1j * t)), "source[1].signal", "one real number"),
        (signal(lambda t: "1.5"), "source[1].signal", "one real number"),
        (signal(lambda t: 10**400), "source[1].signal", "one real number"),
        ({"time": {"end": np.timedelta64(2, "ns")}}, "time.end", "plain number"),
        ({"time": {"end": np.array(2, "m8[ns]")}}, "time.end", "plain number"),
        (damaged(row=np.arange(1, 6)), "matrices.stiffness", "damaged"),
        (damaged(col=np.arange(-1, 4)), "matrices.stiffness", "damaged"),
        (damaged(data=np.ones(4)), "matrices.stiffness", "damaged"),
        (signal("sin(t"), "source[1].signal", "never closed"),
        ({"receiver": [{"unknown": 1}, {"unknown": 6}]}, "receiver[1].unknown", "1 to 5"),
    ],
)
def test_bad_matrix_problems_name_their_key(chain, change, key, words):
    error = refused({**chain, **change})
    assert (error.key, error.file) == (key, None)
    assert str(error).startswith(f"{key}: ")
    assert words in str(error)


@pytest.mark.parametrize(
    ("change", "key", "words"),
    [
        (mesh(cells=[[0, 1, 3]]), "mesh.cells", "index 3"),
        (mesh(cells=[[0, 1, -1]]), "mesh.cells", "index -1"),
        (mesh(cells=[[0, 1, 1.5]]), "mesh.cells", "index 1.5"),
        (mesh(cells=[[0, 1]]), "mesh.cells", "shape"),
        (mesh(cells=None), "mesh", "cells"),
        (mesh(points=[[0, 0], [1, 0], [2, 0]]), "mesh", "element 0"),
        (mesh(points=[[0, 0], [1, 0], [0, math.nan]]), "mesh.points", "point 2"),
        (mesh(groups={"a": [1]}), "mesh.groups.a", "index 1"),
        (mesh(groups={"a": CELLS}), "mesh.groups.a", "shape"),
        (mesh(groups={'"': [0]}), "mesh", "quotes"),
        (mesh(meshio.Mesh(np.eye(6, 3), [("wedge", [range(6)])])), "mesh", "wedge"),
        (triangle(cell_sets={7: [[0]]}), "mesh", "text"),
        (triangle(cell_data={PHYSICAL: [[math.nan]]}), f"mesh.cell_data.{PHYSICAL}", "whole"),
        (triangle(cell_data={PHYSICAL: [[[1, 2]]]}), f"mesh.cell_data.{PHYSICAL}", "each cell"),
        ({"material": {"speed": np.ones((400, 400))}}, "material.speed", "grid"),
        ({"material": {"speed": {"file": [1, -1], "spacing": 1}}}, "material[0].speed.file", "-1"),
    ],
)
def test_bad_meshes_name_their_key(square, change, key, words):
    error = refused({**square, **change})
    assert error.key == key
    assert words in str(error)


@pytest.mark.parametrize(
    "arguments",
    [{"threads": 0}, {"out": 3}, {"resume": True}, {"set": ["a"]}, {"case": "a"}, {"progress": 2}],
)
def test_bad_arguments_are_named(chain, arguments):
    assert [refused(chain, **arguments).key] == list(arguments)


def test_a_file_gives_its_line():
    Path("a.toml").write_text("[mesh]\nsquare = 2\n[time]\nedn = 1\n")
    error = refused("a.toml")
    assert (error.key, error.file, error.line) == ("time.edn", Path("a.toml"), 4)
    assert refused("missing.toml").file == Path("missing.toml")
    assert refused(3).key == "problem"


@pytest.mark.parametrize(
    ("times", "rows", "words"),
    [
        ([0, 1, 2], np.ones((5, 3)), "transpose"),
        ([0, 1, 2], np.ones((3, 4)), "5 unknowns"),
        ([0, 2, 1], np.ones((3, 5)), "time"),
        ([0, 1, 2], np.full((3, 5), np.nan), "NaN"),
        ([], np.ones((0, 5)), "no snapshots"),
    ],
)
def test_bad_snapshots(chain, times, rows, words):
    with pytest.raises(wavebound.InputError, match=words):
        wavebound.certify(chain, times, rows)


def test_a_warning_comes_once_and_points_at_the_caller(chain):
    with pytest.warns(wavebound.ProblemWarning, match="is zero") as caught:
        wavebound.run(chain, set={"source.signal": {"ricker": 10, "delay": 100}})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_run_that_falls_short_raises_with_its_results(chain):
    with pytest.raises(wavebound.RunError, match="max_steps") as caught:
        wavebound.run({**chain, "time": {"end": 2, "tolerance": 1e-9, "max_steps": 100}})
    assert caught.value.result.summary["status"] == "tolerance_missed"


@pytest.mark.filterwarnings("ignore::wavebound.ProblemWarning")
def test_an_overflow_has_no_state_and_no_bound(chain):
    chain["time"] = {"end": 1000, "steps": 500}
    stepper = wavebound.Stepper(chain)
    for call in (lambda: list(stepper), lambda: stepper.u, lambda: wavebound.run(chain)):
        with pytest.raises(wavebound.RunError, match="overflowed") as caught:
            call()
    assert stepper.bound == caught.value.result.bound == math.inf


@pytest.mark.filterwarnings("ignore::wavebound.ProblemWarning")
def test_a_bad_case_spares_the_others(chain):
    cases = [{"name": "bad", "set": {"time.end": -1}}, {"name": "good"}]
    error = refused({**chain, "case": cases})
    assert "bad" in str(error)
    assert list(error.result) == ["good"]
