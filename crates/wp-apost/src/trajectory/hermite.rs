//! Cubic Hermite curves: Û through the displacements U with slopes W, and V̂ through W with slopes
//! Z = f − AU − BW. Their residual is derived here, once, for vectors and for stencils alike.
//! With any other Z, the residual gains the straight line through f − AU − BW − Z.

use std::ops::{Add, Mul};

use crate::gram::not_negative;
use crate::meter::{Meter, Residual};

/// The weights of the change of the value, and of the two slopes, at `time` in a step `k`.
pub(super) fn basis(time: f64, (start, end): (f64, f64), k: f64) -> [f64; 3] {
    let share = (time - start) / (end - start);
    let rise = share * share * (3.0 - 2.0 * share);
    [rise, k * share * (1.0 - share).powi(2), k * share * share * (share - 1.0)]
}

/// All that the residual depends on.
pub(super) struct Defects<T> {
    /// ΔW and ΔZ
    pub w_change: T,
    pub z_change: T,
    /// The trapezoidal defects ΔU/k − W̄ and ΔW/k − Z̄.
    pub u_defect: T,
    pub v_defect: T,
}

/// The pair (`u`, `v` + A `stiff` + B `damped`).
pub(super) struct Terms<T> {
    pub u: T,
    pub v: Option<T>,
    pub stiff: T,
    pub damped: T,
}

impl<T: Clone + Add<Output = T> + Mul<f64, Output = T>> Defects<T> {
    /// The residual's two pairs on a step `k`. [`integrate`] gives them their weights in time.
    pub fn pairs(self, k: f64) -> [Terms<T>; 2] {
        let Self { w_change, z_change, u_defect, v_defect } = self;
        [
            Terms {
                u: z_change.clone() * (-k / 2.0) + u_defect.clone() * -6.0,
                v: Some(v_defect.clone() * -6.0),
                stiff: w_change * (k / 2.0),
                damped: z_change * (k / 2.0),
            },
            Terms { u: v_defect.clone() * -k, v: None, stiff: u_defect * k, damped: v_defect * k },
        ]
    }
}

/// The weights of the two pairs at a `share` of the step.
pub(super) fn weights(share: f64) -> [f64; 2] {
    let bubble = share * (1.0 - share);
    [bubble, bubble * (1.0 - 2.0 * share)]
}

/// The residual, once `meter` has the Gram of the two pairs. It vanishes at both ends of the step.
pub(super) fn integrate(meter: &mut Meter) -> Residual {
    /// The means of the weights' absolute values.
    const MEANS: [f64; 2] = [1.0 / 6.0, 1.0 / 16.0];
    let integral = meter.integrate(0.0..1.0, weights);
    let gram = &meter.gram;
    let slips =
        MEANS.iter().zip(gram.drift).map(|(mean, it)| mean * not_negative(it).sqrt() / gram.scale);
    Residual { integral, doubt: gram.doubt(), slip: slips.sum(), split: None }
}
