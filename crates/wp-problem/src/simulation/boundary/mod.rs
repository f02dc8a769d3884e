//! Boundary values as loads. A flux is a source on the boundary; a Dirichlet value g adds
//! −K g − C g' − M g'' to the rows of the unknowns.

mod kinks;
mod values;

use std::mem::take;
use std::sync::{Arc, Mutex, PoisonError};

use kinks::Flaw;
use wp_fem::{Lift, Model};
use wp_time::{Rayleigh, Signal};

use super::context::Context;
use super::forcing::{FieldBound, Forcing, Parts, parts, spread};
use super::known::time_derivatives;
use super::parts::pooled;
use super::survey::SignalSurvey;
use super::unknowns::{Sparse, added_up, largest};
use super::waveform::{Form, Waveform, note_if_unbounded};
use crate::Result;
use crate::expression::Expression;
use crate::key::Key;
use crate::schema::Revision;
use crate::schema::{At, Boundary, BoundaryKind};

/// What needs each derivative of a Dirichlet value, and the way round it.
const PURPOSES: [(&str, &str); 3] = [
    ("", ""),
    ("damping next to a Dirichlet boundary needs", "leave the damping out"),
    ("a consistent mass needs", "set space.mass = \"lumped\""),
];

impl Forcing {
    pub(super) fn add_boundary(
        &mut self,
        index: usize,
        spec: &At<Boundary>,
        model: &Arc<Model>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let values = values::directed(spec, model, context)?;
        if let Some(signal) =
            spec.signal.as_ref().filter(|_| values.iter().all(|it| it.1.is_zero()))
        {
            context.warn(signal, "has no effect, as it multiplies a `value` of zero");
        }
        self.add_each(&values, context, |forcing, (model, value), context| {
            forcing.add_boundary_value(index, spec, value, model, context)
        })
    }

    fn add_boundary_value(
        &mut self,
        index: usize,
        spec: &At<Boundary>,
        value: &At<Expression>,
        model: &Arc<Model>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let key = value.key;
        let points = sampled_points(model, index, spec.kind).map_err(|error| match error {
            wp_fem::Error::Boundary { cause, .. } => context.error(key, cause),
            other => context.error(key, other),
        })?;
        let trial_points =
            pooled(spread(points.len()).map(|place| points[place].1).collect(), context);
        let everywhere = points.iter().map(|entry| entry.1);
        let parts = parts(value, key, &spec.signal, &trial_points, everywhere, context)?;
        if spec.kind == BoundaryKind::Dirichlet {
            let wall = Wall { index, key, model, nodes: &points, trial_points: &trial_points };
            return self.add_dirichlet(&wall, value, parts, context);
        }
        for (shape, waveform) in parts.products {
            let entries = context.located(key, model.boundary_source(index, &shape))?;
            self.add_sparse(entries, &waveform, context)?;
        }
        let Some(rest) = parts.rest.filter(|_| !trial_points.is_empty()) else { return Ok(()) };
        let (_, peak) = self.survey_formula(&rest, key, &trial_points, context)?;
        let gains = context.located(key, model.flux_gains(index))?;
        let (bound, model) = (FieldBound::at_points(&rest, peak.abs(), gains), Arc::clone(model));
        self.add_field(key, vec![bound], context, move |time, add| -> wp_fem::Result<()> {
            add(&model.boundary_source(index, &rest.at_time(time))?);
            Ok(())
        })
    }

