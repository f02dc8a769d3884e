//! A run with the total bound, beside its true error against an equation's exact solution.

use wp_fem::Field;
use wp_problem::Simulation;
use wp_problem::summary::Summary;

use crate::Result;

/// ∂u/∂x, ∂u/∂y, ∂u/∂z and u′, at a point and a time.
pub type Exact<'a> = dyn Fn([f64; 3], f64) -> [f64; 4] + Sync + 'a;

/// The summary, and the largest error of the problem's snapshots in the energy norm.
pub fn run(simulation: Simulation, exact: &Exact<'_>) -> Result<(Summary, f64)> {
    let model = simulation.shared_model().ok_or("the problem has no mesh")?;
    let (results, mut largest) = (simulation.run_with(&mut ())?, 0.0_f64);
    for snapshot in results.snapshots() {
        let [x, y, z, rate] = [0, 1, 2, 3].map(|part| move |at| exact(at, snapshot.time())[part]);
        let fields = [([&x as &dyn Field, &y, &z], &rate as &dyn Field)];
        let state = [snapshot.displacement(), snapshot.velocity()];
        largest = largest.max(model.energy_distance_by_components(state, &fields)?);
    }
    Ok((results.summary().clone(), largest))
}
