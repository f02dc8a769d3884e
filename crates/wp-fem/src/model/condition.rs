//! Boundary conditions, and which faces have which.

use std::collections::BTreeMap;

use wp_mesh::vector::describe;
use wp_mesh::{Face, Mesh};

use super::region::Region;
use crate::discretisation::boundary::{Boundary, Components, Kind};
use crate::{Error, Result};

/// The kind of a boundary condition. Values that are not zero are loads: see
/// [`Model::lift`](crate::Model::lift) and [`Model::boundary_source`](crate::Model::boundary_source).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Condition(Kind);

impl Condition {
    /// u is given: a free surface, if u is a pressure. It may also hold inside the domain.
    pub fn dirichlet() -> Self {
        Self(Kind::Dirichlet(Components::ALL))
    }

    /// s ∂u/∂n is given: a rigid wall, if u is a pressure. What no condition covers has this one.
    pub fn neumann() -> Self {
        Self(Kind::Neumann)
    }

    /// Lets out a wave that arrives head-on; an oblique one is partly reflected.
    pub fn absorbing() -> Self {
        Self::impedance(1.0)
    }

    /// s ∂u/∂n + √(ms) u'/z = 0, with z relative to the medium's impedance.
    /// A wave that arrives head-on is reflected with the factor (z − 1)/(z + 1).
    pub fn impedance(relative: f64) -> Self {
        Self(Kind::Impedance(relative))
    }
}

/// Gives each face to the first region that claims it, and the others to the rest.
pub(super) fn assign(mesh: &Mesh, given: &[(Region, Condition)]) -> Result<Vec<Boundary>> {
    let mut boundaries: Vec<Boundary> = (given.iter())
        .map(|(_, condition)| Boundary { kind: condition.0, faces: Vec::new(), overlap: None })
        .collect();
    let mut owners: BTreeMap<Face, usize> = BTreeMap::new();
    let mut order: Vec<usize> = (0..given.len()).collect();
    order.sort_by_key(|&index| given[index].0.is_rest());
    for index in order {
        let (region, Condition(kind)) = &given[index];
        let faces = region.faces(mesh).and_then(|faces| check(mesh, *kind, &faces).map(|()| faces));
        for face in faces.map_err(|why| why.of_boundary(index))? {
            let owner = *owners.entry(face).or_insert_with(|| {
                boundaries[index].faces.push(face);
                index
            });
            if owner == index || region.is_rest() != given[owner].0.is_rest() {
                continue;
            }
            if boundaries[owner].kind != *kind {
                let place = describe(mesh.face_centre(face));
                let cause =
                    format!("boundary {} already puts another condition at {place}", owner + 1);
                return Err(Error::Boundary { index, cause });
            }
            (boundaries[index].overlap, boundaries[owner].overlap) = (Some(owner), Some(index));
        }
    }
    Ok(boundaries)
}

pub(super) fn is_outer(mesh: &Mesh, face: &Face) -> bool {
    mesh.boundary().binary_search(face).is_ok()
}

fn check(mesh: &Mesh, kind: Kind, faces: &[Face]) -> Result<()> {
    match kind {
        Kind::Dirichlet(_) => Ok(()),
        Kind::Impedance(z) if !(z > 0.0 && z.is_normal()) => {
            Err(Error::model(format!("the impedance is {z}, but must be positive and finite")))
        }
        _ => faces.iter().find(|face| !is_outer(mesh, face)).map_or(Ok(()), |&face| {
            Err(Error::model(format!(
                "the element at {} is inside the domain, or is not a whole facet; \
                 only a Dirichlet condition can hold there",
                describe(mesh.face_centre(face))
            )))
        }),
    }
}
