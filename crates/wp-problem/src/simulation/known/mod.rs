//! The part of the solution that is known without stepping: the values of fixed nodes on a mesh,
//! or the response of motions without mass to the loads on them.

mod lag;

use std::sync::Arc;

use wp_fem::Condensation;
use wp_time::{Load, Signal};

use super::context::Context;
use super::unknowns::{Sparse, largest};
use super::waveform::Waveform;
use crate::Result;
use crate::expression::{Expression, Variable};
use lag::Lag;

const PEAK_SAMPLES: usize = 1021;

/// Which half of the state a vector is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Displacement,
    Velocity,
}

/// Entries are indexed by their place among the fixed nodes, or by their row in the given matrices.
#[derive(Clone, Default)]
pub(super) struct Known {
    products: Vec<(Sparse, Waveform, Signal)>,
    formulas: Vec<Formula>,
    lagged: Vec<(Sparse, Arc<Lag>)>,
    /// Initial values that die out, with their time constant.
    relaxing: Option<(Sparse, f64)>,
    /// The load on all rows, where the run's own is condensed.
    pub given_load: Load,
}

/// Values that are no product of a shape and a signal.
#[derive(Clone)]
struct Formula {
    nodes: Vec<(usize, [f64; 3])>,
    /// The value and its first two derivatives in time.
    derivatives: [Expression; 3],
}

pub(super) fn time_derivatives(value: &Expression) -> [Expression; 3] {
    let rate = value.derivative(Variable::T);
    [value.clone(), rate.clone(), rate.derivative(Variable::T)]
}

impl Known {
    pub(super) fn add_product(&mut self, values: Sparse, waveform: &Waveform) {
        self.products.push((values, waveform.clone(), waveform.slope()));
    }

    pub(super) fn add_formula(&mut self, nodes: Vec<(usize, [f64; 3])>, value: &Expression) {
        self.formulas.push(Formula { nodes, derivatives: time_derivatives(value) });
    }

    /// As [`add_product`](Self::add_product), for values that follow the waveform with a lag.
    /// Returns whether its error is bounded.
    pub(super) fn add_lagged(
        &mut self,
        values: Sparse,
        waveform: &Waveform,
        time_constant: f64,
        end: f64,
    ) -> bool {
        let lag = Lag::new(&waveform.signal, waveform.slope(), time_constant, end);
        let is_bounded = lag.error(0).is_finite();
        self.lagged.push((values, Arc::new(lag)));
        is_bounded
    }

    pub(super) fn has_lag(&self) -> bool {
        !self.lagged.is_empty()
    }

    pub(super) fn set_relaxing(&mut self, values: Sparse, time_constant: f64) {
        self.relaxing = Some((values, time_constant));
    }

    /// The shapes that stiffness-proportional damping delays, each with the `order`th derivative
    /// of its course in time and a bound on that one's error.
    fn delayed(&self, order: usize) -> impl Iterator<Item = (&Sparse, Signal, f64)> {
        let lagged = self.lagged.iter().map(move |(shape, lag)| {
            let (lag, error) = (Arc::clone(lag), lag.error(order));
            (shape, Signal::function(move |time| lag.value(order, time)), error)
        });
        lagged.chain(self.relaxing.iter().map(move |&(ref shape, time_constant)| {
            let start = (-time_constant).powi(-(order as i32));
            let decay = Signal::function(move |time| start * (-time / time_constant).exp());
            (shape, decay, 4.0 * f64::EPSILON * start.abs())
        }))
    }

    pub(super) fn values(&self, count: usize, time: f64, part: Part) -> Vec<f64> {
        let mut values = vec![0.0; count];
        for (shape, waveform, slope) in &self.products {
            let factor = [&waveform.signal, slope][part as usize].value(time);
            shape.iter().for_each(|&(place, value)| values[place] += factor * value);
        }
        for (shape, course, _) in self.delayed(part as usize) {
            let factor = course.value(time);
            shape.iter().for_each(|&(place, value)| values[place] += factor * value);
        }
        for Formula { nodes, derivatives } in &self.formulas {
            nodes.iter().for_each(|&(place, point)| {
                values[place] += derivatives[part as usize].value(point, time)
            });
        }
        values
    }

    /// Every row's value, those without mass included.
    pub(super) fn recover(
        &self,
        condensed: &Condensation,
        unknowns: &[f64],
        time: f64,
        part: Part,
    ) -> Vec<f64> {
        let mut rows = condensed.recover(unknowns, None);
        let known = self.values(rows.len(), time, part);
        rows.iter_mut().zip(known).for_each(|(row, value)| *row += value);
        rows
    }

    /// The signals that add up to a functional of this part's `order`th derivative in time,
    /// and a bound on their error. `rounding` times a shape's magnitudes bounds that of its reading.
    pub(super) fn reading(
        &self,
        weights: &[(usize, f64)],
        rounding: &[(usize, f64)],
        order: usize,
        context: &Context<'_>,
    ) -> Result<(Vec<Signal>, f64)> {
        let (mut signals, mut error) = (Vec::new(), 0.0);
        let rounding_of = |shape: &Sparse, course: &Signal| {
            let size: f64 =
                matches(rounding, shape).map(|(weight, value)| weight * value.abs()).sum();
            if size > 0.0 { size * peak(course, context.end) } else { 0.0 }
        };
        for (shape, course, course_error) in self.delayed(order) {
            let factor: f64 = matches(weights, shape).map(|(weight, value)| weight * value).sum();
            if factor != 0.0 {
                error += factor.abs() * course_error + rounding_of(shape, &course);
                signals.push(course.scaled(factor));
            }
        }
        for (shape, waveform, slope) in &self.products {
            let factor: f64 = matches(weights, shape).map(|(weight, value)| weight * value).sum();
            if factor != 0.0 {
                let signal = match order {
                    1 => slope.clone(),
                    _ => waveform.derivative(order, "a receiver's acceleration needs", context)?,
                };
                error += rounding_of(shape, &signal);
                signals.push(signal.scaled(factor));
            }
        }
        for Formula { nodes, derivatives } in &self.formulas {
            signals.extend(matches(weights, nodes).map(|(weight, point)| {
                let trace = derivatives[order].at_point(point);
                Signal::function(move |time| trace.value_at_time(time)).scaled(weight)
            }));
        }
        Ok((signals, error))
    }
}

/// A signal's largest magnitude at its breakpoints and at even times, to scale rounding by.
fn peak(signal: &Signal, end: f64) -> f64 {
    let even = (0..=PEAK_SAMPLES).map(|index| end * index as f64 / PEAK_SAMPLES as f64);
    let times = even.chain(signal.breakpoints_between(0.0, end).iter().copied());
    largest(times.map(|time| signal.value(time)))
}

/// Each weight that has an entry in a sorted list, and that entry.
fn matches<T: Copy>(
    weights: &[(usize, f64)],
    entries: &[(usize, T)],
) -> impl Iterator<Item = (f64, T)> {
    weights.iter().filter_map(|&(place, weight)| {
        let found = entries.binary_search_by_key(&place, |entry| entry.0).ok()?;
        Some((weight, entries[found].1))
    })
}
