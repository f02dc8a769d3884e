//! Which cells meet at which faces and joints, and how each sees them.

use std::collections::HashSet;

use wp_mesh::vector::describe;
use wp_mesh::{Face, Space};

use super::sorting::Sorting;
use crate::discretisation::Discretisation;
use crate::discretisation::boundary::Kind;
use crate::{Error, Result};

/// The most cells around one vertex. A dense system is solved for them.
const LARGEST_PATCH: usize = 1024;

/// A cell's position times eight, plus one of its faces.
pub(super) type Place = u32;
/// In the place of a face's second cell: any flux may cross it, or only a wall's own.
pub(super) const OPEN: Place = u32::MAX - 1;
pub(super) const CLOSED: Place = u32::MAX;

pub(super) fn split(place: Place) -> (usize, usize) {
    (place as usize / 8, place as usize % 8)
}

/// The rim of a sorted cell.
pub(super) struct Outline {
    /// The corners of each face.
    pub faces: Vec<Vec<usize>>,
    /// The corners come first.
    pub joints: Vec<Joint>,
    /// For each [turn](Cells::turn): where a face keeps each of the numbers that the cell sees.
    pub turns: Vec<Vec<u8>>,
}

/// A node at which several of a cell's faces meet, and whose equation the network spreads.
pub(super) struct Joint {
    pub node: usize,
    /// Each of those faces, and which of its numbers a flow there changes.
    pub faces: Vec<(usize, usize)>,
}

pub(super) struct Cells {
    pub sorting: Sorting,
    faces_per_cell: usize,
    /// The cells of each face, in the order of the first. Its flux runs from that to the second.
    pub sides: Vec<[Place; 2]>,
    /// For each face of each cell: twice its number, plus one if the cell is its second.
    faces: Vec<u32>,
    /// For each face of each cell, unless there is only one turn.
    turns: Vec<u8>,
    /// The cells around each joint in rising order: a position times the joints of a cell, plus one.
    patch_starts: Vec<u32>,
    patches: Vec<u32>,
}

impl Cells {
    pub fn new(discretisation: &Discretisation, outline: &Outline) -> Result<Self> {
        let (space, count) = (&discretisation.space, discretisation.cell_count());
        if count >= 1 << 29 {
            return Err(Error::model("it takes at most 2²⁹ cells"));
        }
        let (sorting, joints) = (Sorting::new(space), outline.joints.len());
        let node = |position: usize, joint: usize| {
            let node = sorting.nodes(position)[outline.joints[joint].node];
            space.nodes_at(position)[usize::from(node)]
        };
        let keyed = (0..count * joints).map(|it| (node(it / joints, it % joints), it as u32));
        let mut keyed = Vec::from_iter(keyed);
        keyed.sort_unstable();
        let (mut patch_starts, mut patch_of) = (vec![0], vec![0; space.node_count()]);
        for patch in keyed.chunk_by(|a, b| a.0 == b.0) {
            if patch.len() > LARGEST_PATCH {
                let at = describe(space.node_points()[patch[0].0 as usize]);
                let cause =
                    format!("{} cells meet at {at}; the limit is {LARGEST_PATCH}", patch.len());
                return Err(Error::model(cause));
            }
            patch_of[patch[0].0 as usize] = patch_starts.len() as u32 - 1;
            patch_starts.push(patch_starts[patch_starts.len() - 1] + patch.len() as u32);
        }
        let patches: Vec<u32> = keyed.into_iter().map(|(_, place)| place).collect();
        let vertices = |place: Place| {
            let (position, face) = split(place);
            padded(outline.faces[face].iter().map(|&corner| node(position, corner)))
        };
        let (held, per_cell) = (held_facets(discretisation, outline), outline.faces.len());
        let (mut sides, mut faces) = (Vec::new(), vec![u32::MAX; count * per_cell]);
        let mut turns = vec![0; if outline.turns.len() > 1 { faces.len() } else { 0 }];
        let slot = |place: Place| split(place).0 * per_cell + split(place).1;
        for face in (0..8 * count as u32).filter(|place| split(*place).1 < per_cell) {
            if faces[slot(face)] != u32::MAX {
                continue;
            }
            let own = sorted(vertices(face));
            let [first, second] = [own[0], own[1]].map(|vertex| {
                let patch = patch_of[vertex as usize] as usize;
                &patches[patch_starts[patch] as usize..patch_starts[patch + 1] as usize]
            });
            let has_second = |position: usize| {
                let at = second.partition_point(|&it| (it as usize) < position * joints);
                second.get(at).is_some_and(|&it| (it as usize) < (position + 1) * joints)
            };
            let cells = first.iter().map(|&it| (it as usize / joints, it as usize % joints));
            let later = cells.filter(|it| it.0 > split(face).0 && has_second(it.0));
            let mut others = later.flat_map(|(position, joint)| {
                outline.joints[joint].faces.iter().map(move |it| (8 * position + it.0) as Place)
            });
            let other = match held.contains(&own) {
                true => OPEN,
                false => others.find(|&it| sorted(vertices(it)) == own).unwrap_or(CLOSED),
            };
            faces[slot(face)] = 2 * sides.len() as u32;
            if other < OPEN {
                faces[slot(other)] = 2 * sides.len() as u32 + 1;
                for side in [face, other].into_iter().filter(|_| outline.turns.len() > 1) {
                    turns[slot(side)] = turn(vertices(side));
                }
            }
            sides.push([face, other]);
        }
        sides.shrink_to_fit();
        Ok(Self { sorting, faces_per_cell: per_cell, sides, faces, turns, patch_starts, patches })
    }

