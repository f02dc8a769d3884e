"""deal.II's matrix-free Laplacian on hexahedra, from dealii_operator.cc.

It needs Debian's libdeal.ii-dev, version 9.4, and GCC 12 or later. The first run compiles the
operator for this processor into target/peers, which takes a minute.
"""

import ctypes
import subprocess
import timeit
import zlib
from ctypes import POINTER, c_char_p, c_double, c_void_p
from functools import partial
from pathlib import Path

import numpy as np

from hexahedra import Hexahedra
from job import Job, UnavailableError
from simplices import Floats, standing_wave
from timing import LeapFrog, measure

SOURCE = Path(__file__).resolve().with_name("dealii_operator.cc")
FLAGS = [
    *("-std=c++17", "-O3", "-march=native", "-mprefer-vector-width=512", "-fopenmp-simd"),
    # Otherwise GCC copies a SIMD vector in halves, and stalls when it is read whole.
    *("-mmove-max=512", "-mstore-max=512"),
    *("-DNDEBUG", "-DBOOST_NO_AUTO_PTR", "-w", "-shared", "-fPIC", "-Wl,-Bsymbolic"),
    *("-fvisibility-inlines-hidden", "-fno-semantic-interposition"),
    *(f"-I/usr/include/{it}" for it in ("trilinos", "petsc", "hdf5/openmpi", "suitesparse")),
]
# In the order of the source's `Geometry`.
GEOMETRIES = ["stored Jacobians", "a stored metric", "the metric from the corners"]


def run(job: Job) -> dict[str, object]:
    if job.threads > 1 or not job.hexahedra:
        raise UnavailableError("the script for deal.II has one thread, and hexahedra alone")
    library = load()
    return measure(job, lambda job: prepare(job, library))


def load() -> ctypes.CDLL:
    recipe = zlib.crc32(SOURCE.read_bytes() + " ".join(FLAGS).encode())
    path = SOURCE.parents[2] / f"target/peers/dealii_operator_{recipe:08x}.so"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        command = ["mpicxx", *FLAGS, str(SOURCE), "-o", str(path), "-ldeal.ii", "-ltbb"]
        compiled = subprocess.run(command, capture_output=True, text=True)
        if compiled.returncode:
            errors = [line for line in compiled.stderr.splitlines() if "error" in line]
            raise UnavailableError(f"{SOURCE.name} does not compile: {''.join(errors[:1])}")
    library = ctypes.CDLL(str(path))
    library.wave_create.restype = c_void_p
    library.wave_array.restype = POINTER(c_double)
    library.wave_version.restype = c_char_p
    return library


def prepare(job: Job, library: ctypes.CDLL) -> LeapFrog:
    mesh = Hexahedra.read(job.mesh)
    arrays = len(mesh.vertices), mesh.vertices.ctypes, len(mesh.cells), mesh.cells.ctypes
    wave = c_void_p(library.wave_create(*arrays))

    def view(which: int, *width: int) -> Floats:
        shape = library.wave_unknowns(wave), *width
        return np.ctypeslib.as_array(library.wave_array(wave, which), shape)

    displacement, force_sum, mass, scale = map(view, range(4))
    scale[:] = -(job.step**2) / mass
    # All is still zero, so these trials change nothing.
    steps = [partial(library.wave_advance, wave, geometry) for geometry in range(len(GEOMETRIES))]
    best = np.argmin([min(timeit.repeat(step, number=2, repeat=5)) for step in steps])
    displacement[:] = standing_wave(view(4, 3))

    variant = f"{library.wave_lanes()} lanes, {GEOMETRIES[best]}, fused update, Z-curve order"
    version = library.wave_version().decode()
    return LeapFrog(variant, version, displacement, force_sum, steps[best], lambda x: mass * x)
