//! The Hermite curves of a cosine method, and their residual, as stencils.
//!
//! The slopes of V̂ are the scheme's own accelerations, f − AU − BV. So both curves are stencils on
//! the levels, and the residual never needs K times a vector that has been through B.

use wp_time::internal::{Window, WindowStencil};

use super::stencil::{LevelStencil, Pair};
use crate::meter::{Meter, Residual};
use crate::sharp::Split;
use crate::trajectory::hermite::{self, Defects, Terms};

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

/// The residual's pairs: Hermite's two, then the mean and the change over the step of −B(W − V).
/// The scheme gives the defects without a subtraction that would cancel.
pub(super) fn residual_pairs(window: &Window<'_>) -> [Pair; 4] {
    let (k, a, [first, second]) =
        (window.step(), LevelStencil::acceleration, velocity_shifts(window));
    let (change, mean) = (a(1) - a(0), (a(0) + a(1)) * 0.5);
    let (shift_change, shift_mean) = (second - first, (first + second) * 0.5);
    let defects = Defects {
        w_change: mean * k + shift_change,
        z_change: change,
        u_defect: change * (k * (window.q - 0.25)) - shift_mean,
        v_defect: shift_change * k.recip(),
    };
    let [even, odd] = defects.pairs(k).map(|Terms { u, v, stiff, damped }| Pair {
        u,
        v: v.unwrap_or_default(),
        stiff,
        damped,
    });
    let absorbed = |shift: LevelStencil| Pair { damped: shift * -1.0, ..Pair::default() };
    [even, odd, absorbed(shift_mean), absorbed(shift_change)]
}

/// How many of those pairs need measuring. With q = ¼ there is no shift.
pub(super) fn pairs_in_use(q: f64, is_damped: bool) -> usize {
    match is_damped {
        false => 2,
        true if q == 0.25 => 1,
        true => 4,
    }
}

/// The residual on a step `k`, once `meter` has the Gram of the pairs in use. The last two are Bx
/// with x = V − W, which is most of the residual on an absorbing side, and which damping absorbs.
pub(super) fn integrate(meter: &mut Meter, k: f64) -> Residual {
    if meter.gram.pairs <= 2 {
        return hermite::integrate(meter);
    }
    let integral = meter.integrate(0.0..1.0, |share| {
        let [even, odd] = hermite::weights(share);
        [even, odd, 1.0, share - 0.5]
    });
    let (doubt, [_, _, mean, change, ..]) = (meter.gram.doubt(), meter.gram.absorbed);
    meter.gram.pairs = 2;
    let rest = hermite::integrate(meter);
    let absorbed = k.sqrt() * mean.hypot(change / 12.0_f64.sqrt());
    let split = Some(Split { rest: rest.integral, absorbed });
    Residual { integral, doubt: doubt.max(rest.doubt), split, ..rest }
}

/// Uⁿ⁺¹ − Uⁿ and the change of Newmark's velocity, given Vⁿ.
pub(super) fn changes(window: &Window<'_>, v: WindowStencil) -> [WindowStencil; 2] {
    let (k, q, a) = (window.step(), window.q, WindowStencil::acceleration);
    [v * k + (a(0) * (0.5 - q) + a(1) * q) * (k * k), (a(0) + a(1)) * (k / 2.0)]
}

/// Û and V̂ at `time`.
pub(super) fn at(window: &Window<'_>, time: f64) -> [WindowStencil; 2] {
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
    ]
}