    pub fn count(&self) -> usize {
        self.faces.len() / self.faces_per_cell
    }

    /// The number of a cell's face, and the sign of its flux as seen from the cell.
    #[inline]
    pub fn face(&self, position: usize, face: usize) -> (usize, f64) {
        let entry = self.faces[position * self.faces_per_cell + face];
        (entry as usize / 2, if entry.is_multiple_of(2) { 1.0 } else { -1.0 })
    }

    /// How a cell sees a face that it shares: which of its corners has the lowest vertex, plus four
    /// if the lower neighbour of that lies along its second axis. It is zero on the boundary.
    #[inline]
    pub fn turn(&self, position: usize, face: usize) -> usize {
        self.turns.get(position * self.faces_per_cell + face).map_or(0, |&it| usize::from(it))
    }

    /// The sorted cell's face that one of the mesh's facets is.
    pub fn place_of(&self, space: &Space, outline: &Outline, facet: Face) -> (usize, usize) {
        let position = space.position_of_cell(facet.cell());
        let corners = self.sorting.corners(position);
        let has = |corner: &usize| facet.has_corner(*corners.get(*corner).unwrap_or(corner));
        (position, outline.faces.iter().position(|it| it.iter().all(has)).unwrap_or(0))
    }

    pub fn patch_count(&self) -> usize {
        self.patch_starts.len() - 1
    }

    pub fn patch(&self, index: usize) -> &[u32] {
        &self.patches[self.patch_starts[index] as usize..self.patch_starts[index + 1] as usize]
    }
}

fn padded(mut vertices: impl Iterator<Item = u32>) -> [u32; 4] {
    [(); 4].map(|()| vertices.next().unwrap_or(u32::MAX))
}

fn sorted(mut vertices: [u32; 4]) -> [u32; 4] {
    vertices.sort_unstable();
    vertices
}

fn turn(vertices: [u32; 4]) -> u8 {
    let lowest = (0..4).min_by_key(|&corner| vertices[corner]).unwrap_or(0);
    lowest as u8 + 4 * u8::from(vertices[lowest ^ 2] < vertices[lowest ^ 1])
}

/// The facets with a Dirichlet condition, by their sorted vertices.
fn held_facets(discretisation: &Discretisation, outline: &Outline) -> HashSet<[u32; 4]> {
    let space = &discretisation.space;
    let key = |face: Face| {
        let nodes = space.nodes_at(space.position_of_cell(face.cell()));
        sorted(padded(face.corners().map(|corner| nodes[outline.joints[corner].node])))
    };
    held_faces(discretisation).map(key).collect()
}

pub(super) fn held_faces(discretisation: &Discretisation) -> impl Iterator<Item = Face> {
    let fixing =
        discretisation.boundaries.iter().filter(|it| matches!(it.kind, Kind::Dirichlet(_)));
    fixing.flat_map(|boundary| boundary.faces.iter().copied())
}