    fn add_dirichlet(
        &mut self,
        wall: &Wall<'_>,
        value: &Expression,
        Parts { products, rest }: Parts,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let is_product = products.len() == 1 && rest.is_none();
        let (mut needed, mut flaws, mut key) = (0, Vec::new(), wall.key);
        for (shape, waveform) in products {
            let lift = context.located(key, wall.model.lift(wall.index, &shape))?;
            if let Some(point) = wall.strongest(&lift).filter(|_| is_product) {
                (flaws, key) = (Flaw::of_waveform(&waveform, point, context.end), waveform.key);
            }
            needed = needed.max(self.add_lift(lift, &waveform, flaws.first(), context)?);
        }
        if let Some(rest) = rest.filter(|_| !wall.trial_points.is_empty()) {
            needed = needed.max(self.add_lifted_formula(wall, &rest, context)?);
        }
        if !is_product {
            // The terms may each switch where their sum does not.
            let points: Vec<_> = wall.nodes.iter().map(|node| node.1).collect();
            flaws = Flaw::pooled(Flaw::of_formula(value, &points, context.end), context.team());
        }
        flaws.iter().try_for_each(|flaw| self.judge(flaw, needed, key, context))
    }

    /// Refuses a flaw that spoils a derivative up to the order `needed`.
    fn judge(
        &mut self,
        flaw: &Flaw,
        needed: usize,
        key: Key,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let flawed = flaw.describe();
        match (flaw.is_certain, flaw.order < needed) {
            (true, true) => {
                let (nth, (purpose, remedy)) = (["first", "second"][needed - 1], PURPOSES[needed]);
                let cause = format!(
                    "{flawed}, so it has no {nth} derivative, which {purpose}; smooth it, or {remedy}"
                );
                return Err(context.error(key, cause));
            }
            (true, false) => {
                context
                    .warn(key, format!("{flawed}; no mesh resolves the wave that this sends out"));
            }
            (false, true) => {
                context.warn(key, format!("{flawed}; the bound would miss a jump or kink there, so it is only an estimate"));
                if context.revision > Revision::First {
                    // An empty term without an enclosure gives the bound its caveat.
                    let marker = Signal::function(|_| 0.0);
                    self.load = take(&mut self.load).with_sparse(Vec::new(), marker);
                }
            }
            (false, false) => {}
        }
        Ok(())
    }

    /// Returns the highest derivative that the load needs.
    fn add_lift(
        &mut self,
        mut lift: Lift,
        waveform: &Waveform,
        flaw: Option<&Flaw>,
        context: &mut Context<'_>,
    ) -> Result<usize> {
        let survey = SignalSurvey::of(waveform, context)?;
        let peak = survey.peak.abs()
            * context.team().highest(largest(lift.values.iter().map(|entry| entry.1)));
        self.largest_value = self.largest_value.max(peak);
        self.is_driven |= peak > 0.0;
        let (mut needed, is_flat) = (0, waveform.is_flat(context.end));
        let flawed = flaw.map(|flaw| format!(" ({})", flaw.describe())).unwrap_or_default();
        // A bound that is only an estimate is not worth enclosures, which may be slow on such a value.
        let is_in_doubt = flaw.is_some_and(|flaw| {
            let is_used =
                |order| context.team().any(!load_of(&lift, order, self.rayleigh).is_empty());
            !flaw.is_certain && (flaw.order + 1..PURPOSES.len()).any(is_used)
        });
        for (order, (purpose, remedy)) in PURPOSES.into_iter().enumerate() {
            let entries = self.share_of(load_of(&lift, order, self.rayleigh));
            if !context.team().any(!entries.is_empty()) {
                continue;
            }
            needed = order;
            if order == 0 || !is_flat {
                let purpose = format!("{purpose}{flawed}; give an expression, or {remedy}");
                let mut signal = waveform.derivative(order, &purpose, context)?;
                if is_in_doubt {
                    let marks = signal.breakpoints_between(0.0, context.end).to_vec();
                    signal = Signal::fallible(move |time| signal.try_value(time))
                        .with_breakpoints(marks);
                }
                // A derivative can be infinite where the value is not, and most often at the start.
                signal.try_value(0.0)?;
                self.load = take(&mut self.load).with_sparse(entries, signal);
            }
        }
        if let Form::Formula(formula) = &waveform.form
            && needed > 0
            && !is_flat
        {
            note_if_unbounded(&time_derivatives(formula)[needed], [0.0; 3], waveform.key, context);
            let scanned = Waveform::scanned(formula, waveform.key, context)?;
            if SignalSurvey::measure(&scanned, context)?.frequency == 0.0 {
                context.note_misread(waveform.key, "the value's rate was left out of the load");
            }
        }
        self.known.add_product(take(&mut lift.values), waveform);
        self.surveys.push(survey);
        Ok(needed)
    }

