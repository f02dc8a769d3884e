//! Solving for the Ritz projection's correction.

use super::coarse::CoarseSolve;
use super::residual;
use crate::assembled::Csr;
use crate::cholesky::Factoriser;
use crate::model::assemble::Assembler;
use crate::model::cells::Cells;
use crate::model::field::{Field, largest};
use crate::model::numbering::{FIXED, LoosePieces, count_up};
use crate::model::rule::{add_scaled, dot};
use crate::{Error, Model, Result};

/// In two and three dimensions: up to this many unknowns are solved for directly.
const FEW_UNKNOWNS: [usize; 2] = [20_000, 4_000];
/// The share of the interpolant's error, in the energy norm, that the iteration may leave.
const TOLERANCE: f64 = 1e-7;
const MOST_ITERATIONS: usize = 20_000;

/// What to add to the unknowns of `nodal`.
pub(super) fn correction(model: &Model, field: &dyn Field, nodal: &[f64]) -> Result<Vec<f64>> {
    let (cells, mesh) = (&*model.cells, model.space().mesh());
    let pieces = LoosePieces::new(mesh, &model.shared.boundaries);
    let mut correction = residual::of_stiffness(cells, field, nodal)?;
    let scale = largest(&correction);
    if scale > 0.0 {
        correction.iter_mut().for_each(|entry| *entry /= scale);
        correction = if model.unknowns() <= FEW_UNKNOWNS[mesh.dimension() - 2] {
            solve_directly(cells, &pieces, &correction)?
        } else {
            iterate(model, &pieces, correction, MOST_ITERATIONS)?
        };
        correction.iter_mut().for_each(|entry| *entry *= scale);
    }
    if pieces.any() {
        // A lumped element's rule sees only the nodes, where the interpolant is right.
        let is_lumped = cells.space.element().is_lumped();
        let missing = if is_lumped { Vec::new() } else { residual::of_mass(cells, field, nodal)? };
        restore_means(cells, &pieces, &missing, &mut correction);
    }
    if !correction.iter().all(|entry| entry.is_finite()) {
        return Err(Error::model("the Ritz projection overflows; the data are too large"));
    }
    Ok(correction)
}

/// The fixed nodes and one vertex of each loose piece. Without them K is definite.
pub(super) fn held_nodes(cells: &Cells, pieces: &LoosePieces) -> impl Iterator<Item = u32> {
    let space = &cells.space;
    let is_loose = pieces.is_loose.clone();
    // In the loosest part of a piece a pin would cost digits, so take the stiffest.
    let mut pins = vec![(0.0, 0); is_loose.len()];
    for (position, &cell) in space.cell_order().iter().enumerate() {
        let pin = &mut pins[pieces.of_cell(space.mesh(), cell as usize)];
        if cells.mean_stiffness(position) > pin.0 {
            *pin = (cells.mean_stiffness(position), space.nodes_at(position)[0]);
        }
    }
    let pins =
        pins.into_iter().zip(is_loose).filter(|&(_, is_loose)| is_loose).map(|(pin, _)| pin.1);
    cells.numbering.fixed.iter().map(|fixed| fixed.node).chain(pins)
}

fn solve_directly(cells: &Cells, pieces: &LoosePieces, residual: &[f64]) -> Result<Vec<f64>> {
    let mut row_of_node = vec![0; cells.space.node_count()];
    held_nodes(cells, pieces).for_each(|node| row_of_node[node as usize] = FIXED);
    let size = count_up(&mut row_of_node);
    let nodes = (0..cells.count()).flat_map(|position| cells.space.nodes_at(position));
    let rows = nodes.map(|&node| row_of_node[node as usize]).collect();
    let assembler = Assembler::new(size, cells.width(), rows);
    let matrix = assembler.matrix(|position, out| cells.stiffness_matrix(position, out));
    let solver = Factoriser::default().factor(&Csr::from_sprs(matrix))?;

    let pairs = row_of_node.iter().zip(&cells.numbering.unknown_of_node);
    let unknowns = pairs.filter(|&(&row, _)| row != FIXED).map(|(_, &unknown)| unknown as usize);
    let mut packed: Vec<f64> = unknowns.clone().map(|unknown| residual[unknown]).collect();
    solver.solve(&mut packed, &mut Vec::new());
    let mut solution = vec![0.0; residual.len()];
    unknowns.zip(packed).for_each(|(unknown, value)| solution[unknown] = value);
    Ok(solution)
}

