//! What a mesh and its matrices will take, from the count of cells alone.

use wp_fem::capacity::{self, FactorSize};
use wp_mesh::{Element, Mesh, Shape};

use crate::limits::{memory_size, what_is_left};
use crate::schema::{OperatorKind, Schema};
use crate::text::{rounded, rounded_to};

/// The sizes of a space and its matrices, from the proportions of a large mesh.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    pub cells: f64,
    /// This and `nodes_per_cell` count each component.
    pub nodes: f64,
    /// Of an assembled M or K.
    pub entries: f64,
    pub nodes_per_cell: f64,
}

impl Counts {
    pub fn new(cells: f64, dimension: usize, element: Element) -> Self {
        let (degree, is_lumped) = (element.degree(), element.is_lumped());
        if element.shape() == Shape::Tensor {
            let [own, all, coupled] = [degree, degree + 1, degree * (degree + 2)]
                .map(|along| (along as f64).powi(dimension as i32));
            return Self {
                cells,
                nodes: cells * own,
                entries: cells * coupled,
                nodes_per_cell: all,
            };
        }
        // On a vertex, an edge, a face and a cell, each with its boundary.
        let nodes: [f64; 4] = match (degree, is_lumped) {
            (1, _) => [1.0, 2.0, 3.0, 4.0],
            (2, false) => [1.0, 3.0, 6.0, 10.0],
            (2, true) => [1.0, 3.0, 7.0, 15.0],
            (3, false) => [1.0, 4.0, 10.0, 20.0],
            (3, true) => [1.0, 4.0, 12.0, 32.0],
            // No tetrahedron has degree 4.
            (_, false) => [1.0, 5.0, 15.0, f64::NAN],
            (_, true) => [1.0, 5.0, 18.0, f64::NAN],
        };
        // What belongs to several of these counts once, with the smallest.
        let per_cell = |[vertex, edge, face, cell]: [f64; 4]| {
            let edge = edge - 2.0 * vertex;
            let face = face - 3.0 * (vertex + edge);
            match dimension {
                2 => 0.5 * vertex + 1.5 * edge + face,
                _ => (vertex + 7.0 * edge) / 6.0 + cell - 4.0 * vertex - 6.0 * edge - 2.0 * face,
            }
        };
        Self {
            cells,
            nodes: cells * per_cell(nodes),
            entries: cells * per_cell(nodes.map(|count| count * count)),
            nodes_per_cell: nodes[dimension],
        }
    }

    /// The same for a displacement with so many components.
    pub fn with_components(self, components: usize) -> Self {
        let (Self { cells, nodes, entries, nodes_per_cell }, each) = (self, components as f64);
        Self {
            cells,
            nodes: each * nodes,
            entries: each * each * entries,
            nodes_per_cell: each * nodes_per_cell,
        }
    }

    /// The most that is held while so many `matrices` are assembled on one pattern.
    pub fn assembly_bytes(self, matrices: f64) -> f64 {
        (8.0 + 14.0 * matrices) * self.entries + 4.0 * self.cells * self.nodes_per_cell
    }

    /// What curved cells add, if their share is that of the `coarsest` mesh: their maps, their
    /// local sizes, and the matrices that they keep if K is applied `by_cells`.
    fn curved_bytes(self, coarsest: &Mesh, by_cells: bool) -> f64 {
        if coarsest.curved_count() == 0 {
            return 0.0;
        }
        let share = coarsest.curved_count() as f64 / coarsest.cell_count() as f64;
        let degree = coarsest.geometry_degree() as f64;
        if coarsest.shape() == Shape::Tensor {
            // A bent cell keeps its map, and its duals at each node.
            let (dimension, bent) = (
                coarsest.dimension() as f64,
                coarsest.bent_count() as f64 / coarsest.cell_count() as f64,
            );
            let of_bent =
                3.0 * (degree + 1.0).powf(dimension) + (dimension + 1.0) * self.nodes_per_cell;
            return 8.0 * self.cells * (share * self.nodes_per_cell + bent * of_bent);
        }
        let terms = (1..=coarsest.dimension()).map(|k| 1.0 + degree / k as f64).product::<f64>();
        let width = self.nodes_per_cell;
        let matrix = if by_cells { width * (width + 1.0) / 2.0 } else { 0.0 };
        8.0 * self.cells * (3.0 + share * (3.0 * terms + self.nodes_per_cell + matrix))
    }

    /// Beside the mesh and any assembled matrix: orders, numberings, the kernel's tables, the
    /// initial data, and the search for the stability limit.
    pub fn model_bytes(self) -> f64 {
        40.0 * self.cells + 45.0 * self.nodes
    }
}

/// The cells in each brick of the built-in square or cube.
pub(crate) fn cuts_of_unit_box(element: Element, dimension: usize) -> usize {
    if element.shape() == Shape::Simplex { [2, 6][dimension - 2] } else { 1 }
}

