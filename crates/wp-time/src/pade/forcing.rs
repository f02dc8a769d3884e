//! The load on one step as a polynomial of degree 5. It is made of samples inside the step, so any
//! signal or field will do, and kinks and jumps at the step's ends do no harm.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::sample::Sample;
use crate::{Load, Result};

const SAMPLES: usize = 6;
/// Lobatto's points, as shares of the step.
const SHARES: [f64; SAMPLES] = [
    0.0,
    0.117_472_338_035_267_66,
    0.357_384_241_759_677_4,
    0.642_615_758_240_322_6,
    0.882_527_661_964_732_3,
    1.0,
];
/// A breakpoint within this share of a time counts as lying on it.
const NEAR: f64 = 16.0 * f64::EPSILON;
/// A signal jumps if it changes by this share of its size across such a breakpoint.
const JUMP: f64 = 1e-9;

/// The weights of the samples in the two slopes and the two bubbles.
static WEIGHTS: LazyLock<[[f64; SAMPLES]; 4]> = LazyLock::new(|| {
    let lagrange = |own: usize| {
        let others = SHARES.into_iter().filter(move |&share| share != SHARES[own]);
        let leading = others.clone().map(|share| SHARES[own] - share).product::<f64>().recip();
        let slope_at = |end: f64| {
            let distances = others.clone().filter(|&share| share != end).map(|share| end - share);
            match SHARES[own] == end {
                true => distances.map(f64::recip).sum(),
                false => leading * distances.product::<f64>(),
            }
        };
        [
            slope_at(0.0),
            slope_at(1.0),
            leading * (2.5 - others.clone().sum::<f64>()),
            -leading / 2.0,
        ]
    };
    from_fn(|part| from_fn(|own| lagrange(own)[part]))
});

/// With the share s of the step, the polynomial is the cubic of its values and slopes at both
/// ends, plus s²(1 − s)² times the first bubble, plus (1 − 2s) times that times the second.
#[derive(Debug)]
pub struct Forcing {
    samples: [Sample; SAMPLES],
    /// When the last was taken.
    last_time: f64,
    /// Two slopes in s, and two bubbles.
    parts: [Sample; 4],
}

impl Forcing {
    /// Zero, until it is taken.
    pub fn new(load: &Load, unknowns: usize) -> Self {
        let zero = Sample::new(load, unknowns);
        let (samples, parts) = (from_fn(|_| zero.clone()), from_fn(|_| zero.clone()));
        Self { samples, last_time: f64::NAN, parts }
    }

    /// Samples the step between two times. Returns whether its first value may differ from the
    /// last of the step before, and whether its last differs from the load at that very time.
    pub fn take(&mut self, load: &Load, (from, to): (f64, f64)) -> Result<[bool; 2]> {
        let inset = |time: f64| (2.0 * NEAR * time.max(to - from)).min((to - from) / 16.0);
        let [after, before] = [from + inset(from), to - inset(to)];
        let mut times = SHARES.map(|share| from + share * (to - from));
        times[0] = if jumps(load, from, after)? { after } else { from };
        times[SAMPLES - 1] = if jumps(load, to, before)? { before } else { to };

        let is_known = std::mem::replace(&mut self.last_time, f64::NAN) == times[0];
        if is_known {
            self.samples.swap(0, SAMPLES - 1);
        }
        for (sample, time) in self.samples.iter_mut().zip(times).skip(usize::from(is_known)) {
            sample.take(time)?;
        }
        self.last_time = times[SAMPLES - 1];
        for (part, weights) in self.parts.iter_mut().zip(&*WEIGHTS) {
            part.combine(&from_fn::<_, SAMPLES, _>(|at| (weights[at], &self.samples[at])));
        }
        Ok([!is_known, self.last_time != to])
    }

    /// The load at the start and at the end.
    pub fn values(&self) -> [&Sample; 2] {
        [&self.samples[0], &self.samples[SAMPLES - 1]]
    }

    /// Its slopes there, times the step.
    pub fn slopes(&self) -> [&Sample; 2] {
        [&self.parts[0], &self.parts[1]]
    }

    /// What the cubic leaves out.
    pub fn bubbles(&self) -> [&Sample; 2] {
        [&self.parts[2], &self.parts[3]]
    }

    /// All six, each with the coefficients of its polynomial in s.
    pub fn polynomial(&self) -> [(&Sample, [f64; 7]); 6] {
        let (values, slopes, bubbles) = (self.values(), self.slopes(), self.bubbles());
        [
            (values[0], [1.0, 0.0, -3.0, 2.0, 0.0, 0.0, 0.0]),
            (values[1], [0.0, 0.0, 3.0, -2.0, 0.0, 0.0, 0.0]),
            (slopes[0], [0.0, 1.0, -2.0, 1.0, 0.0, 0.0, 0.0]),
            (slopes[1], [0.0, 0.0, -1.0, 1.0, 0.0, 0.0, 0.0]),
            (bubbles[0], [0.0, 0.0, 1.0, -2.0, 1.0, 0.0, 0.0]),
            (bubbles[1], [0.0, 0.0, 1.0, -4.0, 5.0, -2.0, 0.0]),
        ]
    }
}

/// Whether a signal has a breakpoint at `time`, and there a value other than that just `inside`.
fn jumps(load: &Load, time: f64, inside: f64) -> Result<bool> {
    let reach = (NEAR * time).max(f64::MIN_POSITIVE);
    for (_, signal) in load.terms() {
        if !signal.breakpoints_between(time - reach, time + reach).is_empty() {
            let [at, beside] = [signal.try_value(time)?, signal.try_value(inside)?];
            if (at - beside).abs() > JUMP * at.abs().max(beside.abs()) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
