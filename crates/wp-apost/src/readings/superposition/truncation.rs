//! How far a superposition is from the exact solution.
//!
//! Its error is driven by w y(t), where y is a sum over the modes that cancels to many digits, and
//! by what each mode leaves across w. The error's derivative is driven by their derivatives.

use num_complex::Complex64 as Complex;
use wp_time::vector::dot;

use super::oscillators::{ByOrder, Drive, Oscillators, REACH, TERMS};
use super::residual::Mode;
use crate::readings::polynomial::stretch;

/// A part of a piece is at least this share of the time since the piece began, and of the piece.
const SHORTEST_PART: [f64; 2] = [0.125, 1e-9];

/// The energy that a force w y(t) can give: at most the least of these times ∫|y| and √∫y².
#[derive(Clone, Copy, Debug)]
pub(super) struct Gains(pub [f64; 2]);

/// What holds at all times of the run.
#[derive(Debug)]
pub(super) struct Truncation {
    /// Bounds on the energy norm of the error, and of its derivative.
    pub energies: [f64; 2],
    /// Of each mode: the size of its terms, and how far its computed values may be off.
    pub sizes: ByOrder,
    pub errors: ByOrder,
    /// The integral and the largest value of the signal's magnitude.
    pub signal: [f64; 2],
}

impl Truncation {
    /// Takes `oscillators` from their first piece to their last. `modes` are theirs, with their
    /// shares, and are numbered from `first`.
    pub fn new(
        oscillators: &mut Oscillators,
        modes: &[(Mode, f64)],
        first: usize,
        gains: Gains,
        end: f64,
    ) -> Self {
        let blank = || -> ByOrder { std::array::from_fn(|_| vec![0.0; first + modes.len()]) };
        let mut this =
            Self { energies: [0.0; 2], sizes: blank(), errors: blank(), signal: [0.0; 2] };
        let mut forces = [0, 1].map(|order| Force::new(oscillators, modes, first, order));
        let (mut ends, mut ceilings, mut across) = ([blank(), blank()], blank(), [0.0; 2]);
        let mut largest = vec![[0.0; 2]; oscillators.roots.len()];
        loop {
            let piece = oscillators.piece;
            let (length, signal) = (piece.to - piece.from, piece.fit.ceiling() + piece.error);
            this.signal = [this.signal[0] + length * signal, this.signal[1].max(signal)];
            ends.iter_mut().chain([&mut ceilings]).flatten().for_each(|it| it[first..].fill(0.0));
            oscillators.add_values(piece.from, &mut ends[0]);
            oscillators.add_values(piece.to, &mut ends[1]);
            oscillators.add_bends(piece.from, piece.to, &mut ceilings);
            for (root, [size, error]) in oscillators.roots.iter().zip(&mut largest) {
                (*size, *error) = (root.size.max(*size), root.error.max(*error));
                (0..3)
                    .for_each(|k| ceilings[k][root.mode] += root.weights[k].l1_norm() * root.error);
            }
            for (at, (mode, share)) in (first..).zip(modes) {
                let [q, rate, change] = [0, 1, 2]
                    .map(|k| ceilings[k][at] + ends[0][k][at].abs().max(ends[1][k][at].abs()));
                across[0] += length * dot(&mode.across, &[q, rate]);
                across[1] += length * dot(&mode.across, &[rate, change + share.abs() * signal]);
            }
            for (force, across) in forces.iter_mut().zip(across) {
                force.add_piece(
                    oscillators,
                    across / (gains.0[0] * end).min(gains.0[1] * end.sqrt()),
                );
            }
            if !oscillators.next_piece() {
                break;
            }
        }
        for (root, [size, error]) in oscillators.roots.iter().zip(largest) {
            for (k, weight) in root.weights.into_iter().enumerate() {
                this.sizes[k][root.mode] += weight.l1_norm() * size;
                this.errors[k][root.mode] += weight.l1_norm() * error;
            }
        }
        for (order, force) in forces.iter().enumerate() {
            let [plain, damped] = [0, 1].map(|norm| gains.0[norm] * force.norms[norm]);
            this.energies[order] = plain.min(damped) + across[order];
        }
        // The force at t = 0 is the error's first acceleration.
        if !matches!(oscillators.drive, Drive::Load(_)) {
            let part = usize::from(matches!(oscillators.drive, Drive::Velocity));
            let [along, rounding] = sum_along(modes, part);
            let across = modes.iter().map(|(mode, share)| (share * mode.across[part]).abs());
            this.energies[1] += gains.0[0] * (along.abs() + rounding) + across.sum::<f64>();
        }
        this
    }
}

