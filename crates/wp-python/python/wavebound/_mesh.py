"""Meshes in memory, as the bytes of a Gmsh file, so that one reader checks and numbers them all."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wavebound import _arrays
from wavebound._errors import refusal

Indices = NDArray[np.int64]

# By meshio's name: the dimension, Gmsh's number, and the count of nodes.
_KINDS = {
    "vertex": (0, 15, 1),
    "line": (1, 1, 2),
    "line3": (1, 8, 3),
    "line4": (1, 26, 4),
    "line5": (1, 27, 5),
    "triangle": (2, 2, 3),
    "triangle6": (2, 9, 6),
    "triangle10": (2, 21, 10),
    "triangle15": (2, 23, 15),
    "quad": (2, 3, 4),
    "quad8": (2, 16, 8),
    "quad9": (2, 10, 9),
    "quad16": (2, 36, 16),
    "quad25": (2, 37, 25),
    "tetra": (3, 4, 4),
    "tetra10": (3, 11, 10),
    "tetra20": (3, 29, 20),
    "hexahedron": (3, 5, 8),
    "hexahedron20": (3, 17, 20),
    "hexahedron27": (3, 12, 27),
    "hexahedron64": (3, 92, 64),
    "hexahedron125": (3, 93, 125),
}
# Where Gmsh's nodes are among VTK's, for the kinds that meshio reorders.
_HEXAHEDRON_EDGES = [*range(9), 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14]
_ORDERS = {
    "tetra10": [*range(8), 9, 8],
    "hexahedron20": _HEXAHEDRON_EDGES,
    "hexahedron27": [*_HEXAHEDRON_EDGES, 24, 22, 20, 21, 23, 25, 26],
}
_FACES = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}
# The sides of the cells that have only corners.
_SIDES = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    "hexahedron": [
        [0, 3, 2, 1],
        [4, 5, 6, 7],
        [0, 1, 5, 4],
        [1, 2, 6, 5],
        [2, 3, 7, 6],
        [3, 0, 4, 7],
    ],
}
_LARGEST_NUMBER = 2**31 - 1


class _Block(NamedTuple):
    """Elements of one kind. One that is in several groups is in several blocks."""

    kind: str
    nodes: Indices
    # Those of the groups, or 0; and those by which messages name the elements.
    groups: Indices | int
    labels: Indices


def is_meshio(value: object) -> bool:
    return all(hasattr(value, name) for name in ("points", "cells", "cell_data", "cell_sets"))


def of_arrays(table: Mapping[str, Any], key: str) -> bytes:
    """`table` has `points`, `cells` and perhaps `groups`."""
    for name in ("points", "cells"):
        if table.get(name) is None:
            raise refusal(key, f"missing key `{name}`")
    points = _points(table["points"], f"{key}.points")
    cells = _indices(table["cells"], f"{key}.cells", len(points))
    is_flat = bool(np.all(points[:, 2] == points[:1, 2]))
    kinds = {3: "triangle", 4: "quad" if is_flat else "tetra", 8: "hexahedron"}
    if cells.ndim != 2 or cells.shape[1] not in kinds:
        cause = f"needs a row of 3, 4 or 8 points for each cell, but the shape is {cells.shape}"
        raise refusal(f"{key}.cells", cause)
    kind, groups = kinds[cells.shape[1]], table.get("groups")
    if not isinstance(groups, Mapping | None):
        raise refusal(f"{key}.groups", "expected a dict of names and members")
    labels = np.arange(len(cells))
    blocks, names = [_Block(kind, cells, 0, labels)], {}
    taken = {label for label in groups or {} if not isinstance(label, str)}
    free = (number for number in range(1, _LARGEST_NUMBER) if number not in taken)
    for label, members in (groups or {}).items():
        at = f"{key}.groups.{label}"
        number = next(free) if isinstance(label, str) else _arrays.count(label, at, _LARGEST_NUMBER)
        members = _arrays.dense(members, at)
        if members.dtype == bool and members.shape == labels.shape:
            members = labels[members]
        if members.ndim == 1:
            chosen = _indices(members, at, len(cells))
            block = _Block(kind, cells[chosen], number, chosen)
        else:
            block = _faces(members, number, _KINDS[kind][0], len(points), at)
        blocks.append(block)
        if isinstance(label, str):
            names[_KINDS[block.kind][0], number] = label
    return _file(points, blocks, names, key)


def _faces(members: NDArray[Any], number: int, top: int, points: int, key: str) -> _Block:
    kind = _FACES.get(members.shape[1]) if members.ndim == 2 else None
    if kind is None or _KINDS[kind][0] >= top:
        cause = "expected indices of cells, or a row of points for each corner, edge or side"
        raise refusal(key, f"{cause}, but the shape is {members.shape}")
    return _Block(kind, _indices(members, key, points), number, np.arange(len(members)))


def of_meshio(mesh: Any, key: str) -> bytes:
    """Its groups are Gmsh's physical ones, and its sets of cells and of points."""
    points, blocks, first = _points(mesh.points, key), [], 0
    numbers = _physical_numbers(mesh, f"{key}.cell_data.gmsh:physical")
    for cells, groups in zip(mesh.cells, numbers, strict=True):
        if cells.type not in _KINDS:
            raise refusal(key, f"cells of the type {cells.type} are not supported")
        nodes = _indices(cells.data, key, len(points))
        if nodes.shape[1:] != (_KINDS[cells.type][2],):
            raise refusal(key, f"the cells of the type {cells.type} have the shape {nodes.shape}")
        nodes = nodes[:, _ORDERS.get(cells.type, slice(None))]
        blocks.append(_Block(cells.type, nodes, groups, first + np.arange(len(nodes))))
        first += len(nodes)
    names = {
        (int(place[1]), int(place[0])): name
        for name, place in mesh.field_data.items()
        if "gmsh:physical" in mesh.cell_data and np.shape(place) == (2,)
    }
    known = {(dimension, name): number for (dimension, number), name in names.items()}
    highest = max([int(np.max(groups, initial=0)) for groups in numbers] + [*known.values(), 0])
    for name, block in list(_sets(mesh, blocks, len(points), key)):
        dimension = _KINDS[block.kind][0]
        if (dimension, name) not in known:
            known[dimension, name] = highest = highest + 1
            names[dimension, highest] = name
        # Gmsh's groups come as sets too, and only those show an element's second group.
        number = known[dimension, name]
        is_new = np.broadcast_to(block.groups, block.labels.shape) != number
        blocks.append(_Block(block.kind, block.nodes[is_new], number, block.labels[is_new]))
    return _file(points, blocks, names, key)


