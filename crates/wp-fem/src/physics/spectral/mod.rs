//! The stiffness of spectral elements, for any physics.
//!
//! It is integrated by the element's own nodes, where a shape function has a slope only along the
//! lines of the lattice through its node.

mod bounds;
mod factors;
mod kernel;
mod lines;
#[cfg(test)]
mod tests;

use wp_mesh::vector::scaled;
use wp_mesh::{CellGeometry, Line, Space};

use crate::discretisation::sampler::Sampler;
use crate::discretisation::shapes::strain_geometries;
use crate::frames::mirror;
use crate::tensor::{Tensor, times};
pub(crate) use bounds::bounds;
pub(crate) use factors::kernel;

/// How a stress follows from a gradient. Each kind has its own kernel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Law {
    /// Its number is s.
    Scalar,
    /// Lamé's λ and μ.
    Isotropic,
    /// The lower triangle of Voigt's matrix, by row.
    Anisotropic,
}

/// The material at the nodes of each cell. Cells go by their position.
pub(crate) trait Medium {
    fn components(&self) -> usize;

    /// The flux or stress if one `component` has this gradient, and the others none.
    fn stress(&self, position: usize, node: usize, component: usize, gradient: [f64; 3]) -> Tensor;

    /// A number c for which the work of that is at most c |∇u|².
    fn ceiling(&self, position: usize, node: usize) -> f64;

    /// The simplest law that describes a cell, and whether its numbers differ between nodes.
    fn law(&self, position: usize) -> (Law, bool);

    /// One of the numbers of a `law` that is no simpler than the cell's.
    fn number(&self, law: Law, position: usize, node: usize, place: usize) -> f64;
}

fn line_of(space: &Space) -> &Line {
    space.basis().line().expect("the element is spectral")
}

fn weights_of(space: &Space) -> &[f64] {
    space.basis().lumped_weights().expect("a spectral element is lumped")
}

/// The [`strain_geometries`] at a cell's nodes.
pub(crate) fn geometries(space: &Space, position: usize) -> Vec<CellGeometry> {
    let (mesh, cell) = (space.mesh(), space.cell_order()[position] as usize);
    let nodes = space.basis().nodes();
    if !mesh.is_curved(cell) {
        return vec![mesh.geometry(cell)];
    } else if !mesh.is_bent(cell) {
        return nodes.iter().map(|at| mesh.local_geometry(cell, at)).collect();
    }
    strain_geometries(space, position, &Sampler::new(space.basis(), nodes))
}

/// Calls `visit` with each node of a cell, its weight times the local size, and the shape functions
/// that have a gradient there.
fn visit_nodes(
    space: &Space,
    position: usize,
    mut visit: impl FnMut(usize, f64, &[(usize, [f64; 3])]),
) {
    let (line, geometries) = (line_of(space), geometries(space, position));
    let (count, mut gradients) = (line.points().len(), Vec::new());
    for (node, weight) in weights_of(space).iter().enumerate() {
        let geometry = &geometries[node % geometries.len()];
        gradients.clear();
        gradients.push((node, [0.0; 3]));
        for axis in 0..space.mesh().dimension() {
            let stride = count.pow(axis as u32);
            let own = node / stride % count;
            for (other, &slope) in line.derivatives()[own * count..][..count].iter().enumerate() {
                let gradient = scaled(geometry.gradients()[axis], slope);
                if other == own {
                    gradients[0].1 = wp_mesh::vector::sum(gradients[0].1, gradient);
                } else {
                    gradients.push((node + other * stride - own * stride, gradient));
                }
            }
        }
        visit(node, weight * geometry.size(), &gradients);
    }
}

/// Writes a cell's stiffness matrix, exactly symmetric.
pub(crate) fn write_matrix(space: &Space, medium: &impl Medium, position: usize, out: &mut [f64]) {
    let components = medium.components();
    let width = components * space.basis().len();
    out[..width * width].fill(0.0);
    visit_nodes(space, position, |node, weight, gradients| {
        for (&(row, gradient), own) in
            gradients.iter().flat_map(|it| (0..components).map(move |c| (it, c)))
        {
            let stress = medium.stress(position, node, own, scaled(gradient, weight));
            let entries = &mut out[(row * components + own) * width..][..width];
            for &(column, other) in gradients.iter().filter(|other| other.0 >= row) {
                let sums = entries[column * components..][..components].iter_mut();
                sums.zip(times(&stress, other)).for_each(|(sum, work)| *sum += work);
            }
        }
    });
    mirror(out, width);
}

/// Writes the diagonal of that.
pub(crate) fn write_diagonal(
    space: &Space,
    medium: &impl Medium,
    position: usize,
    out: &mut [f64],
) {
    out.fill(0.0);
    visit_nodes(space, position, |node, weight, gradients| {
        for &(row, gradient) in gradients {
            for own in 0..medium.components() {
                let stress = medium.stress(position, node, own, scaled(gradient, weight));
                out[row * medium.components() + own] += times(&stress, gradient)[own];
            }
        }
    });
}
