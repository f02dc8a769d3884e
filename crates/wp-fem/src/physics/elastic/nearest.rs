//! What a displacement on the nodes lacks of being the nearest to a field, in K or in M.

use std::ops::Range;

use wp_mesh::vector::scaled;

use super::Elastic;
use crate::discretisation::coefficient::CellCoefficient;
use crate::discretisation::rule::{Rule, add_scaled, dot};
use crate::discretisation::sampler::Sampler;
use crate::discretisation::shapes::{
    by_coordinates, gather_along, shape_gradient, strain_geometries,
};
use crate::discretisation::{Discretisation, projection_tolerance};
use crate::field::{Field, Samples, largest};
use crate::tensor::AXES;
use crate::{Error, Operator, Result};

/// By then only long waves are left, of which an interpolant's error has little.
const MOST_ITERATIONS: usize = 500;
/// In place of the direct solve that one rank would make.
const MOST_FOR_A_SOLVE: usize = 20_000;

/// The `fields` less the `nodal` displacement at the points `at`: by component, cell and point.
fn misses(
    system: &Discretisation,
    fields: &[&dyn Field],
    nodal: &[f64],
    chunk: Range<usize>,
    (at, sampler): (&[[f64; 4]], &Sampler),
) -> Result<Vec<Vec<f64>>> {
    let (space, mut own) = (&system.space, vec![0.0; system.space.basis().len()]);
    let mut found = Vec::new();
    let of_component = |(field, axis): (&&dyn Field, [f64; 3])| {
        let cells = &space.cell_order()[chunk.clone()];
        let mut misses = Samples::on_cells(*field, space.mesh(), cells, at).finite()?;
        for (position, misses) in chunk.clone().zip(misses.chunks_mut(at.len())) {
            gather_along(space.nodes_at(position), nodal, &axis[..fields.len()], &mut own);
            sampler.values(&own, &mut found);
            add_scaled(misses, -1.0, &found);
        }
        Ok(misses)
    };
    fields.iter().zip(AXES).map(of_component).collect()
}

/// ∫ ρ (f − u)·φᵢ, by the rule of M.
pub(crate) fn mass_residual(
    system: &Discretisation,
    fields: &[&dyn Field],
    nodal: &[f64],
) -> Result<Vec<f64>> {
    let (rule, basis) = (&system.mass_rule, system.space.basis());
    let (sampler, points) = (Sampler::new(basis, &rule.points), rule.points.len());
    system.cell_forces(&|chunk, forces| {
        let misses = misses(system, fields, nodal, chunk.clone(), (&rule.points, &sampler))?;
        let mut load = vec![0.0; basis.len()];
        for (component, mut misses) in misses.into_iter().enumerate() {
            let of_cells = misses.chunks_mut(points).zip(forces.chunks_mut(system.width()));
            for (position, (miss, forces)) in chunk.clone().zip(of_cells) {
                let mass = system.mass.at(position);
                miss.iter_mut().enumerate().for_each(|(point, miss)| *miss *= mass.at(point));
                system.write_cell_load(position, CellCoefficient::AtPoints(miss), &mut load);
                let own = forces[component..].iter_mut().step_by(fields.len());
                own.zip(&load).for_each(|(force, load)| *force = *load);
            }
        }
        Ok(())
    })
}