def _physical_numbers(mesh: Any, key: str) -> list[Indices | int]:
    """For each block of cells."""
    if "gmsh:physical" not in mesh.cell_data:
        return [0] * len(mesh.cells)
    parts = [_arrays.vector(part, key) for part in mesh.cell_data["gmsh:physical"]]
    if [len(part) for part in parts] != [len(cells.data) for cells in mesh.cells]:
        raise refusal(key, "needs a number for each cell of each block")
    if not all(((abs(it) <= _LARGEST_NUMBER) & (it == np.floor(it))).all() for it in parts):
        raise refusal(key, f"must have whole numbers, up to {_LARGEST_NUMBER}")
    return [part.astype(np.int64) for part in parts]


def _sets(mesh: Any, blocks: list[_Block], points: int, key: str) -> Iterator[tuple[str, _Block]]:
    """Each set's name, with each part of a block that is in it."""
    for name in (*mesh.cell_sets, *mesh.point_sets):
        if not isinstance(name, str):
            raise refusal(key, f"the name of a set must be text, not {name!r:.60}")
    for name, parts in mesh.cell_sets.items():
        for block, part in zip(blocks, parts, strict=False):
            if not name.startswith("gmsh:") and part is not None and len(part):
                chosen = _indices(part, f"{key}.cell_sets.{name}", len(block.nodes))
                groups = np.broadcast_to(block.groups, block.labels.shape)[chosen]
                yield name, _Block(block.kind, block.nodes[chosen], groups, block.labels[chosen])
    for name, part in mesh.point_sets.items():
        # A set of cells wins a name that both have.
        if name not in mesh.cell_sets:
            chosen = _indices(part, f"{key}.point_sets.{name}", points).ravel()
            yield name, _Block("vertex", chosen[:, None], 0, chosen)
            yield from ((name, sides) for sides in _outer_sides(blocks, chosen, points))


