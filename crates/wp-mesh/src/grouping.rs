//! Groups for a mesh that was made in code.

use ndarray::ArrayView2;

use crate::{Error, Group, Mesh, Result};

impl Mesh {
    /// The mesh with a group of cells. New groups are numbered on from the highest so far.
    ///
    /// # Errors
    /// If the name is taken, there are no cells, or one does not exist.
    pub fn with_cell_group(
        self,
        name: &str,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<Self> {
        let mut group = self.new_group(name, self.dimension)?;
        group.cells = checked(name, "cell", cells, self.cell_count())?;
        group.cells.sort_unstable();
        group.cells.dedup();
        self.with_group(group)
    }

    /// The mesh with a group of corners, edges or sides of cells, each a row of its vertices.
    ///
    /// Those are the mesh's vertices, which skip any point that no cell uses. A quadrilateral's go
    /// round it.
    ///
    /// # Errors
    /// If the name is taken, there are no rows, or one is not a face of a cell.
    pub fn with_face_group(self, name: &str, faces: ArrayView2<'_, usize>) -> Result<Self> {
        let widths = Vec::from_iter((0..self.dimension).map(|it| self.shape.corner_count(it)));
        let Some(dimension) = widths.iter().position(|&width| width == faces.ncols()) else {
            let but = if widths.contains(&4) { ", and not 3" } else { "" };
            return Err(Error::invalid_mesh(format!(
                "the faces of group {name:?} have {} vertices, but must have 1 to {}{but}",
                faces.ncols(),
                widths[self.dimension - 1]
            )));
        };
        let mut group = self.new_group(name, dimension)?;
        group.vertices = checked(name, "vertex", faces.iter().copied(), self.vertex_count())?;
        group.vertices.chunks_mut(faces.ncols()).for_each(|face| self.shape.reorder(face));
        self.faces_of(&group)?;
        self.with_group(group)
    }

    /// The mesh with a group of the boundary's sides at whose centre `inside` holds.
    ///
    /// # Errors
    /// If the name is taken, or there is no such side.
    pub fn with_boundary_group(
        self,
        name: &str,
        inside: impl Fn([f64; 3]) -> bool,
    ) -> Result<Self> {
        let mut group = self.new_group(name, self.dimension - 1)?;
        for &face in self.boundary().iter().filter(|&&face| inside(self.face_centre(face))) {
            group.vertices.extend(face.corners().map(|corner| self.cell(face.cell())[corner]));
        }
        self.with_group(group)
    }

    fn new_group(&self, name: &str, dimension: usize) -> Result<Group> {
        if let Some(known) = self.groups.iter().find(|group| group.name() == Some(name)) {
            return Err(Error::invalid_mesh(format!("the mesh already has the group {known}")));
        }
        let highest = self.groups.iter().map(Group::number).max().unwrap_or(0);
        Ok(Group::empty(self.shape, dimension, highest + 1, Some(name.into())))
    }

    fn with_group(mut self, group: Group) -> Result<Self> {
        if group.is_unused() {
            return Err(Error::invalid_mesh(format!("group {group} would have no members")));
        }
        let place = self.groups.partition_point(|other| other.dimension <= group.dimension);
        self.groups.insert(place, group);
        Ok(self)
    }
}

fn checked(
    name: &str,
    what: &str,
    indices: impl IntoIterator<Item = usize>,
    count: usize,
) -> Result<Vec<u32>> {
    let check = |index: usize| {
        (index < count).then_some(index as u32).ok_or_else(|| {
            let last = count - 1;
            Error::invalid_mesh(format!(
                "group {name:?} has {what} {index}, but the last is {last}"
            ))
        })
    };
    indices.into_iter().map(check).collect()
}
