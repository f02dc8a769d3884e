"""Make the benchmark meshes, as Gmsh 4.1 text, and print a line of JSON for each.

    python meshes.py FOLDER [NAME ...] [--coarsen FACTOR]

A, B and C are made unless others are named; a mesh that is there already is kept.

    A  unit square,  1.0 million unknowns with lumped P2; a step of 5e-5 is stable
    B  unit cube,    1.1 million unknowns with lumped P2; 1e-4
    C  unit square,  253 thousand unknowns with plain P2; 5e-5
    D  unit square,   10 million unknowns with lumped P2; 1e-5. It takes minutes to make
    E  unit square,  1.0 million unknowns with elastic lumped P2; 4e-5
    F  unit cube,    1.0 million unknowns with elastic lumped P2; 8e-5

The square's sides are the groups xmin, xmax, ymin and ymax, and the cube has zmin and zmax too.
"""

import argparse
import json
from pathlib import Path

import gmsh

# The dimension and the length of an edge.
MESHES = {
    "A": (2, 0.00281),
    "B": (3, 0.0265),
    "C": (2, 0.0046),
    "D": (2, 0.00089),
    "E": (2, 0.00397),
    "F": (3, 0.0384),
}
# Gmsh's default would fill the square with a nearly regular grid.
DELAUNAY = 5


def add_domain(dimension: int) -> None:
    shapes = gmsh.model.occ
    tag = shapes.addBox(0, 0, 0, 1, 1, 1) if dimension == 3 else shapes.addRectangle(0, 0, 0, 1, 1)
    shapes.synchronize()
    gmsh.model.addPhysicalGroup(dimension, [tag], name="body")
    for _, side in gmsh.model.getEntities(dimension - 1):
        centre = shapes.getCenterOfMass(dimension - 1, side)[:dimension]
        axis = next(axis for axis, at in enumerate(centre) if abs(at - 0.5) > 0.25)
        name = "xyz"[axis] + ("min" if centre[axis] < 0.5 else "max")
        gmsh.model.addPhysicalGroup(dimension - 1, [side], name=name)


def make(path: Path, dimension: int, edge: float) -> None:
    unfinished = path.with_suffix(".part.msh")
    gmsh.initialize(["gmsh", "-v", "0"], readConfigFiles=False)
    try:
        add_domain(dimension)
        options = {"Algorithm": DELAUNAY, "MeshSizeMin": edge, "MeshSizeMax": edge}
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(unfinished))
    finally:
        gmsh.finalize()
    unfinished.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=["A", "B", "C"], metavar="NAME")
    parser.add_argument("--coarsen", type=float, default=1.0, help="lengthens edges, for a trial")
    arguments = parser.parse_args()
    if not set(arguments.names) <= set(MESHES) or not arguments.coarsen >= 1:
        parser.error(f"the names are {', '.join(MESHES)}, and the factor is at least 1")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    suffix = "" if arguments.coarsen == 1 else f"-coarse-{arguments.coarsen:g}"
    for name in arguments.names:
        path = arguments.folder / f"{name}{suffix}.msh"
        if not path.exists():
            dimension, edge = MESHES[name]
            make(path, dimension, edge * arguments.coarsen)
        print(json.dumps({"mesh": name, "path": str(path)}), flush=True)


if __name__ == "__main__":
    main()
