"""libCEED's matrix-free Laplacian, through its C interface. NumPy sets it up and updates.

LIBCEED_LIBRARY is the path of the shared library, version 0.12. The libceed-sys crate carries its
sources: copy that crate's `c-src` folder out of the project and run, in the copy,
`make lib/libceed.so OPT='-O3 -march=native -ffp-contract=fast -fopenmp-simd'`.
LIBCEED_BACKEND overrides the back end.
"""

import ctypes
import math
import os
import platform
from ctypes import c_int32, c_ssize_t, c_void_p

import numpy as np

from hexahedra import Hexahedra, lobatto
from job import Job, UnavailableError
from lumped_element import LumpedElement
from simplices import Floats, Integers, Simplices, standing_wave
from timing import LeapFrog, measure

QUICKEST_BACK_END = f"/cpu/self/{'avx' if platform.machine() == 'x86_64' else 'opt'}/blocked"
# Values of the enumerations in ceed/types.h and ceed/ceed.h.
MEM_HOST = 0
COPY_VALUES, USE_POINTER = 0, 1
SIMPLEX_TOPOLOGY = {2: 0x20001, 3: 0x30003}
# The order in which the gallery's Poisson kernels store a symmetric tensor.
TENSOR_ENTRIES = {
    2: [(0, 0), (1, 1), (0, 1)],
    3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
}


class Ceed:
    """A context of libCEED, which ends the process with a message if a call fails."""

    def __init__(self, path: str) -> None:
        self.library = ctypes.CDLL(os.path.abspath(path))
        self.back_end = os.environ.get("LIBCEED_BACKEND", QUICKEST_BACK_END)
        self.context = c_void_p()
        self.library.CeedInit(self.back_end.encode(), ctypes.byref(self.context))
        # The library reads these arrays in place, so they must outlive it.
        self.lent: list[Floats] = []

    def version(self) -> str:
        parts = [ctypes.c_int() for _ in range(3)]
        self.library.CeedGetVersion(*map(ctypes.byref, parts), None)
        return ".".join(str(part.value) for part in parts)

    def create(self, constructor: str, *arguments: object) -> c_void_p:
        created = c_void_p()
        self.library[constructor](self.context, *arguments, ctypes.byref(created))
        return created

    def symbol(self, name: str) -> c_void_p:
        return c_void_p.in_dll(self.library, name)

    def lend(self, array: Floats) -> c_void_p:
        self.lent.append(array)
        vector = self.create("CeedVectorCreate", c_ssize_t(array.size))
        self.library.CeedVectorSetArray(vector, MEM_HOST, USE_POINTER, array.ctypes)
        return vector

    def simplex_basis(self, gradients: Floats) -> c_void_p:
        dimension, rows, width = gradients.shape
        # Values, points and weights are required, though this operator never reads them.
        zeros = np.zeros((rows, width)).ctypes
        shape = SIMPLEX_TOPOLOGY[dimension], 1, width, rows
        return self.create("CeedBasisCreateH1", *shape, zeros, gradients.ctypes, zeros, zeros)

    def lobatto_basis(self) -> c_void_p:
        nodes, weights, slopes = lobatto()
        tables = (table.ctypes for table in (np.eye(nodes.size), slopes, nodes, weights))
        return self.create("CeedBasisCreateTensorH1", 3, 1, nodes.size, nodes.size, *tables)

    def laplacian(self, dimension: int, basis: c_void_p, nodes: Integers, data: Floats) -> c_void_p:
        """`data` is [cell, entry, row]: the size times the inverse metric."""
        (cells, width), (_, entries, rows) = nodes.shape, data.shape
        unknowns = c_ssize_t(int(nodes.max()) + 1)
        offsets = MEM_HOST, COPY_VALUES, nodes.ctypes
        by_node = self.create("CeedElemRestrictionCreate", cells, width, 1, 1, unknowns, *offsets)
        storage = c_ssize_t(data.size), (c_int32 * 3)(1, rows, rows * entries)
        by_row = self.create("CeedElemRestrictionCreateStrided", cells, rows, entries, *storage)

        kernel = self.create("CeedQFunctionCreateInteriorByName", b"Poisson%dDApply" % dimension)
        operator = self.create("CeedOperatorCreate", kernel, None, None)
        set_field = self.library.CeedOperatorSetField
        set_field(operator, b"qdata", by_row, self.symbol("CEED_BASIS_NONE"), self.lend(data))
        for name in (b"du", b"dv"):
            set_field(operator, name, by_node, basis, self.symbol("CEED_VECTOR_ACTIVE"))
        return operator


