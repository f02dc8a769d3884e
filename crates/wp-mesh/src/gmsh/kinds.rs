//! Gmsh's element types.

use crate::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Form {
    /// With its dimension. Points and lines count as simplices.
    Known(Shape, usize),
    /// Anything else, by its name in the plural.
    Other(&'static str),
}

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) form: Form,
    pub(super) nodes: usize,
    /// How many of the nodes lie inside each edge of a surface or a volume.
    pub(super) nodes_per_edge: usize,
}

/// For each shape, the types' numbers and their node counts.
#[rustfmt::skip]
const KINDS: [(Form, &[(i64, usize)]); 8] = [
    (Form::Known(Shape::Simplex, 2), &[
        (2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28),
        (43, 36), (44, 45), (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30),
    ]),
    (Form::Known(Shape::Simplex, 3), &[
        (4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84), (72, 120),
        (73, 165), (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58), (137, 16),
    ]),
    (Form::Known(Shape::Simplex, 1), &[
        (1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11),
    ]),
    (Form::Known(Shape::Simplex, 0), &[(15, 1)]),
    (Form::Known(Shape::Tensor, 2), &[
        (3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20),
        (47, 49), (48, 64), (49, 81), (50, 100), (51, 121), (57, 24), (58, 28), (59, 32), (60, 36),
        (61, 40),
    ]),
    (Form::Known(Shape::Tensor, 3), &[
        (5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (95, 343), (96, 512), (97, 729),
        (98, 1000), (99, 32), (100, 44), (101, 56), (102, 68), (103, 80), (104, 92), (105, 104),
    ]),
    (Form::Other("prisms"), &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75)]),
    (Form::Other("pyramids"), &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55)]),
];

/// The edges of a tetrahedron in the order of their nodes; a triangle has the first three.
pub(super) const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];

impl Kind {
    pub(super) fn numbered(number: i64) -> Option<Self> {
        let nodes_per_edge = Self::nodes_per_edge(number);
        KINDS.iter().find_map(|&(form, types)| {
            types.iter().find(|kind| kind.0 == number).map(|&(_, nodes)| Self {
                form,
                nodes,
                nodes_per_edge,
            })
        })
    }

    fn nodes_per_edge(number: i64) -> usize {
        match number {
            9..=12 | 16 | 17 => 1,
            20 | 21 | 29 | 36 | 39 | 137 => 2,
            22 | 23 | 30 | 32 | 37 | 40 => 3,
            24 | 25 | 31 | 33 | 38 | 41 => 4,
            42..=46 => number as usize - 37,
            47..=51 => number as usize - 42,
            57..=61 => number as usize - 52,
            92..=98 => number as usize - 90,
            99..=105 => number as usize - 97,
            52..=56 => number as usize - 47,
            71..=75 => number as usize - 66,
            79..=83 => number as usize - 74,
            _ => 0,
        }
    }
}
