//! Choosing cells, or faces.

use std::fmt;
use std::sync::Arc;

use wp_mesh::vector::describe;
use wp_mesh::{Face, Group, Mesh};

use crate::chunks::in_chunks;
use crate::field::{Field, Samples, SharedField};
use crate::{Error, Result};

const SAVE_ALL: &str = "Gmsh's format 2.2 loses the groups under Mesh.SaveAll = 1 (-save_all): \
                        turn that off, or save in format 4.1";

/// A physical group's name or number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupKey {
    /// Its name.
    Name(String),
    /// Its number.
    Number(i64),
}

impl From<&str> for GroupKey {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<String> for GroupKey {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

impl From<i64> for GroupKey {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

/// Where a material or a boundary condition applies.
#[derive(Clone)]
pub struct Region(Selection);

#[derive(Clone)]
enum Selection {
    Groups(Vec<GroupKey>),
    Matching(SharedField),
    Rest,
}

impl fmt::Debug for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Selection::Groups(keys) => write!(f, "Region::groups({keys:?})"),
            Selection::Matching(_) => f.write_str("Region::matching(..)"),
            Selection::Rest => f.write_str("Region::rest()"),
        }
    }
}

impl Region {
    /// A physical group. A material looks among the groups of cells; a condition among those of
    /// facets, and then among those of lines and points.
    pub fn group(key: impl Into<GroupKey>) -> Self {
        Self::groups([key])
    }

    /// The union of several physical groups.
    pub fn groups(keys: impl IntoIterator<Item = impl Into<GroupKey>>) -> Self {
        Self(Selection::Groups(keys.into_iter().map(Into::into).collect()))
    }

    /// The cells, or the boundary's facets, at whose centre `inside` is not zero.
    pub fn matching(inside: impl Field + Send + 'static) -> Self {
        Self(Selection::Matching(Arc::new(inside)))
    }

    /// The cells, or the boundary's facets, that no other region takes.
    pub fn rest() -> Self {
        Self(Selection::Rest)
    }

    pub(super) fn is_rest(&self) -> bool {
        matches!(self.0, Selection::Rest)
    }

    /// Its cells, perhaps with repeats; all cells for the rest.
    #[doc(hidden)]
    pub fn cells(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        match &self.0 {
            Selection::Groups(keys) => Ok(find_all(mesh, keys, true)?
                .into_iter()
                .flat_map(Group::cells)
                .copied()
                .collect()),
            Selection::Matching(inside) => {
                matching(&**inside, mesh, "cell", mesh.cell_count(), |cell| mesh.centroid(cell))
            }
            Selection::Rest => Ok((0..mesh.cell_count() as u32).collect()),
        }
    }

    /// Its faces, perhaps with repeats; the whole boundary for the rest.
    #[doc(hidden)]
    pub fn faces(&self, mesh: &Mesh) -> Result<Vec<Face>> {
        match &self.0 {
            Selection::Groups(keys) => {
                let mut faces = Vec::new();
                for group in find_all(mesh, keys, false)? {
                    faces
                        .extend(mesh.faces_of(group).map_err(|why| Error::model(why.to_string()))?);
                }
                Ok(faces)
            }
            Selection::Matching(inside) => {
                let boundary = mesh.boundary();
                let centre = |place: usize| mesh.face_centre(boundary[place]);
                let places = matching(&**inside, mesh, "boundary facet", boundary.len(), centre)?;
                Ok(places.into_iter().map(|place| boundary[place as usize]).collect())
            }
            Selection::Rest => Ok(mesh.boundary().to_vec()),
        }
    }
}

/// The index of each cell's region, or the number of regions if it is in none.
pub(super) fn assign_cells(mesh: &Mesh, given: &[Region]) -> Result<Vec<u32>> {
    let default = given.len() as u32;
    let mut of_cell = vec![default; mesh.cell_count()];
    let mut order: Vec<usize> = (0..given.len()).collect();
    order.sort_by_key(|&index| given[index].is_rest());
    for index in order {
        let region = &given[index];
        for cell in region.cells(mesh).map_err(|why| why.of_material(index))? {
            let (cell, owner) = (cell as usize, of_cell[cell as usize]);
            if owner == default {
                of_cell[cell] = index as u32;
            } else if owner != index as u32 && region.is_rest() == given[owner as usize].is_rest() {
                let (tag, place) = (mesh.cell_tag(cell), describe(mesh.centroid(cell)));
                let cause =
                    format!("element {tag}, at {place}, already has material {}", owner + 1);
                return Err(Error::Material { index, cause });
            }
        }
    }
    Ok(of_cell)
}

