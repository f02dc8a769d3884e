//! Integrals by the rule of M, over cells that may be curved.

use wp_mesh::{Face, Mesh, Space};

use super::Discretisation;
use super::coefficient::{CellCoefficient, Coefficient};

/// Each cell's local size at the same points. `None` if no cell is curved.
pub(super) fn tabulate_sizes(space: &Space, at: &[[f64; 4]]) -> Option<Coefficient> {
    let mesh = space.mesh();
    (mesh.curved_count() > 0).then(|| {
        let (mut table, mut sizes) = (Coefficient::default(), Vec::new());
        for &cell in space.cell_order() {
            let points = if mesh.is_curved(cell as usize) { at } else { &at[..1] };
            sizes.clear();
            sizes.extend(points.iter().map(|at| mesh.local_geometry(cell as usize, at).size()));
            table.push(&sizes);
        }
        table
    })
}

/// The size to integrate over a face with. If it is curved, its local sizes go into the `values`,
/// which run through the points `at` once or several times.
pub(crate) fn weigh_face(mesh: &Mesh, face: Face, at: &[[f64; 4]], values: &mut [f64]) -> f64 {
    if !mesh.is_curved(face.cell()) {
        return mesh.face_size(face);
    }
    weigh(at.iter().map(|at| mesh.local_face_size(face, at)).collect(), values)
}

/// The same for one of the mesh's cells.
pub(super) fn weigh_cell(mesh: &Mesh, cell: usize, at: &[[f64; 4]], values: &mut [f64]) -> f64 {
    if !mesh.is_curved(cell) {
        return mesh.geometry(cell).size();
    }
    weigh(at.iter().map(|at| mesh.local_geometry(cell, at).size()).collect(), values)
}

fn weigh(sizes: Vec<f64>, values: &mut [f64]) -> f64 {
    values.iter_mut().zip(sizes.iter().cycle()).for_each(|(value, size)| *value *= size);
    1.0
}

impl Discretisation {
    /// A cell's local size at the points of `mass_rule`.
    #[inline]
    pub fn sizes(&self, position: usize) -> CellCoefficient<'_> {
        match &self.sizes {
            Some(table) => table.at(position),
            None => CellCoefficient::Constant(self.space.geometry_at(position).size()),
        }
    }

    /// Calls `integrate` with a size and a function whose product is `f` times the local size.
    #[inline]
    pub(super) fn on_cell(
        &self,
        position: usize,
        f: CellCoefficient<'_>,
        integrate: impl FnOnce(f64, CellCoefficient<'_>),
    ) {
        match (self.sizes(position), f) {
            (CellCoefficient::Constant(size), f) => integrate(size, f),
            (sizes, CellCoefficient::Constant(f)) => integrate(f, sizes),
            (CellCoefficient::AtPoints(sizes), CellCoefficient::AtPoints(f)) => {
                let products: Vec<f64> = sizes.iter().zip(f).map(|(size, f)| size * f).collect();
                integrate(1.0, CellCoefficient::AtPoints(&products));
            }
        }
    }

    /// Writes ∫ f φᵢ over the cell at a position.
    #[inline]
    pub fn write_cell_load(&self, position: usize, f: CellCoefficient<'_>, out: &mut [f64]) {
        self.on_cell(position, f, |size, f| self.mass_rule.write_load(size, f, out));
    }
}
