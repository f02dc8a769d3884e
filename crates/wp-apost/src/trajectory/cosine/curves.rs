//! The Hermite curves of a cosine method, and their residual, as stencils.

use std::ops::{Add, Mul};

use wp_time::internal::{Window, WindowStencil};

use super::stencil::{LevelStencil, Pair};
use crate::trajectory::hermite::{self, Defects};

/// W − V at the two ends of the step: (q/2 − ⅛) κ² times the slope of the parabola through three
/// neighbouring accelerations. This shift turns the residual along the phase error, so that the
/// bound grows just as fast as the error does.
pub(super) fn velocity_shifts(window: &Window<'_>) -> [LevelStencil; 2] {
    let (n, grid, k) = (window.n, window.grid, window.step());
    let change =
        |from: isize| LevelStencil::acceleration(from + 1) - LevelStencil::acceleration(from);
    let here = change(0);
    let before = (n > 0).then(|| (grid.step(n - 1), change(-1)));
    let after = (n + 1 < grid.steps()).then(|| (grid.step(n + 1), change(1)));
    // The neighbouring step across the node if there is one, and otherwise that on the far side.
    let shift =
        |across: Option<(f64, LevelStencil)>, far: Option<(f64, LevelStencil)>| match (across, far)
        {
            (Some((h, there)), _) => (here * (h * h) + there * (k * k)) * (1.0 / (h + k)),
            (None, Some((h, there))) => (here + (here - there * (k / h)) * (k / (h + k))) * k,
            (None, None) => here * k,
        };
    [shift(before, after), shift(after, before)].map(|shift| shift * (window.q / 2.0 - 0.125))
}

/// The first stencil, plus B times the second.
#[derive(Clone, Copy)]
struct WithDamping(LevelStencil, LevelStencil);

impl Add for WithDamping {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Mul<f64> for WithDamping {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// The residual's two pairs. The scheme gives its defects without a subtraction that would cancel.
pub(super) fn residual_pairs(window: &Window<'_>) -> [Pair; 2] {
    let (k, a, [first, second]) =
        (window.step(), LevelStencil::acceleration, velocity_shifts(window));
    let (change, mean, zero) = (a(1) - a(0), (a(0) + a(1)) * 0.5, LevelStencil::default());
    let (shift_change, shift_mean) = (second - first, (first + second) * 0.5);
    let defects = Defects {
        w_change: WithDamping(mean * k + shift_change, zero),
        z_change: WithDamping(change, shift_change * -1.0),
        u_defect: WithDamping(change * (k * (window.q - 0.25)) - shift_mean, zero),
        v_defect: WithDamping(shift_change * k.recip(), shift_mean),
    };
    defects.pairs(k).map(|terms| {
        let v = terms.v.unwrap_or(WithDamping(zero, zero));
        Pair {
            u: [terms.u.0, terms.u.1],
            v: [v.0, v.1 + terms.damped.0, terms.damped.1],
            v_stiff: terms.stiff.0,
        }
    })
}

/// Uⁿ⁺¹ − Uⁿ and the change of Newmark's velocity, given Vⁿ.
pub(super) fn changes(window: &Window<'_>, v: WindowStencil) -> [WindowStencil; 2] {
    let (k, q, a) = (window.step(), window.q, WindowStencil::acceleration);
    [v * k + (a(0) * (0.5 - q) + a(1) * q) * (k * k), (a(0) + a(1)) * (k / 2.0)]
}

/// The curves at `time`, in the order of [`Curve`](crate::trajectory::Curve).
pub(super) fn at(window: &Window<'_>, time: f64) -> [WindowStencil; 3] {
    let ((u, v), a) = (window.node(), WindowStencil::acceleration);
    let [shift0, shift1] = velocity_shifts(window).map(|shift| {
        let terms = (-1..).zip(shift.accelerations);
        terms.fold(WindowStencil::default(), |sum, (level, weight)| sum + a(level) * weight)
    });
    let [u_change, v_change] = changes(window, v);
    let (w0, w_change) = (v + shift0, v_change + shift1 - shift0);
    let [rise, slope0, slope1] = hermite::basis(time, window.times(), window.step());
    [
        u + u_change * rise + w0 * slope0 + (w0 + w_change) * slope1,
        w0 + w_change * rise + a(0) * slope0 + a(1) * slope1,
        shift0 * -slope0 - shift1 * slope1,
    ]
}
