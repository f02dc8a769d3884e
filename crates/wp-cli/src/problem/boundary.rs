//! Boundary values as loads. A flux is a source on the boundary; a Dirichlet value g adds
//! −K g − C g' − M g'' to the rows of the unknowns.

use std::mem::take;
use std::sync::{Arc, Mutex, PoisonError};

use wp_fem::{Lift, Model};
use wp_time::Rayleigh;

use super::context::{Context, given};
use super::document::Span;
use super::expression::Expression;
use super::forcing::{Forcing, Parts, parts, spread};
use super::known::time_derivatives;
use super::schema::{At, Boundary, BoundaryKind};
use super::survey::{SignalSurvey, warn_of_kinks};
use super::unknowns::{Sparse, added_up, largest};
use super::waveform::Waveform;
use crate::Result;

/// What needs each derivative of a Dirichlet value, and the way round it.
const PURPOSES: [&str; 3] = [
    "",
    "damping next to a Dirichlet boundary needs; give an expression, or leave the damping out",
    "a consistent mass needs; give an expression, or set space.mass = \"lumped\"",
];

impl Forcing {
    pub(super) fn add_boundary(
        &mut self,
        index: usize,
        spec: &At<Boundary>,
        model: &Arc<Model>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let Some(span) = given(&spec.value).or(given(&spec.signal)) else { return Ok(()) };
        let value = spec.value.as_deref().cloned().unwrap_or_else(|| Expression::number(1.0));
        if value.is_zero() {
            if let Some(signal) = &spec.signal {
                context.warn(signal, "has no effect, as it multiplies a `value` of zero");
            }
            return Ok(());
        }
        let points = sampled_points(model, index, spec.kind).map_err(|error| match error {
            wp_fem::Error::Boundary { cause, .. } => context.error(span, cause),
            other => context.error(span, other),
        })?;
        let trial_points: Vec<_> = spread(points.len()).map(|place| points[place].1).collect();
        let Parts { products, rest } = parts(&value, span, &spec.signal, &trial_points, context)?;
        for (shape, waveform) in products {
            if spec.kind == BoundaryKind::Dirichlet {
                self.add_lift(
                    context.sampled(span, model.lift(index, &shape))?,
                    &waveform,
                    context,
                )?;
            } else {
                self.add_sparse(
                    context.sampled(span, model.boundary_source(index, &shape))?,
                    &waveform,
                    context,
                )?;
            }
        }
        let Some(rest) = rest.filter(|_| !points.is_empty()) else { return Ok(()) };
        let (waveform, peak) = self.survey_formula(&rest, span, &trial_points, context)?;
        let model = Arc::clone(model);
        if spec.kind == BoundaryKind::Dirichlet {
            warn_of_kinks(&waveform, peak, context);
            self.largest_value = self.largest_value.max(peak.abs());
            self.known.add_formula(points, &rest);
            return self.add_lifted_formula(index, &rest, span, model, context);
        }
        self.add_field(span, model.unknowns(), context, move |time, load| {
            add_entries(load, &model.boundary_source(index, &rest.at_time(time))?);
            Ok(())
        })
    }

    fn add_lift(
        &mut self,
        mut lift: Lift,
        waveform: &Waveform,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let survey = SignalSurvey::of(waveform, context)?;
        warn_of_kinks(waveform, survey.peak, context);
        let peak = survey.peak.abs() * largest(lift.values.iter().map(|entry| entry.1));
        self.largest_value = self.largest_value.max(peak);
        self.is_driven |= peak > 0.0;
        for (order, purpose) in PURPOSES.into_iter().enumerate() {
            let entries = load_of(&lift, order, self.rayleigh);
            if !entries.is_empty() && (order == 0 || survey.frequency > 0.0) {
                let signal = waveform.derivative(order, purpose, context)?;
                // A derivative can be infinite where the value is not, and most often at the start.
                signal.value(0.0);
                context.fault.check(context.origin)?;
                self.load = take(&mut self.load).with_sparse(entries, signal);
            }
        }
        self.known.add_product(take(&mut lift.values), waveform);
        self.surveys.push(survey);
        Ok(())
    }

    fn add_lifted_formula(
        &mut self,
        index: usize,
        value: &Expression,
        span: Span,
        model: Arc<Model>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let (derivatives, rayleigh) = (time_derivatives(value), self.rayleigh);
        let highest = if model.space().element().is_lumped() {
            usize::from(rayleigh.stiffness() > 0.0)
        } else {
            2
        };
        self.add_field(span, model.unknowns(), context, move |time, load| {
            for order in 0..=highest {
                let lift = model.lift(index, &derivatives[order].at_time(time))?;
                add_entries(load, &load_of(&lift, order, rayleigh));
            }
            Ok(())
        })
    }
}

/// The vector that multiplies the `order`th derivative of a Dirichlet value.
fn load_of(lift: &Lift, order: usize, rayleigh: Rayleigh) -> Sparse {
    let weights =
        [[0.0, 0.0, 1.0], [rayleigh.mass(), 1.0, rayleigh.stiffness()], [1.0, 0.0, 0.0]][order];
    let mut entries = Sparse::new();
    for (vector, weight) in [&lift.mass, &lift.damping, &lift.stiffness].into_iter().zip(weights) {
        if weight != 0.0 {
            entries.extend(vector.iter().map(|&(unknown, value)| (unknown, weight * value)));
        }
    }
    added_up(entries)
}

fn add_entries(load: &mut [f64], entries: &[(usize, f64)]) {
    entries.iter().for_each(|&(unknown, value)| load[unknown] += value);
}

/// The points at which a boundary's value is sampled; for Dirichlet, with their fixed nodes.
fn sampled_points(
    model: &Model,
    index: usize,
    kind: BoundaryKind,
) -> wp_fem::Result<Vec<(usize, [f64; 3])>> {
    let points = Mutex::new(Vec::new());
    let recorder = |point: [f64; 3]| {
        points.lock().unwrap_or_else(PoisonError::into_inner).push(point);
        1.0
    };
    if kind != BoundaryKind::Dirichlet {
        model.boundary_source(index, &recorder)?;
        return Ok(points.into_inner().unwrap_or_default().into_iter().enumerate().collect());
    }
    let [x, y, z] = [0, 1, 2].map(|axis| model.fixed_values(&|point: [f64; 3]| point[axis]));
    let (x, y, z) = (x?, y?, z?);
    let own = model.lift(index, &1.0)?.values;
    Ok(own.into_iter().map(|(place, _)| (place, [x[place], y[place], z[place]])).collect())
}