def run(job: Job) -> dict[str, object]:
    if job.threads > 1 or not job.lumped:
        raise UnavailableError("libCEED has one thread and no solver for a consistent mass")
    if job.elastic:
        raise UnavailableError("the script for libCEED has no elasticity")
    path = os.environ.get("LIBCEED_LIBRARY")
    if not path:
        raise UnavailableError("set LIBCEED_LIBRARY to the path of libceed.so")
    ceed = Ceed(path)
    return measure(job, lambda job: prepare(job, ceed))


def cell_geometry(corners: Floats) -> tuple[Floats, Floats]:
    """Each cell's size, and that times its inverse metric."""
    sides = corners[:, 1:] - corners[:, [0]]
    dimension = sides.shape[1]
    sizes = np.abs(np.linalg.det(sides)) / math.factorial(dimension)
    dual = np.linalg.inv(sides)
    entries = [np.vecdot(dual[..., i], dual[..., j]) for i, j in TENSOR_ENTRIES[dimension]]
    return sizes, sizes[:, None] * np.column_stack(entries)


def add_up(nodes: Integers, shares: Floats) -> Floats:
    return np.asarray(np.bincount(nodes.ravel(), weights=shares.ravel()), dtype=np.float64)


def on_simplices(job: Job, ceed: Ceed) -> tuple[c_void_p, Floats, Floats]:
    """K, the diagonal of M, and the initial values."""
    mesh = Simplices.read(job.mesh).along_z_curve()
    element, cells = LumpedElement(mesh.dimension), np.sort(mesh.cells)
    nodes, corners = element.number(cells), mesh.vertices[cells]
    sizes, tensors = cell_geometry(corners)
    mass = add_up(nodes, sizes[:, None] * element.mass_shares)
    initial = np.zeros(mass.size)
    for barycentric, numbers in zip(element.nodes, nodes.T, strict=True):
        initial[numbers] = standing_wave(np.tensordot(corners, barycentric, (1, 0)))
    gradients = element.gradients()
    data = tensors[..., None].repeat(gradients.shape[1], axis=2)
    return ceed.laplacian(mesh.dimension, ceed.simplex_basis(gradients), nodes, data), mass, initial


def on_hexahedra(job: Job, ceed: Ceed) -> tuple[c_void_p, Floats, Floats]:
    mesh = Hexahedra.read(job.mesh)
    nodes, (places, masses, metrics) = mesh.number(), mesh.measure()
    mass = add_up(nodes, masses)
    initial = np.zeros(mass.size)
    initial[nodes] = standing_wave(places)
    data = np.stack([metrics[..., i, j] for i, j in TENSOR_ENTRIES[3]], axis=1)
    return ceed.laplacian(3, ceed.lobatto_basis(), nodes, data), mass, initial


def prepare(job: Job, ceed: Ceed) -> LeapFrog:
    operator, mass, displacement = (on_hexahedra if job.hexahedra else on_simplices)(job, ceed)
    scale = -(job.step**2) / mass
    force_sum, increment = np.zeros(mass.size), np.zeros(mass.size)
    vectors = ceed.lend(displacement), ceed.lend(force_sum)
    at_once = ceed.symbol("CEED_REQUEST_IMMEDIATE")

    def advance() -> None:
        ceed.library.CeedOperatorApplyAdd(operator, *vectors, at_once)
        np.multiply(scale, force_sum, out=increment)
        np.add(displacement, increment, out=displacement)

    variant = f"{ceed.back_end}, Z-curve order"
    return LeapFrog(variant, ceed.version(), displacement, force_sum, advance, lambda x: mass * x)