/// Conjugate gradients, preconditioned by K's diagonal plus a coarse solve.
fn iterate(
    model: &Model,
    pieces: &LoosePieces,
    mut residual: Vec<f64>,
    most_iterations: usize,
) -> Result<Vec<f64>> {
    let cells = &*model.cells;
    let mut coarse = CoarseSolve::new(cells, pieces)?;
    let inverse_diagonal = inverse_diagonal(cells);
    if pieces.any() {
        balance(cells, pieces, &inverse_diagonal, &mut residual);
    }
    let mut operator = model.operator();
    let [mut solution, mut direction, mut work] = [(); 3].map(|()| vec![0.0; residual.len()]);
    let (mut first, mut previous) = (None, f64::INFINITY);
    for _ in 0..most_iterations {
        let scaled = residual.iter().zip(&inverse_diagonal).map(|(entry, inverse)| entry * inverse);
        work.iter_mut().zip(scaled).for_each(|(out, entry)| *out = entry);
        if let Some(coarse) = &mut coarse {
            coarse.add(&residual, &mut work);
        }
        let energy = dot(&residual, &work);
        if energy <= TOLERANCE * TOLERANCE * *first.get_or_insert(energy) {
            return Ok(solution);
        }
        let kept = energy / previous;
        direction.iter_mut().zip(&work).for_each(|(old, new)| *old = new + kept * *old);
        operator.apply([0.0, 0.0, 1.0], &direction, &mut work);
        let step = energy / dot(&direction, &work);
        if !step.is_normal() {
            break;
        }
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut residual, -step, &work);
        previous = energy;
    }
    Err(Error::model(
        "the Ritz projection does not converge, which points to very flat cells; \
         mend the mesh, or use the L² projection or interpolation",
    ))
}

fn inverse_diagonal(cells: &Cells) -> Vec<f64> {
    let width = cells.width();
    let (mut diagonal, mut matrix) =
        (vec![0.0; cells.numbering.unknowns()], vec![0.0; width * width]);
    for position in 0..cells.count() {
        cells.stiffness_matrix(position, &mut matrix);
        (0..width).for_each(|node| matrix[node] = matrix[node * (width + 1)]);
        cells.numbering.scatter(cells.space.nodes_at(position), &matrix, &mut diagonal);
    }
    diagonal.iter_mut().for_each(|entry| *entry = entry.recip());
    diagonal
}

/// The piece of each unknown.
fn pieces_of_unknowns(cells: &Cells, pieces: &LoosePieces) -> Vec<u32> {
    let mut of_unknown = vec![0; cells.numbering.unknowns()];
    for (position, &cell) in cells.space.cell_order().iter().enumerate() {
        let piece = pieces.of_cell(cells.space.mesh(), cell as usize) as u32;
        let nodes = cells.space.nodes_at(position).iter();
        nodes
            .filter_map(|&node| cells.numbering.unknown(node))
            .for_each(|at| of_unknown[at] = piece);
    }
    of_unknown
}

/// Removes the net force that rounding leaves on each loose piece, which no solution could balance.
fn balance(cells: &Cells, pieces: &LoosePieces, inverse_diagonal: &[f64], residual: &mut [f64]) {
    let of_unknown = pieces_of_unknowns(cells, pieces);
    let mut sums = vec![[0.0; 2]; pieces.is_loose.len()];
    for (unknown, &piece) in of_unknown.iter().enumerate() {
        sums[piece as usize][0] += residual[unknown];
        sums[piece as usize][1] += inverse_diagonal[unknown].recip();
    }
    for (unknown, &piece) in of_unknown.iter().enumerate() {
        if pieces.is_loose[piece as usize] {
            let [force, stiffness] = sums[piece as usize];
            residual[unknown] -= force / (stiffness * inverse_diagonal[unknown]);
        }
    }
}

/// Shifts each loose piece so that ∫ m × `correction` is the sum of `missing` over it.
fn restore_means(cells: &Cells, pieces: &LoosePieces, missing: &[f64], correction: &mut [f64]) {
    let of_unknown = pieces_of_unknowns(cells, pieces);
    let masses = cells.lumped_mass();
    let mut sums = vec![[0.0; 2]; pieces.is_loose.len()];
    for (unknown, &piece) in of_unknown.iter().enumerate() {
        let wanted = missing.get(unknown).unwrap_or(&0.0);
        sums[piece as usize][0] += wanted - masses[unknown] * correction[unknown];
        sums[piece as usize][1] += masses[unknown];
    }
    for (entry, &piece) in correction.iter_mut().zip(&of_unknown) {
        if pieces.is_loose[piece as usize] {
            let [lacking, mass] = sums[piece as usize];
            *entry += lacking / mass;
        }
    }
}

#[cfg(test)]
mod tests {
    use wp_mesh::{Element, Mesh, Space};

    use super::*;

    #[test]
    fn few_iterations_reach_the_direct_solution_on_any_mesh() {
        for n in [8, 64] {
            let space = Space::new(Mesh::unit_square(n).unwrap(), Element::lumped(2)).unwrap();
            let model = Model::scalar(space).build().unwrap();
            let (cells, pieces) = (&*model.cells, LoosePieces::new(model.space().mesh(), &[]));
            let field = |[x, y, _]: [f64; 3]| (3.0 * x + y * y).sin();
            let load = residual::of_stiffness(cells, &field, &vec![0.0; model.unknowns()]).unwrap();
            let exact = solve_directly(cells, &pieces, &load).unwrap();
            let found = iterate(&model, &pieces, load.clone(), 40).unwrap();
            let offset = found[0] - exact[0];
            assert!(found.iter().zip(&exact).all(|(a, b)| (a - b - offset).abs() < 1e-6));
            assert!(
                iterate(&model, &pieces, load, 3).unwrap_err().to_string().contains("converge")
            );
        }
    }
}
