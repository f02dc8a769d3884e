use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use crate::{Enclosure, Error, Result};

/// Beyond this, e⁻ᵃ is zero, and slow to compute.
const UNDERFLOW: f64 = 746.0;

/// A scalar function of time that scales one vector of a [`Load`](crate::Load).
#[derive(Clone)]
pub struct Signal {
    kind: Kind,
    scale: f64,
    /// Sorted times between which the signal is smooth.
    breakpoints: Arc<[f64]>,
}

#[derive(Clone)]
enum Kind {
    One,
    Ricker { frequency: f64, delay: f64 },
    Table { times: Arc<[f64]>, values: Arc<[f64]> },
    Function(Arc<dyn Fn(f64) -> Result<f64> + Send + Sync>, Option<Enclose>),
}

type Enclose = Arc<dyn Fn(f64, f64) -> Enclosure + Send + Sync>;

impl Signal {
    fn new(kind: Kind) -> Self {
        Self { kind, scale: 1.0, breakpoints: Arc::new([]) }
    }

    /// The same `value` at all times.
    pub fn constant(value: f64) -> Self {
        Self::new(Kind::One).scaled(value)
    }

    /// The Ricker wavelet (1 − 2a) e⁻ᵃ with a = (π · `frequency` · (t − `delay`))².
    pub fn ricker(frequency: f64, delay: f64) -> Self {
        // The marks keep a long step from passing over the wavelet unseen.
        let marks = (-8..=8).map(|quarter| delay + f64::from(quarter) / (4.0 * frequency));
        Self::new(Kind::Ricker { frequency, delay }).with_breakpoints(marks.collect())
    }

    /// Linear between the samples, and zero before the first and after the last.
    pub fn table(times: Vec<f64>, values: Vec<f64>) -> Result<Self> {
        if times.len() < 2 || times.len() != values.len() {
            return Err(Error::invalid("a table needs two times or more, and a value for each"));
        }
        if let Some(at) =
            (0..times.len()).find(|&i| !(times[i].is_finite() && values[i].is_finite()))
        {
            return Err(Error::invalid(format!("sample {at} of the table is not finite")));
        }
        if let Some(pair) = times.windows(2).find(|pair| pair[1] <= pair[0]) {
            let cause = format!("the table's times do not increase after t = {}", pair[0]);
            return Err(Error::invalid(cause));
        }
        let times: Arc<[f64]> = times.into();
        let kind = Kind::Table { times: Arc::clone(&times), values: values.into() };
        Ok(Self { kind, scale: 1.0, breakpoints: times })
    }

    /// Any function. The error bounds can only sample it, so name its jumps and narrow peaks
    /// with [`Signal::with_breakpoints`], or use [`Signal::enclosed`].
    pub fn function(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::fallible(move |time| Ok(function(time)))
    }

