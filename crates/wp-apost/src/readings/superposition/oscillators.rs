//! The modes' own oscillators, q'' + dq' + λq = pg(t), solved in closed form.
//!
//! Each is a sum over the roots μ of μ² + dμ + λ, of a weight times a z with z' = μz + g. On a
//! piece where g is a polynomial, z is a Taylor series, or else a polynomial and a transient.

use num_complex::Complex64 as Complex;

use crate::integrate::FIT;
use crate::readings::course::{Course, Piece, ROUNDING};
use crate::readings::polynomial::Polynomial;

/// A root's Taylor series serves while the root times the length is at most this.
pub(super) const REACH: f64 = 2.0;
/// The terms that this takes.
pub(super) const TERMS: usize = 24;
/// Roots are kept this share apart, so that their weights lose few digits.
const LEAST_GAP: f64 = 1e-4;
/// Pieces are shortened to resolve the fastest swing, but to no more than this many.
const MOST_PIECES: f64 = 4096.0;

/// What sets the oscillators off.
#[derive(Clone, Debug)]
pub(super) enum Drive {
    Load(Course),
    Displacement,
    Velocity,
}

/// Two real roots, or a conjugate pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct RootPair([Complex; 2]);

impl RootPair {
    /// Close to those of μ² + `damping` μ + `eigenvalue`, for a run until `end`.
    pub fn new(eigenvalue: f64, damping: f64, end: f64) -> Self {
        let (frequency, half) = (eigenvalue.max(0.0).sqrt(), damping.max(0.0) / 2.0);
        let least = LEAST_GAP * frequency.max(half).max(end.recip());
        let gap = (half - frequency).abs().sqrt() * (half + frequency).sqrt();
        if half > frequency && gap > least {
            let fast = -(half + gap);
            return Self([eigenvalue.max(0.0) / fast, fast].map(Complex::from));
        }
        Self([1.0, -1.0].map(|side| Complex::new(-half, side * gap.max(least))))
    }

    pub fn eigenvalue(self) -> f64 {
        (self.0[0] * self.0[1]).re
    }

    pub fn damping(self) -> f64 {
        -(self.0[0] + self.0[1]).re
    }
}

/// One z, and its course on the current piece. Times there are shares of the piece.
#[derive(Clone, Debug, Default)]
pub(super) struct Root {
    pub mode: usize,
    /// The mode's q, q' and q'' − pg have the real parts of these times z.
    pub weights: [Complex; 3],
    rate: Complex,
    pub speed: f64,
    initial: Complex,
    /// The rate times the piece's length.
    pub exponent: Complex,
    terms: [Complex; TERMS],
    len: usize,
    pub transient: Complex,
    /// At least |z|, the second derivative of its polynomial, and how far it is off.
    pub size: f64,
    curvature: f64,
    pub error: f64,
    /// How far it is off at the piece's end.
    carried: f64,
}

impl Root {
    pub fn terms(&self) -> &[Complex] {
        &self.terms[..self.len]
    }

    pub fn transient_at(&self, share: f64) -> Complex {
        let is_over = self.transient == Complex::ZERO || self.exponent.re * share < -50.0;
        if is_over { Complex::ZERO } else { self.transient * (self.exponent * share).exp() }
    }

    fn value(&self, share: f64) -> Complex {
        let terms = self.terms().iter().rev();
        terms.fold(Complex::ZERO, |sum, term| sum * share + term) + self.transient_at(share)
    }

    /// Goes on from `start` over a piece of the load.
    fn expand(&mut self, start: Complex, load: &Piece) {
        let length = load.to - load.from;
        let (exponent, force) = (self.rate * length, load.fit.0.map(|term| length * term));
        let (reach, decay) = (self.speed * length, -exponent.re);
        let mut error = load.error * length / decay.max(1.0);
        if reach <= REACH {
            (self.terms[0], self.len, self.transient) = (start, 1, Complex::ZERO);
            let (mut term, mut size) = (start, start.l1_norm());
            while self.len < TERMS && (self.len <= FIT || term.l1_norm() > f64::EPSILON * size) {
                let force = force.get(self.len - 1).unwrap_or(&0.0);
                term = (exponent * term + force) * (self.len as f64).recip();
                (self.terms[self.len], size) = (term, size + term.l1_norm());
                self.len += 1;
            }
            error += term.l1_norm() + ROUNDING * length * load.fit.size();
        } else {
            let (inverse, mut term) = (exponent.conj() / reach / reach, Complex::ZERO);
            for power in (0..FIT).rev() {
                term = (term * (power + 1) as f64 - force[power]) * inverse;
                self.terms[power] = term;
            }
            (self.len, self.transient) = (FIT, start - term);
            // The phase is rounded too.
            error += 8.0 * f64::EPSILON * self.transient.l1_norm() * reach / decay.max(1.0)
                + 8.0 * ROUNDING * length * load.fit.size() / reach;
        }
        (self.size, self.curvature) = (self.transient.l1_norm(), 0.0);
        for power in 0..self.len {
            let size = self.terms[power].l1_norm();
            self.size += size;
            self.curvature += size * (power * power - power) as f64;
        }
        error += ROUNDING * self.size;
        (self.exponent, self.error) = (exponent, self.carried + error);
        self.carried = self.carried / (1.0 + decay) + error;
    }

