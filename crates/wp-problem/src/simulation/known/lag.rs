//! The lag of motions without mass under damping αM + βK: the solution of β y' + y = s, y(0) = 0.
//!
//! The signal s is replaced by a polynomial on each of many pieces, for which y is known in closed
//! form. A record is such a function already. For a formula, an enclosure bounds the distance, and
//! y errs by no more than a running mean of it.

use std::f64::consts::PI;

use wp_time::Signal;

const DEGREE: usize = 5;
/// Above the Lebesgue constant of interpolation at `DEGREE` + 1 Chebyshev points.
const LEBESGUE: f64 = 2.2;
/// A piece is halved until its polynomial is this close, relative to the signal's peak.
const TOLERANCE: f64 = 1e-14;
/// Halving stops beyond this many pieces. The error is then larger, and still bounded.
const MOST_PIECES: usize = 1 << 17;
/// A formula that has no enclosure is only sampled, on pieces of this share of the run.
const SAMPLED_SHARE: f64 = 1e-4;
/// The rounding of a piece's arithmetic, relative to the sizes of its terms.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

pub(super) struct Lag {
    /// β
    time_constant: f64,
    signal: Signal,
    slope: Signal,
    pieces: Vec<Piece>,
    /// The most by which y, or a value of s, is off.
    error: f64,
}

struct Piece {
    from: f64,
    to: f64,
    /// Of the powers of (t − from)/(to − from).
    coefficients: [f64; DEGREE + 1],
    /// How far the signal is from the best polynomial, and from its own computed values.
    distance: f64,
    sampling_error: f64,
    /// y at `from`.
    start: f64,
}

impl Lag {
    pub(super) fn new(signal: &Signal, slope: Signal, time_constant: f64, end: f64) -> Self {
        let mut pieces = cut(signal, end);
        let (mut value, mut error, mut largest) = (0.0, 0.0, 0.0_f64);
        for piece in &mut pieces {
            piece.start = value;
            value = piece.lagged(piece.to, time_constant);
            let share = -(-(piece.to - piece.from) / time_constant).exp_m1();
            let rounding = ROUNDING * (piece.start.abs() + piece.size());
            error = (1.0 - share) * error + share * piece.error() + rounding;
            let here = error + rounding + piece.sampling_error;
            largest = if here.is_nan() { f64::INFINITY } else { largest.max(here) };
        }
        Self { time_constant, signal: signal.clone(), slope, pieces, error: largest }
    }

    /// y, or its first or second derivative.
    pub(super) fn value(&self, order: usize, time: f64) -> f64 {
        let Some(lower) = order.checked_sub(1) else {
            let after = self.pieces.partition_point(|piece| piece.from <= time);
            return self.pieces[after.max(1) - 1].lagged(time, self.time_constant);
        };
        let target = [&self.signal, &self.slope][lower].value(time);
        (target - self.value(lower, time)) / self.time_constant
    }

    /// A bound on the error of [`value`](Self::value) over the run. Infinite if there is none.
    pub(super) fn error(&self, order: usize) -> f64 {
        (0..order).fold(self.error, |error, _| error / self.time_constant)
    }
}

/// The run in pieces, on each of which the signal is close to a polynomial.
fn cut(signal: &Signal, end: f64) -> Vec<Piece> {
    let times = [&[0.0], signal.breakpoints_between(0.0, end), &[end]].concat();
    let mut open: Vec<_> = times.windows(2).map(|two| Piece::new(signal, two[0], two[1])).collect();
    let (mut pieces, mut peak) = (Vec::new(), 0.0_f64);
    while !open.is_empty() {
        peak = open.iter().fold(peak, |peak, piece| peak.max(piece.coefficients[0].abs()));
        let has_room = pieces.len() + 2 * open.len() <= MOST_PIECES;
        for piece in std::mem::take(&mut open) {
            let shortest =
                if piece.distance.is_finite() { 64.0 * f64::EPSILON } else { SAMPLED_SHARE };
            let is_close = piece.distance <= (TOLERANCE * peak).max(piece.sampling_error);
            if is_close || !has_room || piece.to - piece.from <= shortest * end {
                pieces.push(piece);
            } else {
                let middle = piece.from.midpoint(piece.to);
                open.push(Piece::new(signal, piece.from, middle));
                open.push(Piece::new(signal, middle, piece.to));
            }
        }
    }
    pieces.sort_by(|a, b| a.from.total_cmp(&b.from));
    pieces
}

impl Piece {
    fn new(signal: &Signal, from: f64, to: f64) -> Self {
        let (degree, [distance, sampling_error]) = if signal.is_piecewise_linear() {
            (1, [0.0; 2])
        } else {
            let errors = signal.enclosure(from, to).map(|enclosure| {
                [enclosure.distance_from_polynomials(DEGREE, 1.0), enclosure.sampling_error(0.0)]
            });
            (DEGREE, errors.unwrap_or([f64::INFINITY, 0.0]))
        };
        let nodes: [f64; DEGREE + 1] = std::array::from_fn(|k| {
            0.5 - 0.5 * (PI * (k as f64 + 0.5) / (degree + 1) as f64).cos()
        });
        // Newton's divided differences, which are then multiplied out.
        let mut coefficients = [0.0; DEGREE + 1];
        (0..=degree).for_each(|k| coefficients[k] = signal.value(from + nodes[k] * (to - from)));
        for span in 1..=degree {
            for k in (span..=degree).rev() {
                coefficients[k] =
                    (coefficients[k] - coefficients[k - 1]) / (nodes[k] - nodes[k - span]);
            }
        }
        for first in (0..degree).rev() {
            (first..degree).for_each(|k| coefficients[k] -= nodes[first] * coefficients[k + 1]);
        }
        Self { from, to, coefficients, distance, sampling_error, start: 0.0 }
    }

    fn size(&self) -> f64 {
        self.coefficients.iter().map(|coefficient| coefficient.abs()).sum()
    }

    /// How far the polynomial is from the signal. The times of its samples were rounded too.
    fn error(&self) -> f64 {
        let terms = (0..).zip(self.coefficients).map(|(power, c)| f64::from(power) * c.abs());
        let shifted = f64::EPSILON * self.to / (self.to - self.from) * terms.sum::<f64>();
        (1.0 + LEBESGUE) * self.distance + LEBESGUE * (self.sampling_error + shifted)
    }

    /// y for the polynomial: the polynomial itself, less what y is behind it.
    fn lagged(&self, time: f64, time_constant: f64) -> f64 {
        let x = (time - self.from) / (self.to - self.from);
        let memories = memories((time - self.from) / time_constant);
        let terms = (0..).zip(self.coefficients).zip(memories);
        let forced: f64 =
            terms.map(|((power, c), memory)| c * x.powi(power) * (1.0 - memory)).sum();
        self.start * memories[0] + forced
    }
}

/// For each power tᵏ, the share of it by which y is behind after `elapsed` time constants:
/// exp(−w) for k = 0, and k ∫₀¹ exp(−w (1 − x)) xᵏ⁻¹ dx after that.
fn memories(elapsed: f64) -> [f64; DEGREE + 1] {
    let mut memories = [(-elapsed).exp(); DEGREE + 1];
    for k in 1..=DEGREE {
        // The recurrence cancels for short times, where the series is quick.
        memories[k] = if elapsed > 2.0 {
            k as f64 * (1.0 - memories[k - 1]) / elapsed
        } else {
            (1..=24).rev().fold(1.0, |sum, term| 1.0 - elapsed * sum / (k + term) as f64)
        };
    }
    memories
}
