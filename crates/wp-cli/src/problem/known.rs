//! The part of the solution that is known without stepping: the values of fixed nodes on a mesh,
//! or the static response of unknowns without mass to the loads on them.

use std::sync::Arc;

use wp_fem::Condensation;
use wp_time::Signal;

use super::context::Context;
use super::expression::{Expression, Variable};
use super::unknowns::Sparse;
use super::waveform::Waveform;
use crate::Result;

pub type Offset = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// Which half of the state a vector is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Displacement,
    Velocity,
}

/// Entries are indexed by their place among the fixed nodes, or among the unknowns without mass.
#[derive(Clone, Default)]
pub(super) struct Known {
    products: Vec<(Sparse, Waveform, Signal)>,
    formulas: Vec<Formula>,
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

    pub(super) fn values(&self, count: usize, time: f64, part: Part) -> Vec<f64> {
        let mut values = vec![0.0; count];
        for (shape, waveform, slope) in &self.products {
            let factor = [&waveform.signal, slope][part as usize].value(time);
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
        for (&row, value) in
            condensed.massless_rows().iter().zip(self.values(condensed.count(), time, part))
        {
            rows[row as usize] += value;
        }
        rows
    }

    /// The signals that add up to a functional of this part's `order`th derivative in time.
    pub(super) fn reading(
        &self,
        weights: &[(usize, f64)],
        order: usize,
        context: &Context<'_>,
    ) -> Result<Vec<Signal>> {
        let mut signals = Vec::new();
        for (shape, waveform, slope) in &self.products {
            let factor: f64 = matches(weights, shape).map(|(weight, value)| weight * value).sum();
            if factor != 0.0 {
                let signal = match order {
                    1 => slope.clone(),
                    _ => waveform.derivative(order, "a receiver's acceleration needs", context)?,
                };
                signals.push(signal.scaled(factor));
            }
        }
        for Formula { nodes, derivatives } in &self.formulas {
            signals.extend(matches(weights, nodes).map(|(weight, point)| {
                let trace = derivatives[order].at_point(point);
                Signal::function(move |time| trace.value_at_time(time)).scaled(weight)
            }));
        }
        Ok(signals)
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
