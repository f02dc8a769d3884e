"""Writes the meshes in this folder with Gmsh: a 2 x 1 rectangle, saved in several ways."""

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
