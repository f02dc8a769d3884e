use wp_time::Window;

use crate::residual::{MAX_PAIRS, Mixture, Pair};

/// W − V at the two ends of the step: (q/2 − ⅛) κ² times the slope of the parabola through three
/// neighbouring accelerations. This shift turns the residual along the phase error, so that the
/// bound grows just as fast as the error does.
pub(crate) fn velocity_shifts(window: &Window<'_>) -> [Mixture; 2] {
    let (n, grid, k) = (window.n, window.grid, window.step());
    let change = |from: isize| Mixture::acceleration(from + 1) - Mixture::acceleration(from);
    let here = change(0);
    let before = (n > 0).then(|| (grid.step(n - 1), change(-1)));
    let after = (n + 1 < grid.steps()).then(|| (grid.step(n + 1), change(1)));
    // The neighbouring step across the node if there is one, and otherwise that on the far side.
    let shift = |across: Option<(f64, Mixture)>, far: Option<(f64, Mixture)>| match (across, far) {
        (Some((h, there)), _) => (here * (h * h) + there * (k * k)) * (1.0 / (h + k)),
        (None, Some((h, there))) => (here + (here - there * (k / h)) * (k / (h + k))) * k,
        (None, None) => here * k,
    };
    [shift(before, after), shift(after, before)].map(|shift| shift * (window.q / 2.0 - 0.125))
}

/// The residual's two pairs, which [`weights`] multiply.
///
/// With the trapezoidal defects D_U = ΔU/k − W̄ and D_V = ΔW/k − Z̄, they are
/// (−kΔZ/2 − 6D_U, −6D_V + k(BΔZ + AΔW)/2) and k(−D_V, BD_V + AD_U).
pub(crate) fn pairs(window: &Window<'_>) -> [Pair; 2] {
    let (k, a, [first, second]) = (window.step(), Mixture::acceleration, velocity_shifts(window));
    let (change, mean) = (a(1) - a(0), (a(0) + a(1)) * 0.5);
    let (shift_change, shift_mean) = (second - first, (first + second) * 0.5);
    // ΔZ = change − B shift_change, and k D_V = shift_change + kB shift_mean.
    let defect = change * (k * (window.q - 0.25)) - shift_mean;
    [
        Pair {
            u: [change * (-k / 2.0) - defect * 6.0, shift_change * (k / 2.0)],
            v: [
                shift_change * (-6.0 / k),
                change * (k / 2.0) - shift_mean * 6.0,
                shift_change * (-k / 2.0),
            ],
            v_stiff: (mean * k + shift_change) * (k / 2.0),
        },
        Pair {
            u: [shift_change * -1.0, shift_mean * -k],
            v: [Mixture::default(), shift_change, shift_mean * k],
            v_stiff: defect * k,
        },
    ]
}

/// The residual vanishes at both ends of a step.
pub(crate) fn weights(share: f64) -> [f64; MAX_PAIRS] {
    let bubble = share * (1.0 - share);
    [bubble, bubble * (1.0 - 2.0 * share), 0.0]
}

/// The means of the [`weights`]' absolute values.
pub(crate) const MEAN_WEIGHTS: [f64; 2] = [1.0 / 6.0, 1.0 / 16.0];
