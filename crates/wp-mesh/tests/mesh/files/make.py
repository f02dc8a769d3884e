"""Writes the meshes in this folder with Gmsh: a rectangle in several ways, and round shapes."""

import math
from pathlib import Path

import gmsh


def save(
    name: str, version: float, binary: bool, parts: int = 0, order: int = 1, **options: int
) -> None:
    gmsh.clear()
    gmsh.option.restoreDefaults()
    gmsh.option.setNumber("General.Terminal", 0)
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(1, [1], 1, "sea bed")
    gmsh.model.addPhysicalGroup(2, [1], 1, "water")
    gmsh.model.addPhysicalGroup(2, [1], 2, "all")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 1)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(order)
    if parts:
        gmsh.model.mesh.partition(parts)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.option.setNumber("Mesh.SaveParametric", not parts)
    gmsh.write(str(Path(__file__).with_name(name)))


def save_round(
    name: str,
    dimension: int,
    count: int,
    order: int,
    incomplete: bool = False,
    tensor: bool = False,
) -> None:
    """The unit disc, or an eighth of the unit ball. Prints its size by Gmsh's own Jacobians."""
    gmsh.clear()
    gmsh.option.restoreDefaults()
    gmsh.option.setNumber("General.Terminal", 0)
    if dimension == 2:
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    else:
        gmsh.model.occ.addSphere(0, 0, 0, 1, angle1=0, angle3=math.pi / 2)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(dimension, [1], 1, "inside")
    gmsh.model.addPhysicalGroup(dimension - 1, [1], 2, "rim")
    for option in ["MeshSizeMin", "MeshSizeMax"]:
        gmsh.option.setNumber(f"Mesh.{option}", 2.002 * math.pi / count)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.option.setNumber("Mesh.SubdivisionAlgorithm", tensor * (dimension - 1))
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(order)
    kind = gmsh.model.mesh.getElementTypes(dimension)[0]
    points, weights = gmsh.model.mesh.getIntegrationPoints(
        kind, "CompositeGauss14" if tensor else "Gauss8"
    )
    jacobians = gmsh.model.mesh.getJacobians(kind, points)[1].reshape(-1, len(weights))
    print(name, abs(jacobians @ weights).sum())
    gmsh.write(str(Path(__file__).with_name(name)))


gmsh.initialize()
save("partitioned-2.msh", 2.2, False, parts=2)
save("partitioned-4.msh", 4.1, False, parts=2)
save("partitioned-4-binary.msh", 4.1, True, parts=2)
save("parametric-2.msh", 2.2, False)
save("parametric-2-binary.msh", 2.2, True)
save("parametric-4-cubic.msh", 4.1, False, order=3)
GHOSTS = {"PartitionCreateGhostCells": 1}
SPLIT = {"PartitionSplitMeshFiles": 1}
for major, number in [(2, 2.2), (4, 4.1)]:
    save(f"ghosts-{major}.msh", number, False, parts=2, **GHOSTS)
    save(f"split-{major}.msh", number, False, parts=2, **SPLIT)
    save(f"split-ghosts-{major}.msh", number, major == 4, parts=2, **SPLIT, **GHOSTS)
for degree in [2, 3, 4, 5]:
    save_round(f"disc-{degree}.msh", 2, 16 if degree < 4 else 5, degree)
save_round("disc-3-incomplete.msh", 2, 5, 3, incomplete=True)
save_round("octant-2.msh", 3, 8, 2)
save_round("octant-3.msh", 3, 8, 3)
save_round("octant-3-incomplete.msh", 3, 8, 3, incomplete=True)
for degree in [1, 2, 6]:
    save_round(f"quads-{degree}.msh", 2, 3, degree, tensor=True)
save_round("quads-3-incomplete.msh", 2, 3, 3, incomplete=True, tensor=True)
for degree in [1, 2, 4]:
    save_round(f"hexes-{degree}.msh", 3, 3, degree, tensor=True)
save_round("hexes-2-incomplete.msh", 3, 3, 2, incomplete=True, tensor=True)
