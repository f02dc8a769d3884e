//! Bounds on the stiffness of curved cells, which their factors do not describe.

use super::shares::has_eigenvalues_below;
use super::{LumpedSystem, StiffnessBounds};

/// Each takes the square root of the ratio between the upper and the lower bound.
const BISECTIONS: usize = 3;

/// Sets θ of each curved cell from its matrix: Gershgorin's bound, lowered by factorisations.
pub(super) fn bound_curved_cells(system: LumpedSystem<'_>, bounds: &mut StiffnessBounds) {
    let LumpedSystem { space, dofs, stiffness, .. } = system;
    let weights = space.basis().lumped_weights().unwrap_or_default().iter();
    let weights: Vec<f64> =
        weights.flat_map(|&weight| std::iter::repeat_n(weight, dofs.components())).collect();
    let (width, mut scratch) = (weights.len(), Vec::new());
    let mut matrix = vec![0.0; width * width];
    for position in (0..bounds.of_cells.len()).filter(|&position| space.is_curved_at(position)) {
        stiffness(position, &mut matrix);
        let (mut low, mut high) = (0.0_f64, 0.0_f64);
        for (dof, (row, weight)) in matrix.chunks(width).zip(&weights).enumerate() {
            low = low.max(row[dof] / weight);
            high = high.max(row.iter().map(|entry| entry.abs()).sum::<f64>() / weight);
        }
        for _ in 0..BISECTIONS {
            let middle = low.sqrt() * high.sqrt();
            scratch.clone_from(&matrix);
            let is_bound = has_eigenvalues_below(&mut scratch, &weights, middle);
            *(if is_bound { &mut high } else { &mut low }) = middle;
        }
        bounds.of_cells[position] = high * (1.0 + 1e-6) / bounds.constant;
    }
}