    /// How far z strays from the straight line between two shares of the piece.
    fn bend(&self, from: f64, to: f64, length: f64) -> f64 {
        let sag = (to - from).powi(2) / 8.0;
        let transient = self.transient_at(from).l1_norm();
        sag * self.curvature + transient * (sag * (self.speed * length).powi(2)).min(2.0)
    }
}

/// For each mode, something of q, of q' and of q'' − pg.
pub(super) type ByOrder = [Vec<f64>; 3];

#[derive(Clone, Debug)]
pub(super) struct Oscillators {
    pub drive: Drive,
    /// From the slowest up.
    pub roots: Vec<Root>,
    pub piece: Piece,
    end: f64,
    longest: f64,
}

impl Oscillators {
    /// `modes` has the number of each, its roots and its share p. They stand on the first piece.
    pub fn new(
        drive: Drive,
        modes: impl Iterator<Item = (usize, RootPair, f64)>,
        end: f64,
    ) -> Self {
        let mut roots = Vec::new();
        for (mode, RootPair([first, second]), share) in modes {
            // The real part of one conjugate root stands for both.
            let count = if first.im == 0.0 { 2 } else { 1 };
            for (rate, other) in [(first, second), (second, first)].into_iter().take(count) {
                let gap = (rate - other).norm();
                let weight = (rate - other).conj() / gap * (2.0 / count as f64 * share / gap);
                let initial = match drive {
                    Drive::Load(_) => Complex::ZERO,
                    Drive::Displacement => -other,
                    Drive::Velocity => Complex::ONE,
                };
                let (weights, speed) = ([weight, weight * rate, weight * rate * rate], rate.norm());
                roots.push(Root { mode, weights, rate, speed, initial, ..Root::default() });
            }
        }
        roots.sort_by(|a, b| a.speed.total_cmp(&b.speed));
        let swing = roots.iter().map(|root| root.rate.im).fold(0.0, f64::max);
        let longest = (REACH / swing).clamp(end / MOST_PIECES, end / 16.0);
        let mut oscillators = Self { drive, roots, piece: silence(end), end, longest };
        oscillators.rewind();
        oscillators
    }

    fn rewind(&mut self) {
        self.piece = self.piece_from(0.0);
        for root in &mut self.roots {
            root.carried = 0.0;
            root.expand(root.initial, &self.piece);
        }
    }

    /// Moves on to the next piece, unless this is the last.
    pub fn next_piece(&mut self) -> bool {
        let goes_on = self.piece.to < self.end;
        if goes_on {
            self.piece = self.piece_from(self.piece.to);
            self.roots.iter_mut().for_each(|root| root.expand(root.value(1.0), &self.piece));
        }
        goes_on
    }

    /// Moves to the piece that goes on from `time`, or else to the last.
    pub fn enter(&mut self, time: f64) {
        if time < self.piece.from {
            self.rewind();
        }
        while time >= self.piece.to && self.next_piece() {}
    }

    fn piece_from(&mut self, from: f64) -> Piece {
        let whole = match &mut self.drive {
            Drive::Load(course) => course.piece_at(from),
            _ => silence(self.end),
        };
        let parts = ((whole.to - from) / self.longest - 0.01).ceil();
        whole.part(from, if parts > 1.0 { from + (whole.to - from) / parts } else { whole.to })
    }

    /// Adds the modes' values at a time of the piece.
    pub fn add_values(&self, time: f64, values: &mut ByOrder) {
        let share = self.piece.share(time);
        for root in &self.roots {
            let value = root.value(share);
            for (values, weight) in values.iter_mut().zip(root.weights) {
                values[root.mode] += (weight * value).re;
            }
        }
    }

    /// Adds how far they stray from the straight line between two such times.
    pub fn add_bends(&self, from: f64, to: f64, bends: &mut ByOrder) {
        let piece = &self.piece;
        for root in &self.roots {
            let bend = root.bend(piece.share(from), piece.share(to), piece.to - piece.from);
            for (bends, weight) in bends.iter_mut().zip(root.weights) {
                bends[root.mode] += weight.l1_norm() * bend;
            }
        }
    }
}

fn silence(end: f64) -> Piece {
    Piece { from: 0.0, to: end, fit: Polynomial::default(), error: 0.0, is_range: false }
}
