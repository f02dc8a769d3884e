"""What stands for a file."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

import wavebound

FORMATS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
TYPES = ["int8", "int64", ">i4", "float16", "float32", ">f8", "longdouble"]


def with_stiffness(problem, stiffness):
    return {**problem, "matrices": {**problem["matrices"], "stiffness": stiffness}}


def test_the_bound_holds_against_the_matrix_exponential(chain):
    del chain["source"]
    mass, stiffness = chain["matrices"]["mass"], chain["matrices"]["stiffness"].toarray()
    flow = np.block([[0 * mass, np.eye(5)], [-linalg.solve(mass, stiffness), 0 * mass]])
    u, v = np.split(linalg.expm(2 * flow)[:, :5] @ chain["initial"]["u"], 2)
    result = wavebound.run(chain)
    u, v = result.u_end - u, result.v_end - v
    assert result.bound / 3 < np.sqrt(u @ stiffness @ u + v @ mass @ v) <= result.bound


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", FORMATS)
def test_any_sparse_format(chain, form, kind):
    stiffness = getattr(sparse, f"{form}_{kind}")(chain["matrices"]["stiffness"].astype(np.int16))
    result = wavebound.run(with_stiffness(chain, stiffness))
    assert_array_equal(result.u_end, wavebound.run(chain).u_end)


def test_repeated_and_unsorted_entries_add_up_and_stay_as_they_were(chain):
    whole = chain["matrices"]["stiffness"].tocsr()
    rows = np.split(np.arange(whole.nnz), whole.indptr[1:-1])
    order = np.concatenate([np.tile(row[::-1], 2) for row in rows])
    halves = sparse.csr_array((whole.data[order] / 2, whole.indices[order], 2 * whole.indptr))
    result = wavebound.run(with_stiffness(chain, halves))
    assert_array_equal(result.u_end, wavebound.run(chain).u_end)
    assert_array_equal(halves.indices, whole.indices[order])


@pytest.mark.parametrize("dtype", TYPES)
def test_any_real_type_order_and_stride(chain, dtype):
    expected = wavebound.run(chain).u_end
    padded = np.zeros((10, 15), dtype, order="F")
    padded[::-2, ::3] = chain["matrices"]["stiffness"].toarray()
    chain["initial"]["u"] = np.repeat(chain["initial"]["u"], 2).astype(dtype)[::2]
    chain["source"][0]["vector"] = np.broadcast_to(True, 5)
    assert_array_equal(wavebound.run(with_stiffness(chain, padded[::-2, ::3])).u_end, expected)


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        lambda u: [Fraction(value) for value in u],
        lambda u: u[:, None],
        lambda u: sparse.csr_array(u[None, :]),
        lambda u: {"file": u},
    ],
)
def test_any_form_of_vector(chain, form):
    result = wavebound.run({**chain, "initial": {"u": form(chain["initial"]["u"])}})
    assert_array_equal(result.u_end, wavebound.run(chain).u_end)


def test_numpy_numbers_and_plain_tables(chain):
    expected = wavebound.run(chain)
    chain["time"] = {"end": np.float32(2), "steps": np.array(200), "q": None}
    chain["receiver"] = {"name": 'a "b"\\é𝜔', "weights": {np.int64(5): 1}}
    chain["bound"] = {"readings": np.True_, "kinds": np.array(["sharp"])}
    result = wavebound.run(chain)
    assert_array_equal(result.trace('a "b"\\é𝜔'), expected.trace("roof"))


def test_the_forms_of_a_record(chain):
    times = np.arange(17) / 8
    values = np.sin(times)
    np.savetxt("record.csv", np.column_stack([times, values]), delimiter=",")
    forms = [
        {"file": "record.csv"},
        {"times": times, "values": values},
        {"values": list(2 * values), "interval": 0.125, "scale": 0.5},
        {"file": np.column_stack([times, -values, values]), "column": 3},
    ]
    first, *others = (wavebound.run(chain, set={"source.0.signal": it}) for it in forms)
    assert first.summary["guaranteed"]
    for other in others:
        assert_array_equal(other.traces, first.traces)


def test_a_grid_is_its_file(square):
    grid = np.asfortranarray(np.random.default_rng(1).uniform(1, 1.5, (3, 5)).astype(np.float32))
    np.save("grid.npy", grid)
    saved, given = (
        wavebound.run({**square, "material": {"speed": {"file": it, "spacing": (0.5, 0.25)}}})
        for it in ("grid.npy", grid)
    )
    assert_array_equal(given.traces, saved.traces)
    assert not np.allclose(given.traces, wavebound.run(square).traces)


def test_stations_and_shots(square):
    places = np.array([[0.3, 0.4], [0.6, 1 / 3]])
    source = {"signal": "sin(t)"}
    suite = wavebound.run(
        {**square, "source": [{**source, "shots": places}], "receiver": [{"file": places}]}
    )
    receivers = [{"point": place} for place in places]
    for result, place in zip(suite.values(), places, strict=True):
        alone = {**square, "source": [{**source, "point": place}], "receiver": receivers}
        assert_array_equal(result.traces, wavebound.run(alone).traces)


def test_cases_keep_their_own_matrices(chain):
    stiffer = 2 * chain["matrices"]["stiffness"]
    cases = [{"name": "own"}, {"name": "stiff", "set": {"matrices.stiffness": stiffer}}]
    suite = wavebound.run({**chain, "case": cases})
    assert_array_equal(suite["own"].u_end, wavebound.run(chain).u_end)
    assert_array_equal(suite["stiff"].u_end, wavebound.run(with_stiffness(chain, stiffer)).u_end)


def test_a_solid_has_an_axis_for_its_components():
    solid = {
        "mesh": {"square": 3},
        "space": {"physics": "elastic"},
        "material": [{"density": 1, "young": 1, "poisson": 0.25}],
        "boundary": [{"on": "ymin", "kind": "dirichlet"}],
        "initial": {"u": ["x*y", 0]},
        "source": [{"influence": np.array([1, 0]), "signal": 1}],
        "time": {"end": 0.1},
        "output": {"snapshots": 0.1},
    }
    snapshots, system = wavebound.run(solid).snapshots, wavebound.assemble(solid)
    x, y, _ = snapshots.nodes.T
    assert_allclose(snapshots.u[0], np.column_stack([x * y, 0 * x]), atol=1e-9)
    along_x = system.directions[:, 0]
    assert_allclose(system.u0, along_x * system.points[:, :2].prod(axis=1), atol=1e-9)
    assert system.damping.nnz == 0

    modes = wavebound.modes(solid, 3)
    squares = linalg.eigvalsh(system.stiffness.toarray(), system.mass.toarray())[:3]
    assert_allclose(2 * np.pi * modes.frequencies, np.sqrt(squares))
    assert_allclose(
        system.stiffness @ modes.shapes, system.mass @ modes.shapes * squares, atol=1e-7
    )
    assert modes.nodal_shapes.shape == (3, len(x), 2)