/// ∫ σ(f − u) : ∇φᵢ, with f interpolated to a higher degree, so that only its values are needed.
fn stiffness_residual(
    system: &Discretisation,
    elastic: &Elastic,
    fields: &[&dyn Field],
    nodal: &[f64],
) -> Result<Vec<f64>> {
    let (space, basis) = (&system.space, system.space.basis());
    let degree = (space.element().degree() + 2).max(basis.polynomial_degree());
    let fine = basis.finer(degree).expect("it is at most two above the element's");
    let gauss =
        basis.line().is_none().then(|| Rule::gauss(basis, degree + basis.polynomial_degree() - 2));
    let rule = gauss.as_ref().unwrap_or(&system.mass_rule);
    let [own, finer] = [basis, &fine].map(|basis| Sampler::new(basis, &rule.points));
    let at_fine_nodes = Sampler::new(basis, fine.nodes());
    system.cell_forces(&|chunk, forces| {
        let misses = misses(system, fields, nodal, chunk.clone(), (fine.nodes(), &at_fine_nodes))?;
        let (cells, mut slopes) =
            (&space.cell_order()[chunk.clone()], vec![Vec::new(); fields.len()]);
        elastic.solids.visit_moduli(space.mesh(), cells, &rule.points, &mut |place, moduli| {
            for (slopes, misses) in slopes.iter_mut().zip(&misses) {
                finer.slopes(&misses[place * fine.len()..][..fine.len()], slopes);
            }
            let geometries = strain_geometries(space, chunk.start + place, &own);
            for (point, (geometry, weight)) in
                geometries.iter().cycle().zip(&rule.weights).enumerate()
            {
                let mut gradients = [[0.0; 3]; 3];
                for (row, slopes) in gradients.iter_mut().zip(&slopes) {
                    *row =
                        scaled(shape_gradient(geometry, &slopes[point]), weight * geometry.size());
                }
                for (fluxes, row) in slopes.iter_mut().zip(moduli.at(point).stress(&gradients)) {
                    fluxes[point] = by_coordinates(geometry, row);
                }
            }
            let forces = &mut forces[place * system.width()..][..system.width()];
            for (component, fluxes) in slopes.iter().enumerate() {
                own.add_work(fluxes, &mut forces[component..], fields.len());
            }
        })
    })
}

/// What to add to the unknowns of `nodal` for the Ritz projection.
pub(crate) fn ritz_correction(
    system: &Discretisation,
    elastic: &Elastic,
    operator: Operator,
    fields: &[&dyn Field],
    nodal: &[f64],
) -> Result<Vec<f64>> {
    let mut correction = stiffness_residual(system, elastic, fields, nodal)?;
    system.add_up(&mut correction);
    let scale = system.team().highest(largest(&correction));
    if scale == 0.0 {
        return Ok(correction);
    }
    correction.iter_mut().for_each(|entry| *entry /= scale);
    let is_direct = operator.is_stiffness_definite() && system.is_quickly_factorised();
    match (is_direct && system.cut.is_none()).then(|| operator.factor([0.0, 0.0, 1.0])) {
        Some(Ok(solver)) => solver.solve(&mut correction, &mut Vec::new()),
        _ => correction = iterate(system, operator, correction, is_direct && system.cut.is_some()),
    }
    correction.iter_mut().for_each(|entry| *entry *= scale);
    match correction.iter().all(|entry| entry.is_finite()) {
        true => Ok(correction),
        false => Err(Error::model("the Ritz projection overflows; the data are too large")),
    }
}

/// Conjugate gradients, each step of which comes nearer in K.
fn iterate(
    system: &Discretisation,
    mut operator: Operator,
    mut residual: Vec<f64>,
    is_for_solve: bool,
) -> Vec<f64> {
    let (team, tolerance) = (system.team(), projection_tolerance(is_for_solve));
    let (diagonal, width) = (system.whole_stiffness_diagonal(), residual.len());
    let [mut solution, mut direction, mut product] = [(); 3].map(|()| vec![0.0; width]);
    let size =
        |residual: &[f64]| team.total(residual.iter().zip(&diagonal).map(|(r, k)| r / k * r).sum());
    let (first, mut previous): (f64, _) = (size(&residual), f64::INFINITY);
    for _ in 0..if is_for_solve { MOST_FOR_A_SOLVE } else { MOST_ITERATIONS } {
        let now = size(&residual);
        for ((direction, residual), k) in direction.iter_mut().zip(&residual).zip(&diagonal) {
            *direction = residual / k + now / previous * *direction;
        }
        operator.apply([0.0, 0.0, 1.0], &direction, &mut product);
        let step = now / team.total(dot(&direction, &product));
        if now <= tolerance * tolerance * first || !(step > 0.0 && step.is_finite()) {
            break;
        }
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut residual, -step, &product);
        previous = now;
    }
    solution
}
