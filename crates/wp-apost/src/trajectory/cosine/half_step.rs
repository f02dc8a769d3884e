//! The paper's residuals in terms of accelerations. On the half step next to a node, h is the
//! distance from that node in steps.

use std::ops::Range;

use wp_time::Formulation;
use wp_time::internal::Window;

use super::stencil::{LevelStencil, Pair};
use crate::gram::Gram;

/// The half of a step next to its first node (0) or its second (1).
#[derive(Clone, Copy)]
pub(super) struct HalfStep {
    node: isize,
    k: f64,
    q: f64,
    second_formulation: bool,
}

fn second_difference(of: fn(isize) -> LevelStencil, at: isize) -> LevelStencil {
    of(at + 1) - of(at) * 2.0 + of(at - 1)
}

impl HalfStep {
    pub fn both(window: &Window<'_>, formulation: Formulation) -> [Self; 2] {
        let second_formulation = formulation == Formulation::Second;
        [0, 1].map(|node| Self { node, k: window.step(), q: window.q, second_formulation })
    }

    pub fn shares(self) -> Range<f64> {
        self.node as f64 / 2.0..(self.node + 1) as f64 / 2.0
    }

    /// 1, h and h² at a share of the step.
    pub fn weights(self, share: f64) -> [f64; 3] {
        let h = (share - self.node as f64).abs();
        [1.0, h, h * h]
    }

    /// (Vⁿ⁺½ − Vⁿ⁻½)/k
    fn kick(self, node: isize) -> LevelStencil {
        let smoothed =
            if self.second_formulation { LevelStencil::force } else { LevelStencil::acceleration };
        LevelStencil::acceleration(node) + second_difference(smoothed, node) * self.q
    }

    /// Û'' on the step.
    fn mean_kick(self) -> LevelStencil {
        (self.kick(0) + self.kick(1)) * 0.5
    }

    /// k V̂'' on this half.
    fn jerk(self) -> LevelStencil {
        (LevelStencil::acceleration(self.node + 1) - LevelStencil::acceleration(self.node - 1))
            * 0.5
    }

    /// (R₂, R₁ + R_f), less the load's departure from a straight line, by powers of h.
    pub fn pairs(self) -> [Pair; 3] {
        let Self { node, k, q, .. } = self;
        let (a, f) = (LevelStencil::acceleration, LevelStencil::force);
        let (bent_a, bent_f) = (second_difference(a, node), second_difference(f, node));
        let kick_change = self.kick(1) - self.kick(0);
        // A δ²U = δ²f − δ²a, and likewise for the first difference.
        let (weight, shift) = if self.second_formulation {
            (0.25, (f(1) - f(0) - a(1) + a(0)) * (q * k))
        } else {
            (0.25 - q, LevelStencil::default())
        };
        let rho_u = (bent_f - bent_a) * weight + bent_f * q;
        let rho_v = kick_change * (-k / 4.0) - shift;
        // Û − U₁ = (h/2 − ¼) δ²U + k² (h² − h)/2 · Û''
        let (bent_u, curvature) = ((a(node) + bent_a * q) * (k * k), self.mean_kick() * (k * k));
        [
            Pair::undamped(self.jerk() * (-k / 8.0) - rho_v, rho_u * -1.0, bent_u * 0.25),
            Pair::undamped(kick_change * (-k / 2.0), bent_f * 0.5, (curvature - bent_u) * 0.5),
            Pair::undamped(self.jerk() * (k / 2.0), LevelStencil::default(), curvature * -0.5),
        ]
    }

    /// (0, v₀ − V̂(0)), for the first half of the first step.
    pub fn initial_error(self) -> Pair {
        let force_slope = (LevelStencil::force(1) - LevelStencil::force(-1)) * 0.5;
        let mean_excess = if self.second_formulation { force_slope } else { self.jerk() } * self.q;
        Pair::velocity((self.jerk() * 0.125 - mean_excess) * self.k)
    }

    /// (Û − U, V̂ − V) is (h² − h) times the first and (h² − ¼) times the second.
    pub fn gap_pairs(self) -> [Pair; 2] {
        let zero = LevelStencil::default();
        let displacement = Pair::undamped(self.mean_kick() * (self.k * self.k / 2.0), zero, zero);
        [displacement, Pair::velocity(self.jerk() * (self.k / 2.0))]
    }
}

/// An upper bound on the largest norm of the gap, given the Gram of its pairs.
pub(super) fn largest_gap(gram: &Gram) -> f64 {
    const PARTS: u32 = 256;
    // The first weight grows with h and the second shrinks.
    let on_part = |part: u32| {
        let [near, far] = [part, part + 1].map(|end| 0.5 * f64::from(end) / f64::from(PARTS));
        (far * far - far).powi(2) * gram.norm_squared(0)
            + (near * near - 0.25).powi(2) * gram.norm_squared(1)
    };
    (0..PARTS).map(on_part).fold(0.0, f64::max).sqrt() / gram.scale
}
