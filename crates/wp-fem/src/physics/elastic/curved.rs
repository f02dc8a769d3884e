//! The geometry that strains are measured in.
//!
//! A rotation has no strain only if the element holds the cell's map. So on a curved cell that map
//! is taken as the element interpolates it, which changes only a map of a higher degree.

use wp_mesh::vector::{difference, scaled, sum};
use wp_mesh::{CellGeometry, Space};

pub(super) enum StrainGeometry {
    Straight(CellGeometry),
    /// The dimension, and each node's offset from the first.
    Curved(usize, Vec<[f64; 3]>),
}

impl StrainGeometry {
    pub fn new(space: &Space, position: usize) -> Self {
        if !space.is_curved_at(position) {
            return Self::Straight(space.geometry_at(position));
        }
        let (mesh, cell) = (space.mesh(), space.cell_order()[position] as usize);
        let origin = mesh.corners(cell)[0];
        let offsets =
            space.basis().nodes().iter().map(|at| difference(mesh.point(cell, at), origin));
        Self::Curved(mesh.dimension(), offsets.collect())
    }

    /// At the point where the shape functions have these `derivatives`.
    pub fn at(&self, derivatives: &[[f64; 4]]) -> CellGeometry {
        match self {
            Self::Straight(geometry) => *geometry,
            Self::Curved(dimension, offsets) => {
                let corner = |corner: usize| {
                    let terms = offsets.iter().zip(derivatives);
                    terms.fold([0.0; 3], |total, (&offset, by)| {
                        sum(total, scaled(offset, by[corner]))
                    })
                };
                CellGeometry::new(&[0, 1, 2, 3].map(corner), *dimension)
            }
        }
    }
}