    /// Returns the highest derivative that the load needs.
    fn add_lifted_formula(
        &mut self,
        wall: &Wall<'_>,
        value: &Expression,
        context: &mut Context<'_>,
    ) -> Result<usize> {
        let (index, key, model) = (wall.index, wall.key, Arc::clone(wall.model));
        let (point, peak) = self.survey_formula(value, key, wall.trial_points, context)?;
        self.largest_value = self.largest_value.max(peak.abs());
        self.known.add_formula(wall.nodes.to_vec(), value);
        let (derivatives, rayleigh) = (time_derivatives(value), self.rayleigh);
        let highest = if model.space().element().is_lumped() {
            let dashpots = context.located(key, model.lift_gains(index, [0.0, 1.0, 0.0]))?;
            usize::from(rayleigh.stiffness() > 0.0 || context.team().any(!dashpots.is_empty()))
        } else {
            2
        };
        if highest > 0 {
            note_if_unbounded(&derivatives[highest], point, key, context);
        }
        let mut bounds = Vec::new();
        for (order, formula) in derivatives[..=highest].iter().enumerate() {
            let gains = context.located(key, model.lift_gains(index, weights(order, rayleigh)))?;
            let scale = formula.peak(point, context.end).magnitude;
            bounds.push(FieldBound::at_points(formula, scale, gains));
        }
        self.add_field(key, bounds, context, move |time, add| -> wp_fem::Result<()> {
            for order in 0..=highest {
                let lift = model.lift(index, &derivatives[order].at_time(time))?;
                add(&load_of(&lift, order, rayleigh));
            }
            Ok(())
        })?;
        Ok(highest)
    }
}

/// A Dirichlet boundary that has a value.
struct Wall<'a> {
    index: usize,
    key: Key,
    model: &'a Arc<Model>,
    /// Its fixed nodes, in order, and where they are.
    nodes: &'a [(usize, [f64; 3])],
    trial_points: &'a [[f64; 3]],
}

impl Wall<'_> {
    /// Where a lift's value is largest, unless it is zero.
    fn strongest(&self, lift: &Lift) -> Option<[f64; 3]> {
        let own = lift.values.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let node = own.and_then(|(place, _)| self.nodes.iter().find(|node| node.0 == *place));
        let (size, point) = (own.map_or(-1.0, |it| it.1.abs()), node.map(|node| node.1.to_vec()));
        self.model
            .space()
            .mesh()
            .team()
            .best(size, point.unwrap_or_default())
            .first_chunk()
            .copied()
    }
}

/// The weights of M, C and K in the matrix of a Dirichlet value's `order`th derivative.
fn weights(order: usize, rayleigh: Rayleigh) -> [f64; 3] {
    [[0.0, 0.0, 1.0], [rayleigh.mass(), 1.0, rayleigh.stiffness()], [1.0, 0.0, 0.0]][order]
}

/// The vector that multiplies the `order`th derivative of a Dirichlet value.
fn load_of(lift: &Lift, order: usize, rayleigh: Rayleigh) -> Sparse {
    let weights = weights(order, rayleigh);
    let mut entries = Sparse::new();
    for (vector, weight) in [&lift.mass, &lift.damping, &lift.stiffness].into_iter().zip(weights) {
        if weight != 0.0 {
            entries.extend(vector.iter().map(|&(unknown, value)| (unknown, weight * value)));
        }
    }
    added_up(entries)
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
    let (points, own) = (model.fixed_points(), model.lift(index, &1.0)?.values);
    Ok(own.into_iter().map(|(place, _)| (place, points[place])).collect())
}
