use wp_time::{Blend, Window};

use super::residual::velocity_shifts;
use crate::residual::Mixture;

/// Û = `displacement` and V̂ = `velocity` + B `damped_velocity` at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reconstruction {
    pub displacement: Blend,
    pub velocity: Blend,
    pub damped_velocity: Blend,
}

impl Reconstruction {
    pub fn at(window: &Window<'_>, time: f64) -> Self {
        let ((start, end), k, q, a) =
            (window.times(), window.step(), window.q, Blend::acceleration);
        let (u, v) = window.node();
        let [shift0, shift1] = velocity_shifts(window).map(blend);
        let u_change = v * k + (a(0) * (0.5 - q) + a(1) * q) * (k * k);
        let (w0, w_change) = (v + shift0, (a(0) + a(1)) * (k / 2.0) + shift1 - shift0);

        let share = (time - start) / (end - start);
        let rise = share * share * (3.0 - 2.0 * share);
        let (slope0, slope1) =
            (k * share * (1.0 - share).powi(2), k * share * share * (share - 1.0));
        Self {
            displacement: u + u_change * rise + w0 * slope0 + (w0 + w_change) * slope1,
            velocity: w0 + w_change * rise + a(0) * slope0 + a(1) * slope1,
            damped_velocity: shift0 * -slope0 - shift1 * slope1,
        }
    }
}

fn blend(mixture: Mixture) -> Blend {
    let terms = (-1..).zip(mixture.accelerations);
    terms.fold(Blend::default(), |sum, (level, weight)| sum + Blend::acceleration(level) * weight)
}
