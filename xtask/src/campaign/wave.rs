//! Signals whose Taylor series are known exactly.

use qd::Quad;

use super::dense::wide;

/// The terms of a series. Each wave says how short an interval makes the rest negligible.
pub const TERMS: usize = 26;

/// g(start + τ length) = Σ seriesⱼ τʲ
pub type Series = [Quad; TERMS];

/// Beyond this many widths a Gaussian is below 10⁻³⁵.
const REACH: f64 = 9.0;

#[derive(Clone, Debug)]
pub enum Wave {
    /// From `from` until just before `to`, a polynomial in t − `from`; elsewhere zero.
    Piece { from: Quad, to: Quad, coefficients: Vec<Quad> },
    /// sin(`rate` t + `phase`)
    Sine { rate: f64, phase: f64 },
    /// (1 − `dip` x²) exp(−x²) with x = (t − `centre`)/`width`.
    Pulse { centre: Quad, width: Quad, dip: f64 },
}

impl Wave {
    /// A polynomial in t − `from` that never ends.
    pub fn starting(from: Quad, coefficients: &[f64]) -> Self {
        let coefficients = coefficients.iter().copied().map(wide).collect();
        Self::Piece { from, to: wide(f64::MAX), coefficients }
    }

    /// Whether the series at `start` holds on the whole interval.
    pub fn is_resolved(&self, start: Quad, length: f64) -> bool {
        let end = start + wide(length);
        match self {
            Self::Piece { from, to, .. } => [from, to].iter().all(|&&at| at <= start || at >= end),
            Self::Sine { rate, .. } => rate * length <= 1.0,
            Self::Pulse { width, .. } => length <= width.0 / 4.0 || self.is_silent(start, length),
        }
    }

    pub fn is_silent(&self, start: Quad, length: f64) -> bool {
        match self {
            Self::Piece { from, to, .. } => start < *from || start >= *to,
            Self::Sine { .. } => false,
            Self::Pulse { centre, width, .. } => {
                let ahead = (*centre - start).0;
                ahead < -REACH * width.0 || ahead > length + REACH * width.0
            }
        }
    }

    /// The series to the right of `start`.
    pub fn series(&self, start: Quad, length: f64) -> Series {
        let mut series = [Quad::ZERO; TERMS];
        match self {
            _ if self.is_silent(start, length) => {}
            Self::Piece { from, coefficients, .. } => {
                for &coefficient in coefficients.iter().rev() {
                    series = times_line(&series, start - *from, wide(length));
                    series[0] += coefficient;
                }
            }
            Self::Sine { rate, phase } => {
                let [mut value, mut slope] = sine_and_cosine(wide(*rate) * start + wide(*phase));
                for (j, term) in series.iter_mut().enumerate() {
                    let factor = wide(*rate) * wide(length) / wide(j as f64 + 1.0);
                    (*term, value, slope) = (value, slope * factor, -value * factor);
                }
            }
            Self::Pulse { centre, width, dip } => {
                let (x, dx) = ((start - *centre) / *width, wide(length) / *width);
                let mut bell = series;
                bell[0] = (-x * x).exp();
                for j in 1..TERMS {
                    let earlier = if j > 1 { bell[j - 2] } else { Quad::ZERO };
                    bell[j] = wide(-2.0) * dx * (x * bell[j - 1] + dx * earlier) / wide(j as f64);
                }
                let bent = times_line(&times_line(&bell, x, dx), x, dx);
                series = std::array::from_fn(|j| bell[j] - wide(*dip) * bent[j]);
            }
        }
        series
    }
}

/// The series of the derivative in t.
pub fn derivative(series: &Series, length: f64) -> Series {
    std::array::from_fn(|j| {
        series.get(j + 1).map_or(Quad::ZERO, |&next| next * wide((j as f64 + 1.0) / length))
    })
}

/// `series` × (`value` + `slope` τ)
fn times_line(series: &Series, value: Quad, slope: Quad) -> Series {
    std::array::from_fn(|j| {
        series[j] * value + if j > 0 { series[j - 1] * slope } else { wide(0.0) }
    })
}

fn sine_and_cosine(angle: Quad) -> [Quad; 2] {
    let turn = Quad::PI * wide(2.0);
    let angle = angle - turn * wide((angle.0 / turn.0).round());
    let (mut sums, mut term) = ([Quad::ZERO; 2], Quad::ONE);
    for power in 0..48 {
        sums[1 - power % 2] += if power % 4 < 2 { term } else { -term };
        term = term * angle / wide(power as f64 + 1.0);
    }
    sums
}
