//! Warns of a load that sets an undamped model adrift, which the energy norm cannot see.

use wp_fem::{Field, Model, Projection};
use wp_mesh::vector::{cross, difference, scaled};
use wp_time::Load;
use wp_time::vector::{add_scaled, dot};

use super::components::AXES;
use super::context::Context;
use super::survey::integral;
use super::unknowns::largest;

/// The share of the integral of the load's magnitude that may be left without a word.
const BALANCED: f64 = 0.01;

/// Supports that a rigid motion moves less than this leave it free.
const UNSUPPORTED: f64 = 1e-9;

/// `impulse` is the integral of the load over space and time, and that of its magnitude.
pub(super) fn warn(model: &Model, load: &Load, [net, gross]: [f64; 2], context: &mut Context<'_>) {
    let warning = match model.components() {
        1 if net.abs() > BALANCED * gross => {
            "the load has a non-zero mean, and no boundary holds or absorbs the solution, so its mean \
             value will drift; the energy norm, and so the bound, cannot see an error in that mean"
        }
        2.. if rigid_impulse(model, load, context.end) > BALANCED * gross => {
            "the load has a net force or torque that no boundary takes, so the body will drift; the \
             energy norm, and so the bound, cannot see an error in its rigid displacement"
        }
        _ => return,
    };
    context.warnings.push(warning.to_owned());
}

/// A rigid motion.
struct Motion {
    /// Of the translations along the axes, and the rotations about them.
    weights: Vec<f64>,
    /// How it would move the fixed dofs.
    held: Vec<f64>,
    impulse: f64,
}

/// About the largest impulse on a rigid motion that the supports leave free.
fn rigid_impulse(model: &Model, load: &Load, end: f64) -> f64 {
    let mut impulse = vec![0.0; model.unknowns()];
    let team = model.space().mesh().team();
    let dot = |x: &[f64], y: &[f64]| team.total(dot(x, y));
    load.terms().for_each(|(shape, signal)| shape.add_to(0, &mut impulse, integral(signal, end)));
    let [low, high] = model.space().mesh().bounding_box();
    let centre = [0, 1, 2].map(|axis| 0.5 * low[axis] + 0.5 * high[axis]);
    let reach = largest(difference(high, centre));
    let along = |motion: usize| {
        let at = move |point: [f64; 3]| match motion {
            0..3 => AXES[motion],
            _ => cross(AXES[motion - 3], scaled(difference(point, centre), reach.recip())),
        };
        let fields = [0, 1, 2].map(|axis| move |point: [f64; 3]| at(point)[axis]);
        let fields = &fields.each_ref().map(|it| it as &dyn Field)[..model.components()];
        let held = super::initial::fixed_values(model, fields).ok()?;
        let moved = model.project_components(Projection::Interpolate, fields).ok()?;
        let mut weights = vec![0.0; 6];
        weights[motion] = 1.0;
        Some(Motion { weights, held, impulse: dot(&moved, &impulse) })
    };
    let motions: &[usize] = if model.components() == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] };
    // Gram and Schmidt's method on the supports' displacements leaves the free combinations.
    let (mut resisted, mut most) = (Vec::<Motion>::new(), 0.0_f64);
    for mut motion in motions.iter().filter_map(|&motion| along(motion)) {
        for other in &resisted {
            let share = dot(&motion.held, &other.held) / dot(&other.held, &other.held);
            add_scaled(&mut motion.weights, -share, &other.weights);
            add_scaled(&mut motion.held, -share, &other.held);
            motion.impulse -= share * other.impulse;
        }
        let size = largest(motion.weights.iter().copied());
        if team.highest(largest(motion.held.iter().copied())) < UNSUPPORTED * size {
            most = most.max(motion.impulse.abs() / size);
        } else {
            resisted.push(motion);
        }
    }
    most
}
