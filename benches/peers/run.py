"""Time one peer on one mesh, and print one line of JSON.

    python run.py scipy   A.msh --step 5e-5
    python run.py scipy   C.msh --step 5e-5 --mass consistent
    python run.py ngsolve B.msh --step 1e-4 --threads 2
    python run.py ngsolve E.msh --step 4e-5 --elastic
    python run.py dealii  H.msh --step 2e-4 --hexahedra
    LIBCEED_LIBRARY=lib/libceed.so python run.py libceed A.msh --step 5e-5

The problem is u'' = laplace(u) with free boundaries and P2 elements. It starts at rest from the
nodal values of cos(2 pi x) cos(2 pi y) (cos(2 pi z)) and is stepped by leap-frog, with
U1 = U0 + k^2/2 a0. The first `--steps` steps warm up and give the check values; the timed rounds
follow them. With `--elastic` it is a solid with lumped elements and rho = lambda = mu = 1, in plane
strain on triangles, which starts from those values times (1, 1/2, 1/4). With `--hexahedra` the
elements are those of Gauss and Lobatto, of degree 4.

Besides the arguments, the line holds:

    variant, version     what was run
    unknowns
    ns_best, ns_median   nanoseconds per unknown and step, over the rounds
    setup_seconds        from opening the mesh file until the first step can start
    peak_bytes           the process's largest resident memory
    initial_norm         |U0|, in the norm of the mass matrix, which no numbering changes
    change_norm          |U(steps) - U0|, in the same norm

or else `skipped`, with the reason why this peer cannot run here. The exit status is 0 for both.
"""

import argparse
import importlib
import json
import math
import os
from dataclasses import asdict
from pathlib import Path

from job import Job, UnavailableError


def parse_arguments() -> tuple[str, Job]:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("peer", choices=["scipy", "ngsolve", "libceed", "dealii", "exported"])
    parser.add_argument("mesh", type=Path, help="a Gmsh mesh")
    parser.add_argument("--step", type=float, required=True, help="the time step k")
    parser.add_argument("--mass", choices=["lumped", "consistent"], default="lumped")
    parser.add_argument("--elastic", action="store_true")
    parser.add_argument("--hexahedra", action="store_true", help="for libceed and dealii")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--steps", type=int, default=10, help="before the check, and in a round")
    parser.add_argument("--rounds", type=int, default=8)
    arguments = vars(parser.parse_args())
    for name in ("step", "threads", "steps", "rounds"):
        if not 0 < arguments[name] < math.inf:
            parser.error(f"--{name} must be positive")
    if arguments["elastic"] and arguments["mass"] != "lumped":
        parser.error("--elastic needs a lumped mass")
    if arguments["hexahedra"] and arguments["peer"] not in ("libceed", "dealii"):
        parser.error("--hexahedra is for libceed and dealii")
    if not arguments["mesh"].is_file():
        parser.error(f"there is no file {arguments['mesh']}")
    return arguments.pop("peer"), Job(**arguments)


def main() -> None:
    peer, job = parse_arguments()
    # Numerical libraries read these when they are loaded, which is why the imports come late.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = str(job.threads)
    try:
        result = importlib.import_module(f"peer_{peer}").run(job)
    except (ImportError, OSError, UnavailableError) as reason:
        result = {"skipped": str(reason)}
    print(json.dumps({"peer": peer, **asdict(job), "mesh": job.mesh.name, **result}))


if __name__ == "__main__":
    main()
