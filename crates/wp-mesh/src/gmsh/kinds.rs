//! Gmsh's element types.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    /// A point, line, triangle or tetrahedron, by its dimension.
    Simplex(usize),
    /// Anything else, by its name in the plural.
    Other(&'static str),
}

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) shape: Shape,
    pub(super) nodes: usize,
    /// How many of the nodes lie inside each edge of a triangle or tetrahedron.
    pub(super) nodes_per_edge: usize,
}

/// For each shape, the types' numbers and their node counts.
#[rustfmt::skip]
const KINDS: [(Shape, &[(i64, usize)]); 8] = [
    (Shape::Simplex(2), &[
        (2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28),
        (43, 36), (44, 45), (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30),
    ]),
    (Shape::Simplex(3), &[
        (4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84), (72, 120),
        (73, 165), (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58), (137, 16),
    ]),
    (Shape::Simplex(1), &[
        (1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11),
    ]),
    (Shape::Simplex(0), &[(15, 1)]),
    (Shape::Other("quadrilaterals"), &[
        (3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20),
    ]),
    (Shape::Other("hexahedra"), &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (99, 32)]),
    (Shape::Other("prisms"), &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75)]),
    (Shape::Other("pyramids"), &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55)]),
];

/// The edges of a tetrahedron in the order of their nodes; a triangle has the first three.
pub(super) const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];

impl Kind {
    pub(super) fn numbered(number: i64) -> Option<Self> {
        let nodes_per_edge = Self::nodes_per_edge(number);
        KINDS.iter().find_map(|&(shape, types)| {
            types.iter().find(|kind| kind.0 == number).map(|&(_, nodes)| Self {
                shape,
                nodes,
                nodes_per_edge,
            })
        })
    }

    fn nodes_per_edge(number: i64) -> usize {
        match number {
            9 | 11 => 1,
            20 | 21 | 29 | 137 => 2,
            22 | 23 | 30 | 32 => 3,
            24 | 25 | 31 | 33 => 4,
            42..=46 => number as usize - 37,
            52..=56 => number as usize - 47,
            71..=75 => number as usize - 66,
            79..=83 => number as usize - 74,
            _ => 0,
        }
    }
}