fn matching(
    inside: &dyn Field,
    mesh: &Mesh,
    what: &str,
    count: usize,
    centre: impl Fn(usize) -> [f64; 3] + Sync,
) -> Result<Vec<u32>> {
    let mut found = Vec::new();
    in_chunks(
        count,
        &|chunk| Samples::at_points(inside, chunk.map(&centre).collect()).finite(),
        &mut |chunk, values| {
            found.extend(chunk.zip(values).filter(|x| x.1 != 0.0).map(|x| x.0 as u32))
        },
    )?;
    if !mesh.team().any(!found.is_empty()) {
        return Err(Error::model(format!("the test of position holds at the centre of no {what}")));
    }
    Ok(found)
}

fn find_all<'a>(mesh: &'a Mesh, keys: &[GroupKey], of_cells: bool) -> Result<Vec<&'a Group>> {
    if keys.is_empty() {
        return Err(Error::model("the list of groups is empty"));
    }
    let mut found = Vec::new();
    for key in keys {
        let (fitting, other): (Vec<&Group>, Vec<&Group>) = (mesh.groups().iter())
            .filter(|group| match key {
                GroupKey::Name(name) => group.name() == Some(name),
                GroupKey::Number(number) => group.number() == *number,
            })
            .partition(|group| (group.dimension() == mesh.dimension()) == of_cells);
        let Some(highest) = fitting.iter().rfind(|group| !group.is_unused()) else {
            let kind = if of_cells { "cells" } else { "facets, lines or points" };
            return Err(Error::model(match (fitting.first(), other.first()) {
                (Some(empty), _) if mesh.groups().iter().all(Group::is_unused) => {
                    format!("group {empty} has no elements, nor has any other. {SAVE_ALL}")
                }
                (Some(empty), _) => format!("group {empty} has no elements"),
                (_, Some(other)) => {
                    format!("group {other} is not made of {kind}; {}", listing(mesh))
                }
                _ => unknown(mesh, key),
            }));
        };
        // Numbers start afresh in each dimension, but a name that is used twice is meant twice.
        match key {
            GroupKey::Name(_) => found.extend(&fitting),
            GroupKey::Number(_) => found.push(*highest),
        }
    }
    Ok(found)
}

fn listing(mesh: &Mesh) -> String {
    const SHOWN: usize = 30;
    let shown: Vec<String> =
        mesh.groups().iter().rev().take(SHOWN).rev().map(Group::to_string).collect();
    match mesh.groups().len() {
        0 => format!("the mesh has no physical groups, so choose by position. {SAVE_ALL}"),
        1..=SHOWN => format!("the mesh has {}", shown.join(", ")),
        count => format!("the mesh has {} and {} more", shown.join(", "), count - SHOWN),
    }
}

fn unknown(mesh: &Mesh, key: &GroupKey) -> String {
    let name = match key {
        GroupKey::Number(number) => {
            return format!("no group is numbered {number}; {}", listing(mesh));
        }
        GroupKey::Name(name) => name,
    };
    let start = |name: &str| name.chars().take(100).collect::<String>().to_lowercase();
    let nearest = (mesh.groups().iter().filter_map(Group::name))
        .map(|known| (strsim::osa_distance(&start(name), &start(known)), known))
        .filter(|&(edits, _)| edits <= name.len().div_ceil(2))
        .min();
    let hint = match (nearest, name.parse::<i64>()) {
        (_, Ok(number)) => format!(" (for the group numbered {number}, leave out the quotes)"),
        (Some((_, known)), _) => format!(" (did you mean {known:?}?)"),
        _ => String::new(),
    };
    format!("no group is named {name:?}{hint}; {}", listing(mesh))
}