/// The sum of the modes' shares times one of their multiples of w, and its rounding.
fn sum_along(modes: &[(Mode, f64)], part: usize) -> [f64; 2] {
    let terms = modes.iter().map(|(mode, share)| share * mode.along[part]);
    let size: f64 = terms.clone().map(f64::abs).sum();
    [terms.sum(), (modes.len() + 2) as f64 * f64::EPSILON * size]
}

/// y or y', and its norms so far.
struct Force {
    /// On each root, with the size of the weight's terms.
    weights: Vec<(Complex, f64)>,
    /// On the signal, with its rounding.
    on_signal: [f64; 2],
    /// At least ∫|y| and √∫y².
    norms: [f64; 2],
}

impl Force {
    fn new(oscillators: &Oscillators, modes: &[(Mode, f64)], first: usize, order: usize) -> Self {
        let weights = oscillators.roots.iter().map(|root| {
            let along = modes[root.mode - first].0.along;
            let [stiff, damped] = [0, 1].map(|part| root.weights[order + part] * along[part]);
            (stiff + damped, stiff.l1_norm() + damped.l1_norm())
        });
        let on_signal = if order == 1 { sum_along(modes, 1) } else { [0.0; 2] };
        Self { weights: weights.collect(), on_signal, norms: [0.0; 2] }
    }

    /// The transients cancel only in their sum, so the piece is cut into parts on which all that
    /// matter are polynomials too. A y of the size `negligible` does not matter.
    fn add_piece(&mut self, oscillators: &Oscillators, negligible: f64) {
        let Oscillators { piece, roots, .. } = oscillators;
        let ([direct, doubt], length) = (self.on_signal, piece.to - piece.from);
        let rounding = (roots.len() + 4 * TERMS) as f64 * f64::EPSILON;
        let (mut steady, mut slack) = ([0.0; TERMS], 0.0);
        steady.iter_mut().zip(piece.fit.0).for_each(|(sum, term)| *sum = direct * term);
        slack += (direct.abs() + doubt) * piece.error
            + (rounding * direct.abs() + doubt) * piece.fit.size();
        for (root, (weight, size)) in roots.iter().zip(&self.weights) {
            steady.iter_mut().zip(root.terms()).for_each(|(sum, term)| *sum += (weight * term).re);
            // A transient's series has terms e² times as large.
            slack += size * (root.error + rounding * (root.size + 8.0 * root.transient.l1_norm()));
        }
        let first_fast = roots.partition_point(|root| root.speed * length <= REACH);
        let so_far = self.norms[1] / piece.to.sqrt();
        let (mut from, mut transients) = (0.0, Vec::new());
        while from < 1.0 {
            transients.clear();
            let fast = roots.iter().zip(&self.weights).skip(first_fast);
            transients.extend(fast.map(|(root, weight)| {
                (weight.0 * root.transient_at(from), root.exponent, root.speed * length)
            }));
            let mut allowed = (0.5 * so_far).max(0.5 * negligible).max(slack);
            let (mut to, mut rest) = (1.0, 0.0);
            while let Some(&(size, exponent, reach)) =
                transients.last().filter(|it| it.2 * (1.0 - from) > REACH)
            {
                let norm =
                    size.l1_norm() * (1.0 - from).min((2.0 * exponent.re.abs()).recip()).sqrt();
                if rest + norm > allowed {
                    if REACH / reach >= (SHORTEST_PART[0] * from).max(SHORTEST_PART[1]) {
                        to = (from + REACH / reach).min(1.0);
                        break;
                    }
                    allowed = 2.0 * (rest + norm);
                }
                rest += norm;
                transients.pop();
            }
            let mut part = steady;
            stretch(&mut part, from, to);
            for &(mut term, exponent, _) in transients.iter().filter(|it| it.0 != Complex::ZERO) {
                let exponent = exponent * (to - from);
                for (power, sum) in part.iter_mut().enumerate() {
                    *sum += term.re;
                    term *= exponent * ((power + 1) as f64).recip();
                }
            }
            let norm =
                length.sqrt() * ((to - from).sqrt() * (root_mean_square(part) + slack) + rest);
            self.norms =
                [self.norms[0] + (length * (to - from)).sqrt() * norm, self.norms[1].hypot(norm)];
            from = to;
        }
    }
}

/// Of a polynomial on [0, 1], from above.
fn root_mean_square(mut terms: [f64; TERMS]) -> f64 {
    let size: f64 = terms.iter().map(|term| term.abs()).sum();
    if !size.is_normal() {
        return size;
    }
    terms.iter_mut().for_each(|term| *term /= size);
    let means: [f64; 2 * TERMS] = std::array::from_fn(|power| ((power + 1) as f64).recip());
    let square: f64 = (0..TERMS).map(|i| terms[i] * dot(&terms, &means[i..][..TERMS])).sum();
    size * (square + 4.0 * TERMS as f64 * f64::EPSILON).sqrt()
}
