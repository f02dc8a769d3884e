//! The part of the solution that is known without stepping: the values of fixed nodes on a mesh,
//! or the response of motions without mass to the loads on them.

mod lag;

use std::sync::Arc;

use wp_fem::Condensation;
use wp_time::{Load, Signal};

use super::context::Context;
use super::unknowns::Sparse;
use super::waveform::Waveform;
use crate::Result;
use crate::expression::{Expression, Variable};
use lag::Lag;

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
    /// Initial values that die out, with the sizes of their terms and their time constant.
    relaxing: Option<(Sparse, Sparse, f64)>,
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

/// A shape that stiffness-proportional damping delays.
struct Delayed<'a> {
    shape: &'a [(usize, f64)],
    /// The sizes of what the shape was computed from.
    terms: &'a [(usize, f64)],
    course: Signal,
    /// The most by which `course` is off.
    error: f64,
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

    pub(super) fn set_relaxing(&mut self, values: Sparse, terms: Sparse, time_constant: f64) {
        self.relaxing = Some((values, terms, time_constant));
    }

    /// With the `order`th derivative of each course.
    fn delayed(&self, order: usize) -> impl Iterator<Item = Delayed<'_>> {
        let lagged = self.lagged.iter().map(move |(shape, lag)| {
            let (lag, error) = (Arc::clone(lag), lag.error(order));
            let course = Signal::function(move |time| lag.value(order, time));
            Delayed { shape, terms: shape, course, error }
        });
        lagged.chain(self.relaxing.iter().map(move |&(ref shape, ref terms, time_constant)| {
            let start = (-time_constant).powi(-(order as i32));
            let course = Signal::function(move |time| start * (-time / time_constant).exp());
            Delayed { shape, terms, course, error: 4.0 * f64::EPSILON * start.abs() }
        }))
    }

    pub(super) fn values(&self, count: usize, time: f64, part: Part) -> Vec<f64> {
        let mut values = vec![0.0; count];
        for (shape, waveform, slope) in &self.products {
            let factor = [&waveform.signal, slope][part as usize].value(time);
            shape.iter().for_each(|&(place, value)| values[place] += factor * value);
        }
        for Delayed { shape, course, .. } in self.delayed(part as usize) {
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
    /// and others whose magnitudes bound their error. `rounding` times a shape's magnitudes bounds
    /// that of its reading.
    pub(super) fn reading(
        &self,
        weights: &[(usize, f64)],
        rounding: &[(usize, f64)],
        order: usize,
        context: &Context<'_>,
    ) -> Result<(Vec<Signal>, Vec<Signal>)> {
        let (mut signals, mut errors) = (Vec::new(), Vec::new());
        let factor_of = |shape| matches(weights, shape).map(|(a, b): (_, f64)| a * b).sum::<f64>();
        let size_of =
            |terms| matches(rounding, terms).map(|(a, b): (_, f64)| a * b.abs()).sum::<f64>();
        let mut add = |course: Signal, factor: f64, size: f64| {
            errors.extend((size > 0.0).then(|| course.clone().scaled(size)));
            signals.extend((factor != 0.0).then(|| course.scaled(factor)));
        };
        let mut steady = 0.0;
        for Delayed { shape, terms, course, error } in self.delayed(order) {
            let factor = factor_of(shape);
            if factor != 0.0 {
                steady += factor.abs() * error;
            }
            add(course, factor, size_of(terms));
        }
        for (shape, waveform, slope) in &self.products {
            let (factor, size) = (factor_of(shape), size_of(shape));
            if factor == 0.0 && size == 0.0 {
                continue;
            }
            let course = match order {
                1 => Ok(slope.clone()),
                _ => waveform.derivative(order, "a receiver's acceleration needs", context),
            };
            if factor != 0.0 || course.is_ok() {
                add(course?, factor, size);
            }
        }
        errors.extend((steady > 0.0).then(|| Signal::function(move |_| steady)));
        for Formula { nodes, derivatives } in &self.formulas {
            signals.extend(matches(weights, nodes).map(|(weight, point)| {
                let trace = derivatives[order].at_point(point);
                let copy = trace.clone();
                let enclose = move |from, to| copy.enclose([[0.0; 3]; 2], from, to);
                Signal::enclosed(move |time| trace.value_at_time(time), enclose).scaled(weight)
            }));
        }
        Ok((signals, errors))
    }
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
