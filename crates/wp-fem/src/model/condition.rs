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

/// A part of a solid's displacement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Component {
    /// Along x.
    X,
    /// Along y.
    Y,
    /// Along z.
    Z,
    /// Along the boundary's outward normal. At a node, facets whose normals are within 35° share
    /// their mean; across a sharper corner each side's normal is fixed.
    Normal,
}

impl Condition {
    /// u is given: a free surface, if u is a pressure. It may also hold inside the domain.
    pub fn dirichlet() -> Self {
        Self(Kind::Dirichlet(Components::ALL))
    }

    /// These components of a solid's displacement are given, and the others are free. Its facets may
    /// have other conditions too, for those others.
    pub fn holding(components: impl IntoIterator<Item = Component>) -> Self {
        let bits = components.into_iter().fold(0, |bits, component| bits | 1 << component as u32);
        Self(Kind::Dirichlet(Components(bits)))
    }

    /// s ∂u/∂n is given, or a solid's traction: a rigid wall, if u is a pressure. What no condition
    /// covers has this one.
    pub fn neumann() -> Self {
        Self(Kind::Neumann)
    }

    /// Lets out a wave that arrives head-on; an oblique one is partly reflected. On a solid it is
    /// Lysmer's: the traction is −√(ρΓ) u', where Γ is Christoffel's matrix for the normal.
    pub fn absorbing() -> Self {
        Self::impedance(1.0)
    }

    /// s ∂u/∂n + √(ms) u'/z = 0, with z relative to the medium's impedance.
    /// A wave that arrives head-on is reflected with the factor (z − 1)/(z + 1).
    pub fn impedance(relative: f64) -> Self {
        Self(Kind::Impedance(relative))
    }
}

/// Gives each face to the regions that claim it, and the others to the rest.
pub(super) fn assign(
    mesh: &Mesh,
    given: &[(Region, Condition)],
    components: usize,
) -> Result<Vec<Boundary>> {
    let mut boundaries: Vec<Boundary> = (given.iter())
        .map(|(_, condition)| Boundary { kind: condition.0, faces: Vec::new(), overlap: None })
        .collect();
    let mut owners: BTreeMap<Face, Vec<usize>> = BTreeMap::new();
    let mut order: Vec<usize> = (0..given.len()).collect();
    order.sort_by_key(|&index| given[index].0.is_rest());
    for index in order {
        let (region, Condition(kind)) = &given[index];
        let checked = |faces: Vec<Face>| check(mesh, *kind, components, &faces).map(|()| faces);
        for face in region.faces(mesh).and_then(checked).map_err(|why| why.of_boundary(index))? {
            let owners = owners.entry(face).or_default();
            if owners.iter().any(|&it| it == index || region.is_rest() != given[it].0.is_rest()) {
                continue;
            }
            let is_partial = |kind| is_partial(kind, components);
            let is_rival = |other| other == *kind || !(is_partial(other) || is_partial(*kind));
            let Some(&owner) = owners.iter().find(|&&owner| is_rival(boundaries[owner].kind))
            else {
                boundaries[index].faces.push(face);
                owners.push(index);
                continue;
            };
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

/// Whether it fixes some of so many components, and may leave others free.
fn is_partial(kind: Kind, components: usize) -> bool {
    matches!(kind, Kind::Dirichlet(held) if !(0..components).all(|axis| held.has(axis)))
}

fn check(mesh: &Mesh, kind: Kind, components: usize, faces: &[Face]) -> Result<()> {
    match kind {
        Kind::Dirichlet(Components::ALL) => Ok(()),
        Kind::Dirichlet(_) if components == 1 => {
            Err(Error::model("only an elastic model has components"))
        }
        Kind::Dirichlet(Components(0)) => Err(Error::model("the list of components is empty")),
        Kind::Dirichlet(held) if held.has(2) && components == 2 => {
            Err(Error::model("a plane mesh has no component z"))
        }
        Kind::Dirichlet(held) if !held.has(Components::NORMAL) => Ok(()),
        Kind::Impedance(z) if !(z > 0.0 && z.is_normal()) => {
            Err(Error::model(format!("the impedance is {z}, but must be positive and finite")))
        }
        _ => faces.iter().find(|face| !is_outer(mesh, face)).map_or(Ok(()), |&face| {
            Err(Error::model(format!(
                "the element at {} is inside the domain, or is not a whole facet; \
                 only a Dirichlet condition can hold there{}",
                describe(mesh.face_centre(face)),
                if matches!(kind, Kind::Dirichlet(_)) { ", and it has no normal" } else { "" }
            )))
        }),
    }
}