def _outer_sides(blocks: list[_Block], chosen: Indices, points: int) -> Iterator[_Block]:
    """Those with all corners chosen, or a higher degree's nodes between them would be left out."""
    is_chosen = np.zeros(points, bool)
    is_chosen[chosen] = True
    top = max((_KINDS[block.kind][0] for block in blocks if len(block.nodes)), default=0)
    for kind, corners in _SIDES.items():
        parts = [block.nodes for block in blocks if block.kind == kind]
        if parts and _KINDS[kind][0] == top:
            cells = np.vstack(parts)
            # Gmsh lists a cell once for each of its groups.
            cells = np.unique(cells[is_chosen[cells].any(axis=1)], axis=0)
            sides = cells[:, corners][is_chosen[cells][:, corners].all(axis=2)]
            _, first, uses = np.unique(
                np.sort(sides), axis=0, return_index=True, return_counts=True
            )
            outer = sides[first[uses == 1]]
            if len(outer):
                yield _Block(_FACES[outer.shape[1]], outer, 0, np.arange(len(outer)))


def _points(value: Any, key: str) -> _arrays.Array:
    points = _arrays.real(value, key)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        cause = f"needs a row of 2 or 3 coordinates for each point, but the shape is {points.shape}"
        raise refusal(key, cause)
    if not np.isfinite(points).all():
        raise refusal(key, f"point {np.argwhere(~np.isfinite(points))[0, 0]} is not finite")
    return points if points.shape[1] == 3 else np.column_stack([points, np.zeros(len(points))])


def _indices(value: Any, key: str, count: int) -> Indices:
    given = _arrays.dense(value, key)
    if given.dtype == bool:
        raise refusal(key, "expected indices; a mask needs one entry for each cell")
    is_valid = (given >= 0) & (given < count) & (given == np.floor(given))
    if not is_valid.all():
        raise refusal(key, f"has the index {given[~is_valid][0]}, but they are 0 to {count - 1}")
    return given.astype(np.int64)


def _file(
    points: _arrays.Array, blocks: list[_Block], names: Mapping[tuple[int, int], str], key: str
) -> bytes:
    """Format 2.2, binary."""
    if any(not name.isprintable() or '"' in name for name in names.values()):
        raise refusal(key, "a group's name cannot have double quotes or control characters")
    nodes = np.empty(len(points), [("tag", "<i4"), ("point", "<f8", 3)])
    nodes["tag"], nodes["point"] = np.arange(1, len(points) + 1), points
    parts = [b"$MeshFormat\n2.2 1 8\n\x01\0\0\0\n$EndMeshFormat\n"]
    parts.append(b"$PhysicalNames\n%d\n" % len(names))
    parts += [b'%d %d "%b"\n' % (*place, name.encode()) for place, name in names.items()]
    parts += [b"$EndPhysicalNames\n$Nodes\n%d\n" % len(nodes), nodes.tobytes(), b"\n$EndNodes\n"]
    parts.append(b"$Elements\n%d\n" % sum(len(block.nodes) for block in blocks))
    for kind, corners, groups, labels in blocks:
        if len(corners):
            rows = np.empty((len(corners), 2 + corners.shape[1]), "<i4")
            rows[:, 0], rows[:, 1], rows[:, 2:] = labels, groups, corners + 1
            parts += [np.array([_KINDS[kind][1], len(rows), 1], "<i4").tobytes(), rows.tobytes()]
    return b"".join([*parts, b"\n$EndElements\n"])
