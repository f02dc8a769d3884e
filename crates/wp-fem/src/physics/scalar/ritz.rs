//! Solving for the Ritz projection's correction.

use super::coarse::CoarseSolve;
use super::pieces::{LoosePieces, held_nodes};
use super::residual;
use super::stiffness::Stiffness;
use crate::assembled::Csr;
use crate::cholesky::Factoriser;
use crate::discretisation::assemble::Assembler;
use crate::discretisation::rule::{add_scaled, dot};
use crate::discretisation::{Discretisation, projection_tolerance};
use crate::dofs::{FIXED, count_up};
use crate::field::{Field, largest};
use crate::{Error, Operator, Result};

const MOST_ITERATIONS: usize = 20_000;

/// What to add to the unknowns of `nodal`.
pub(crate) fn correction(
    system: &Discretisation,
    stiffness: &Stiffness,
    operator: Operator,
    field: &dyn Field,
    nodal: &[f64],
) -> Result<Vec<f64>> {
    let mesh = system.space.mesh();
    let pieces = LoosePieces::new(mesh, &system.boundaries);
    let mut correction = residual::of_stiffness(system, stiffness, field, nodal)?;
    system.add_up(&mut correction);
    let scale = system.team().highest(largest(&correction));
    if scale > 0.0 {
        correction.iter_mut().for_each(|entry| *entry /= scale);
        correction = if system.cut.is_none() && system.is_quickly_factorised() {
            solve_directly(system, &pieces, &correction)?
        } else {
            iterate(system, operator, &pieces, correction, MOST_ITERATIONS)?
        };
        correction.iter_mut().for_each(|entry| *entry *= scale);
    }
    if pieces.any() {
        // A lumped element's rule sees only the nodes, where the interpolant is right.
        let is_lumped = system.space.element().is_lumped();
        let missing = if is_lumped { Vec::new() } else { residual::of_mass(system, field, nodal)? };
        restore_means(system, &pieces, &missing, &mut correction);
    }
    if !correction.iter().all(|entry| entry.is_finite()) {
        return Err(Error::model("the Ritz projection overflows; the data are too large"));
    }
    Ok(correction)
}

fn solve_directly(
    system: &Discretisation,
    pieces: &LoosePieces,
    residual: &[f64],
) -> Result<Vec<f64>> {
    let mut row_of_node = vec![0; system.space.node_count()];
    held_nodes(system, pieces).for_each(|node| row_of_node[node as usize] = FIXED);
    let size = count_up(&mut row_of_node);
    let rows = system.dofs.gather(&system.space, 0..system.cell_count(), &row_of_node);
    let assembler = Assembler::new(size, system.width(), rows);
    let matrix = assembler.matrix(&|position, out| system.stiffness_matrix(position, out));
    let solver = Factoriser::default().factor(&Csr::from_sprs(matrix))?;

    let pairs = row_of_node.iter().zip(system.dofs.unknown_of_dof());
    let unknowns = pairs.filter(|&(&row, _)| row != FIXED).map(|(_, &unknown)| unknown as usize);
    let mut packed: Vec<f64> = unknowns.clone().map(|unknown| residual[unknown]).collect();
    solver.solve(&mut packed, &mut Vec::new());
    let mut solution = vec![0.0; residual.len()];
    unknowns.zip(packed).for_each(|(unknown, value)| solution[unknown] = value);
    Ok(solution)
}

