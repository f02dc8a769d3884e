//! The faces that have a condition, and the dofs that they fix.

use wp_mesh::team::Interface;
use wp_mesh::vector::{difference, dot, magnitude, scaled};
use wp_mesh::{Face, Space};

use crate::dofs::{Direction, Dofs, FixedDof};
use crate::frames::{Frame, Frames, unit};
use crate::tensor::AXES;

/// The cosine of 35°. Facets of one boundary whose normals differ by less are one smooth side.
const SMOOTH: f64 = 0.819;

/// A normal that leans less than this follows its axis.
const UPRIGHT: f64 = 1e-12;

/// A set of directions, one in each bit: x, y, z and the normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Components(pub u32);

impl Components {
    pub const ALL: Self = Self(0b111);
    pub const NORMAL: usize = 3;

    pub fn has(self, component: usize) -> bool {
        self.0 >> component & 1 == 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// These components are fixed, and the others free.
    Dirichlet(Components),
    Neumann,
    Impedance(f64),
}

pub(crate) struct Boundary {
    pub kind: Kind,
    pub faces: Vec<Face>,
    /// Another boundary of the same kind that claims some of the same faces.
    pub overlap: Option<usize>,
}

impl Boundary {
    pub fn fixes(&self, component: usize) -> bool {
        matches!(self.kind, Kind::Dirichlet(held) if held.has(component))
    }

    /// Whether a direction is one of those that it fixes.
    pub fn holds(&self, direction: Direction) -> bool {
        match direction {
            Direction::Along(vector) => (0..3).any(|it| AXES[it] == vector && self.fixes(it)),
            Direction::Normal => self.fixes(Components::NORMAL),
        }
    }
}

/// One boundary's wish to fix a node in one direction.
struct Hold {
    node: u32,
    /// Not of unit length: normals are weighted by their facets' sizes.
    vector: [f64; 3],
    fixed: FixedDof,
}

/// Numbers the unknowns. Each fixed dof belongs to the first boundary that fixes it.
pub(super) fn constrain(
    space: &Space,
    components: usize,
    all: &[Boundary],
    shared: Option<&Interface>,
) -> Dofs {
    let mut holds = holds(space, components, all);
    holds.sort_by_key(|hold| hold.node);
    shared.into_iter().for_each(|shared| add_those_of_others(&mut holds, shared));
    let (mut fixed, mut frames) = (Vec::new(), Frames::default());
    for of_node in holds.chunk_by(|a, b| a.node == b.node) {
        let (node, joined) = (of_node[0].node, joined(of_node));
        let directions: Vec<_> = joined.iter().map(|hold| upright(hold.vector)).collect();
        let (frame, places) = Frame::holding(&directions, components);
        frames.set(node, frame);
        fixed.extend(joined.into_iter().zip(places).filter_map(|(hold, place)| {
            Some(FixedDof { dof: node as usize * components + place?, ..hold.fixed })
        }));
    }
    Dofs::new(space.node_count(), components, fixed, frames)
}

/// A node on the cut may be held by a face of another rank's cell. All its ranks get one list.
fn add_those_of_others(holds: &mut Vec<Hold>, shared: &Interface) {
    let component = |hold: &Hold| {
        let is_along = |&axis: &[f64; 3]| hold.fixed.direction == Direction::Along(axis);
        AXES.iter().position(is_along).unwrap_or(Components::NORMAL)
    };
    let record = |hold: &Hold| {
        let ([a, b, c], [x, y, z]) = (hold.vector, hold.fixed.point);
        [hold.fixed.boundary as f64, component(hold) as f64, a, b, c, x, y, z]
    };
    let told = shared.tell(|node| {
        let later = holds[holds.partition_point(|hold| hold.node < node)..].iter();
        later.take_while(|hold| hold.node == node).map(record).collect()
    });
    let told = told.into_iter().map(|(rank, node, [boundary, component, a, b, c, x, y, z])| {
        let direction =
            AXES.get(component as usize).map_or(Direction::Normal, |&it| Direction::Along(it));
        let fixed = FixedDof { dof: 0, boundary: boundary as usize, direction, point: [x, y, z] };
        (rank, Hold { node, vector: [a, b, c], fixed })
    });
    let mut all =
        Vec::from_iter(holds.drain(..).map(|hold| (shared.team().rank(), hold)).chain(told));
    all.sort_by_key(|(rank, hold)| (hold.node, hold.fixed.boundary, component(hold), *rank));
    holds.extend(all.into_iter().map(|it| it.1));
}

fn holds(space: &Space, components: usize, all: &[Boundary]) -> Vec<Hold> {
    let (mesh, mut holds) = (space.mesh(), Vec::new());
    for (boundary, held) in all.iter().enumerate() {
        for component in (0..components).chain([Components::NORMAL]).filter(|&it| held.fixes(it)) {
            for &face in &held.faces {
                let nodes = space.nodes_at(space.position_of_cell(face.cell())).iter();
                for (&node, at) in
                    nodes.zip(space.basis().nodes()).filter(|it| mesh.shape().lies_on(face, it.1))
                {
                    let (direction, vector) = match AXES.get(component) {
                        Some(&axis) => (Direction::Along(axis), axis),
                        None => {
                            (Direction::Normal, scaled(mesh.normal(face, at), mesh.face_size(face)))
                        }
                    };
                    let point = mesh.point(face.cell(), at);
                    let fixed = FixedDof { dof: 0, boundary, direction, point };
                    holds.push(Hold { node, vector, fixed });
                }
            }
        }
    }
    holds
}

/// A node's holds, with the facets of each smooth side as one.
fn joined(holds: &[Hold]) -> Vec<Hold> {
    let mut sides: Vec<Hold> = Vec::new();
    for hold in holds {
        let is_same = |side: &&mut Hold| {
            (side.fixed.boundary, side.fixed.direction)
                == (hold.fixed.boundary, hold.fixed.direction)
                && dot(upright(side.vector), upright(hold.vector)) > SMOOTH
        };
        match sides.iter_mut().find(is_same) {
            Some(side) => side.vector = difference(side.vector, scaled(hold.vector, -1.0)),
            None => sides.push(Hold { ..*hold }),
        }
    }
    sides
}

/// The unit vector, without the lean that rounding gives it.
fn upright(vector: [f64; 3]) -> [f64; 3] {
    let largest = magnitude(vector);
    unit(vector.map(|entry| if entry.abs() < UPRIGHT * largest { 0.0 } else { entry / largest }))
}