/// The fewest entries of a Cholesky factor on the built-in square or cube. They follow the laws
/// of nested dissection, with constants a little below those that were measured.
pub(crate) fn least_factor_entries(cells: f64, dimension: usize, element: Element) -> f64 {
    let bricks = cells / cuts_of_unit_box(element, dimension) as f64;
    let side = if dimension == 2 { bricks.sqrt() } else { bricks.cbrt() };
    let plane = (side * element.degree() as f64 - 1.0).max(1.0).powi(2);
    if dimension == 2 { 2.2 * plane * plane.log2() } else { 7.5 * plane * plane }
}

/// Refuses a mesh whose set-up cannot fit: making it unless it is the `coarsest`, assembling its
/// matrices, and factorising a consistent mass for the stability limit.
pub(crate) fn check(
    cells: f64,
    dimension: usize,
    element: Element,
    coarsest: Option<&Mesh>,
    schema: &Schema,
) -> Result<(), String> {
    if cells > Mesh::MAX_CELLS as f64 {
        let (cells, limit) = (rounded(cells), Mesh::MAX_CELLS);
        return Err(format!("the mesh would have {cells} cells, above the limit of {limit}"));
    }
    let components = if schema.is_elastic() { dimension } else { 1 };
    let counts = Counts::new(cells, dimension, element).with_components(components);
    let is_consistent = !element.is_lumped();
    let assembles_stiffness = schema.space().operator.as_deref() == Some(&OperatorKind::Assembled)
        || (is_consistent && element.degree() == 1);
    let matrices = f64::from(is_consistent) + f64::from(assembles_stiffness);
    let is_in_memory = coarsest.is_some_and(|mesh| mesh.cell_count() as f64 == cells);
    let mesh = if is_in_memory { 0.0 } else { cells * if dimension == 2 { 90.0 } else { 125.0 } };
    let mut beside_the_model = if matrices > 0.0 { counts.assembly_bytes(matrices) } else { 0.0 };

    let is_always_stable = schema.time.as_ref().is_some_and(|time| {
        time.q.as_ref().is_some_and(|q| q.0 >= 0.25) || time.implicit.as_deref() == Some(&true)
    });
    let mut factor = 0.0;
    if is_consistent && !is_always_stable && schema.has_built_in_mesh() {
        factor = components as f64 * least_factor_entries(cells, dimension, element);
        beside_the_model += 16.0 * factor;
    }
    let curved = coarsest.map_or(0.0, |mesh| counts.curved_bytes(mesh, !assembles_stiffness));
    let bytes = mesh + curved + counts.model_bytes() + beside_the_model;
    let unknowns = rounded_to(counts.nodes, 2);
    let advice = if factor > 0.0 {
        ". Most is for the factor of the consistent mass matrix; with `space.mass = \"lumped\"` \
         there is none"
    } else {
        ""
    };
    match capacity::available() {
        Some(room) if bytes > room.bytes() as f64 => Err(format!(
            "about {unknowns} unknowns need at least {} of memory, above the limit: {}{advice}",
            memory_size(bytes),
            what_is_left(room)
        )),
        _ if factor > FactorSize::MAX_ENTRIES as f64 => Err(format!(
            "about {unknowns} unknowns need at least {} of memory, and a factor above the limit \
             of {} entries{advice}",
            memory_size(bytes),
            FactorSize::MAX_ENTRIES
        )),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use wp_fem::Model;
    use wp_mesh::Space;

    use super::*;

    #[test]
    fn counts_are_a_little_below_those_of_real_spaces() {
        let elements =
            (1..=4).flat_map(|p| [Element::lagrange(p), Element::lumped(p), Element::spectral(p)]);
        for (element, dimension) in elements.flat_map(|element| [(element, 2), (element, 3)]) {
            let side = if dimension == 2 { 90 } else { 16 } / element.degree();
            let line = Vec::from_iter((0..=side).map(|i| i as f64));
            let mesh = Mesh::grid(&[&line[..]; 3][..dimension], element.shape());
            let Ok(space) = Space::new(mesh.unwrap(), element) else { continue };
            let cells = space.mesh().cell_count() as f64;
            let counts = Counts::new(cells, dimension, element);
            assert_eq!(counts.nodes_per_cell, space.basis().len() as f64);
            let operator = Model::scalar(space).build().unwrap().operator();
            let real = [operator.unknowns(), operator.matrix([0.0, 0.0, 1.0]).nnz()];
            for (counted, real) in [counts.nodes, counts.entries].into_iter().zip(real) {
                assert!((0.8..1.0).contains(&(counted / real as f64)), "{element:?}, {dimension}D");
            }
            let factor = operator.factor_size([1.0, 0.0, 1.0]).unwrap().entries() as f64;
            assert!(least_factor_entries(cells, dimension, element) < factor, "{element:?}");
        }
    }
}