/// Conjugate gradients, preconditioned by K's diagonal plus, on one rank, a coarse solve.
fn iterate(
    system: &Discretisation,
    mut operator: Operator,
    pieces: &LoosePieces,
    mut residual: Vec<f64>,
    most_iterations: usize,
) -> Result<Vec<f64>> {
    let team = system.team();
    let tolerance = projection_tolerance(!team.is_alone() && system.is_quickly_factorised());
    let mut coarse = if team.is_alone() { CoarseSolve::new(system, pieces)? } else { None };
    let mut inverse_diagonal = system.whole_stiffness_diagonal();
    inverse_diagonal.iter_mut().for_each(|entry| *entry = entry.recip());
    if pieces.any() {
        balance(system, pieces, &inverse_diagonal, &mut residual);
    }
    let [mut solution, mut direction, mut work] = [(); 3].map(|()| vec![0.0; residual.len()]);
    let (mut first, mut previous) = (None, f64::INFINITY);
    for _ in 0..most_iterations {
        let scaled = residual.iter().zip(&inverse_diagonal).map(|(entry, inverse)| entry * inverse);
        work.iter_mut().zip(scaled).for_each(|(out, entry)| *out = entry);
        if let Some(coarse) = &mut coarse {
            coarse.add(&residual, &mut work);
        }
        let energy = team.total(dot(&residual, &work));
        if energy <= tolerance * tolerance * *first.get_or_insert(energy) {
            return Ok(solution);
        }
        let kept = energy / previous;
        direction.iter_mut().zip(&work).for_each(|(old, new)| *old = new + kept * *old);
        operator.apply([0.0, 0.0, 1.0], &direction, &mut work);
        let step = energy / team.total(dot(&direction, &work));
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

/// The piece of each unknown.
fn pieces_of_unknowns(system: &Discretisation, pieces: &LoosePieces) -> Vec<u32> {
    let mut of_unknown = vec![0; system.dofs.unknowns()];
    for (position, &cell) in system.space.cell_order().iter().enumerate() {
        let piece = pieces.of_cell(system.space.mesh(), cell as usize) as u32;
        let nodes = system.space.nodes_at(position).iter();
        nodes
            .filter_map(|&node| system.dofs.unknown(node as usize))
            .for_each(|at| of_unknown[at] = piece);
    }
    of_unknown
}

/// Removes the net force that rounding leaves on each loose piece, which no solution could balance.
fn balance(
    system: &Discretisation,
    pieces: &LoosePieces,
    inverse_diagonal: &[f64],
    residual: &mut [f64],
) {
    let of_unknown = pieces_of_unknowns(system, pieces);
    let mut sums = vec![[0.0; 2]; pieces.is_loose.len()];
    for (unknown, &piece) in of_unknown.iter().enumerate() {
        sums[piece as usize][0] += residual[unknown];
        sums[piece as usize][1] += inverse_diagonal[unknown].recip();
    }
    system.team().sum(sums.as_flattened_mut());
    for (unknown, &piece) in of_unknown.iter().enumerate() {
        if pieces.is_loose[piece as usize] {
            let [force, stiffness] = sums[piece as usize];
            residual[unknown] -= force / (stiffness * inverse_diagonal[unknown]);
        }
    }
}

/// Shifts each loose piece so that ∫ m × `correction` is the sum of `missing` over it.
fn restore_means(
    system: &Discretisation,
    pieces: &LoosePieces,
    missing: &[f64],
    correction: &mut [f64],
) {
    let of_unknown = pieces_of_unknowns(system, pieces);
    let masses = system.lumped_mass();
    let mut sums = vec![[0.0; 2]; pieces.is_loose.len()];
    for (unknown, &piece) in of_unknown.iter().enumerate() {
        let wanted = missing.get(unknown).unwrap_or(&0.0);
        sums[piece as usize][0] += wanted - masses[unknown] * correction[unknown];
        sums[piece as usize][1] += masses[unknown];
    }
    system.team().sum(sums.as_flattened_mut());
    for (entry, &piece) in correction.iter_mut().zip(&of_unknown) {
        if pieces.is_loose[piece as usize] {
            let [lacking, mass] = sums[piece as usize];
            *entry += lacking / mass;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use wp_mesh::{Element, Mesh, Space};

    use super::*;
    use crate::physics::scalar::Scalar;

    #[test]
    fn few_iterations_reach_the_direct_solution_on_any_mesh() {
        for n in [8, 64] {
            let space = Space::new(Mesh::unit_square(n).unwrap(), Element::lumped(2)).unwrap();
            let scalar = Arc::new(Scalar::new(&space, Vec::new(), vec![0; 2 * n * n]).unwrap());
            let system = Discretisation::new(space, scalar.clone(), Vec::new(), &[], usize::MAX);
            let system = &Arc::new(system.unwrap());
            let (operator, pieces) =
                (system.operator(false), LoosePieces::new(system.space.mesh(), &[]));
            let zeros = vec![0.0; system.dofs.unknowns()];
            let field = |[x, y, _]: [f64; 3]| (3.0 * x + y * y).sin();
            let load = residual::of_stiffness(system, &scalar.stiffness, &field, &zeros).unwrap();
            let exact = solve_directly(system, &pieces, &load).unwrap();
            let found = iterate(system, operator.clone(), &pieces, load.clone(), 40).unwrap();
            let offset = found[0] - exact[0];
            assert!(found.iter().zip(&exact).all(|(a, b)| (a - b - offset).abs() < 1e-6));
            assert!(
                iterate(system, operator.clone(), &pieces, load, 3)
                    .unwrap_err()
                    .to_string()
                    .contains("converge")
            );
        }
    }
}