    /// Like [`Signal::function`], for a function that can fail. Its error comes back unchanged
    /// from the step that needs the value.
    ///
    /// ```
    /// use wp_time::{Error, Signal};
    ///
    /// let gauge = Signal::fallible(|t| if t <= 2.0 { Ok(t) } else { Err(Error::load("no data")) });
    /// assert_eq!(gauge.try_value(1.5)?, 1.5);
    /// assert_eq!(gauge.try_value(3.0).unwrap_err().to_string(), "no data");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn fallible(function: impl Fn(f64) -> Result<f64> + Send + Sync + 'static) -> Self {
        Self::new(Kind::Function(Arc::new(function), None))
    }

    /// A function whose part of the error bounds is proven, not sampled: `enclose(from, to)`
    /// bounds it between two times. Where that is too wide, the bounds ask for shorter intervals.
    ///
    /// ```
    /// use wp_time::{Enclosure, Signal};
    ///
    /// // No derivative of sin t exceeds 1.
    /// let sine = Signal::enclosed(f64::sin, |from, to| {
    ///     let terms = (1..=7).scan(1.001, |term, k| {
    ///         *term *= (to - from) / 2.0 / f64::from(k);
    ///         Some(*term)
    ///     });
    ///     Enclosure::new([-1.0, 1.0], f64::EPSILON).with_taylor_terms(terms)
    /// });
    /// assert!(sine.enclosure(0.0, 0.1).unwrap().distance_from_polynomials(6, 1.0) < 1e-14);
    /// ```
    pub fn enclosed(
        function: impl Fn(f64) -> f64 + Send + Sync + 'static,
        enclose: impl Fn(f64, f64) -> Enclosure + Send + Sync + 'static,
    ) -> Self {
        Self::fallible_enclosed(move |time| Ok(function(time)), enclose)
    }

    /// Like [`Signal::enclosed`], for a function that can fail. Where it would, `enclose` may give
    /// infinite bounds.
    pub fn fallible_enclosed(
        function: impl Fn(f64) -> Result<f64> + Send + Sync + 'static,
        enclose: impl Fn(f64, f64) -> Enclosure + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Function(Arc::new(function), Some(Arc::new(enclose))))
    }

    /// Bounds between two times, for a wavelet or a [`Signal::enclosed`]. Constants and tables need
    /// none, and a [`Signal::function`] has none.
    pub fn enclosure(&self, from: f64, to: f64) -> Option<Enclosure> {
        let unscaled = match &self.kind {
            Kind::Ricker { frequency, delay } => {
                Enclosure::of_ricker(PI * frequency, *delay, from, to)
            }
            Kind::Function(_, Some(enclose)) => enclose(from, to),
            _ => return None,
        };
        Some(unscaled.scaled(self.scale))
    }

    /// This signal times `factor`.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.scale *= factor;
        self
    }

    /// What all multiples of this signal share, for as long as one of them lives, and which
    /// multiple of [`Signal::unscaled`] it is.
    #[doc(hidden)]
    pub fn identity(&self) -> ([u64; 4], f64) {
        let [kind, first, second] = match &self.kind {
            Kind::One => [0; 3],
            Kind::Ricker { frequency, delay } => [1, frequency.to_bits(), delay.to_bits()],
            Kind::Table { values, .. } => [2, values.as_ptr().addr() as u64, 0],
            Kind::Function(function, _) => [3, Arc::as_ptr(function).addr() as u64, 0],
        };
        ([kind, first, second, self.breakpoints.len() as u64], self.scale)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn unscaled(&self) -> Self {
        Self { scale: 1.0, ..self.clone() }
    }

    /// Adds times at which the signal jumps or has a kink. Integrals over it are split there.
    #[must_use]
    pub fn with_breakpoints(mut self, mut times: Vec<f64>) -> Self {
        times.extend_from_slice(&self.breakpoints);
        times.retain(|time| time.is_finite());
        times.sort_by(f64::total_cmp);
        times.dedup();
        self.breakpoints = times.into();
        self
    }

    /// The value at `time`.
    pub fn try_value(&self, time: f64) -> Result<f64> {
        Ok(self.scale
            * match &self.kind {
                Kind::One => 1.0,
                Kind::Ricker { frequency, delay } => {
                    let a = (PI * frequency * (time - delay)).powi(2);
                    if a > UNDERFLOW { 0.0 } else { (1.0 - 2.0 * a) * (-a).exp() }
                }
                Kind::Table { times, values } => interpolate(times, values, time),
                Kind::Function(function, _) => function(time)?,
            })
    }

    /// [`Signal::try_value`] for a signal that cannot fail. One that does gives NaN.
    pub fn value(&self, time: f64) -> f64 {
        self.try_value(time).unwrap_or(f64::NAN)
    }

    /// The breakpoints strictly between `from` and `to`.
    pub fn breakpoints_between(&self, from: f64, to: f64) -> &[f64] {
        let after = &self.breakpoints[self.breakpoints.partition_point(|&time| time <= from)..];
        &after[..after.partition_point(|&time| time < to)]
    }

    /// Whether the signal is linear between its breakpoints, so that its integrals are exact.
    pub fn is_piecewise_linear(&self) -> bool {
        matches!(self.kind, Kind::One | Kind::Table { .. })
    }
}

fn interpolate(times: &[f64], values: &[f64], time: f64) -> f64 {
    let last = times.len() - 1;
    // A run that ends with its record must see the last sample, whichever way the times round.
    if time < times[0] || time > times[last] + 4.0 * f64::EPSILON * times[last].abs() {
        return 0.0;
    }
    let next = times.partition_point(|&sample| sample <= time).clamp(1, last);
    let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
    (1.0 - share) * values[next - 1] + share * values[next]
}

impl fmt::Debug for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal").field("scale", &self.scale).finish_non_exhaustive()
    }
}
