//! The faces that have a condition, and the dofs that they fix.

use wp_mesh::{Face, Space};

use crate::dofs::FixedDof;

/// A set of components, one in each bit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Components(pub u32);

impl Components {
    pub const ALL: Self = Self(u32::MAX);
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
        matches!(self.kind, Kind::Dirichlet(held) if held.0 >> component & 1 == 1)
    }
}

/// Each dof that a boundary fixes, once, with the first that does.
pub(super) fn fixed_dofs(space: &Space, components: usize, all: &[Boundary]) -> Vec<FixedDof> {
    let (mut fixed, mut is_fixed) = (Vec::new(), vec![false; space.node_count() * components]);
    for (boundary, held) in all.iter().enumerate() {
        for component in (0..components).filter(|&component| held.fixes(component)) {
            for &face in &held.faces {
                let nodes = space.nodes_at(space.position_of_cell(face.cell()));
                for (&node, at) in nodes.iter().zip(space.basis().nodes()) {
                    let dof = node as usize * components + component;
                    if lies_on(at, face) && !std::mem::replace(&mut is_fixed[dof], true) {
                        let point = space.mesh().point(face.cell(), at);
                        fixed.push(FixedDof { dof, boundary, point });
                    }
                }
            }
        }
    }
    fixed
}

fn lies_on(node: &[f64; 4], face: Face) -> bool {
    (0..4).all(|corner| node[corner] == 0.0 || face.has_corner(corner))
}
