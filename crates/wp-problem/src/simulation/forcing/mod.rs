//! Collects what drives a problem. `[[source]]` is here; boundary values are in `boundary`.

pub(super) mod elastic;
mod field;

use std::collections::HashMap;
use std::fmt::Display;
use std::mem::take;
use std::sync::Arc;

pub(super) use field::FieldBound;
use field::{Add, FormulaField};
use wp_fem::{Cut, Model, Operator};
use wp_mesh::vector::describe;
use wp_time::{Load, Rayleigh, Signal};

use super::components::{self, Directed};
use super::context::Context;
use super::known::Known;
use super::model::steady;
use super::parts::pooled;
use super::stations;
use super::survey::SignalSurvey;
use super::unknowns::{Sparse, Unknowns, added_up};
use super::waveform::Waveform;
use crate::Result;
use crate::expression::Expression;
use crate::key::Key;
use crate::schema::Revision;
use crate::schema::given;
use crate::schema::{self, At, Source};

/// At how many points and times a formula in space and time is tried before the run.
const TRIAL_POINTS: usize = 256;
const TRIAL_TIMES: usize = 64;
/// For each unknown, while the points of a moving source are sorted into boxes.
const FIELD_BYTES: f64 = 112.0;

#[derive(Default)]
pub(super) struct Forcing {
    pub rayleigh: Rayleigh,
    /// If it is one rank's share.
    share: Option<Operator>,
    pub load: Load,
    /// Terms with one signal are joined, as the bounds work on each term.
    sparse: Vec<(Sparse, Waveform)>,
    /// Their places, by the digest of the signal's form.
    places: HashMap<u64, Vec<usize>>,
    /// The sources that are shapes times signals, as the equation has them.
    pub shapes: Vec<(Expression, Signal)>,
    pub known: Known,
    pub ground: Vec<Ground>,
    /// Where the point sources stand; a shot's is first.
    pub points: Vec<[f64; 3]>,
    pub surveys: Vec<SignalSurvey>,
    /// Whether anything at all is not zero.
    pub is_driven: bool,
    /// The largest Dirichlet value.
    pub largest_value: f64,
    /// The integral of the sources and fluxes over space and time, and that of their magnitudes.
    pub impulse: [f64; 2],
}

/// A base excitation.
pub(super) struct Ground {
    /// In the documented order.
    pub influence: Vec<f64>,
    /// The same as one vector, in a solid.
    pub direction: [f64; 3],
    pub acceleration: Signal,
}

/// A formula in space and time as shapes times waveforms, and the rest.
pub(super) struct Parts {
    pub products: Vec<(Expression, Waveform)>,
    pub rest: Option<Expression>,
}

impl Forcing {
    pub(super) fn new(rayleigh: Rayleigh, operator: &Operator) -> Self {
        Self { rayleigh, share: operator.cut().map(|_| operator.clone()), ..Self::default() }
    }

    fn cut(&self) -> Option<&Cut> {
        self.share.as_ref()?.cut()
    }

    /// From the `entries` of this rank's cells, its share of the load.
    pub(super) fn share_of(&self, mut entries: Sparse) -> Sparse {
        let Some(cut) = self.cut() else { return entries };
        cut.add_up_entries(&mut entries);
        added_up(entries)
    }

    pub(super) fn add_source(
        &mut self,
        spec: &At<Source>,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let keys = [
            given(&spec.shape),
            given(&spec.point),
            given(&spec.shots),
            given(&spec.value),
            given(&spec.vector),
            given(&spec.influence),
        ];
        context.exactly_one(
            spec,
            &keys,
            "`shape`, `point`, `shots`, `value`, `vector` and `influence`",
        )?;
        if spec.point_key().is_none() {
            context.forbid(&[given(&spec.on)], "goes with a `point` or with `shots`")?;
        }
        if spec.signal.is_none() && spec.value.is_none() {
            context.warn(spec, "there is no `signal`, so the source is constant; signal = 1 says that this is meant");
        }
        if let Some(shape) = spec.shape.as_ref().filter(|it| it.0.iter().any(Expression::uses_time))
        {
            return Err(context.error(
                shape,
                "may not depend on t; `value` may, in place of `shape` and `signal`",
            ));
        }
        let directions = [given(&spec.force), given(&spec.moment)];
        let solid = components::solid(unknowns.model.as_ref(), &directions, context)?;
        if spec.vector.is_some() || spec.influence.is_some() {
            context.forbid(&directions, "goes with a `point`, a `shape` or a `value`")?;
        }
        if let Some(formulas) = spec.shape.as_ref().or(spec.value.as_ref()) {
            let model = unknowns.model_for(formulas, context)?;
            if solid.is_some() {
                return self.add_elastic_distributed(spec, formulas, model, context);
            }
            components::check_count(formulas.key, formulas.0.len(), "expressions", model, context)?;
            let formula = formulas.with(formulas.0[0].clone());
            return self.add_distributed(&formula, &spec.signal, model, context);
        }
        let waveform = match &spec.signal {
            Some(signal) => Waveform::read(signal, context)?,
            None => Waveform::formula(&Expression::number(1.0), spec.key, context)?,
        };
        if let Some(point) = spec.point_key() {
            let model = unknowns.model_for(point, context)?;
            let place = stations::of_source(spec, unknowns, model, context)?;
            self.points.insert(if spec.shots.is_some() { 0 } else { self.points.len() }, place);
            if solid.is_some() {
                return self.add_elastic_point(spec, place, &waveform, model, context);
            }
            let entries = model.point_source(place);
            self.add_sparse(context.located(point, entries)?, &waveform, context)?;
        }
        if let Some(vector) = &spec.vector {
            self.add_vector(vector, &waveform, unknowns, context)?;
        }
        if let Some(influence) = &spec.influence {
            self.add_base_excitation(influence, &waveform, unknowns, context)?;
        }
        Ok(())
    }

    /// Adds the formulas of one key that are not zero. What they report alike is reported once.
    pub(super) fn add_each(
        &mut self,
        all: &[Directed],
        context: &mut Context<'_>,
        add: impl Fn(&mut Self, &Directed, &mut Context<'_>) -> Result<()>,
    ) -> Result<()> {
        let (surveys, notes) = (self.surveys.len(), context.notes.len());
        for directed in all.iter().filter(|directed| !directed.1.is_zero()) {
            let known = (self.surveys.len(), context.notes.len());
            add(self, directed, context)?;
            drop_repeats(&mut self.surveys, surveys..known.0);
            drop_repeats(&mut context.notes, notes..known.1);
        }
        Ok(())
    }

    fn add_distributed(
        &mut self,
        formula: &At<Expression>,
        signal: &Option<At<schema::Signal>>,
        model: &Arc<Model>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let (Parts { products, rest }, points) = parts_on(formula, signal, model, context)?;
        for (shape, waveform) in products {
            self.add_dense(
                context.located(formula, model.source(&shape))?,
                formula.key,
                &waveform,
                context,
            )?;
            self.shapes.push((shape, waveform.signal));
        }
        let Some(rest) = rest else { return Ok(()) };
        let (_, peak) = self.survey_formula(&rest, formula.key, &points, context)?;
        let bytes = FIELD_BYTES * model.unknowns() as f64;
        context.located(formula, crate::limits::ensure("the boxes of a source", bytes))?;
        let bound = context.located(formula, FieldBound::of_source(&rest, peak.abs(), model))?;
        let (model, revision, bounds) =
            (Arc::clone(model), context.revision, vec![Arc::clone(&bound)]);
        self.add_field(formula.key, bounds, context, move |time, add| {
            if revision > Revision::First {
                return bound.assemble(time, add);
            }
            let load = model.source(&rest.at_time(time)).map_err(|cause| cause.to_string())?;
            add(&load.into_iter().enumerate().collect::<Sparse>());
            Ok(())
        })
    }

    pub(super) fn add_dense(
        &mut self,
        mut vector: Vec<f64>,
        key: Key,
        waveform: &Waveform,
        context: &mut Context<'_>,
    ) -> Result<()> {
        crate::limits::ensure("the load vectors", 24.0 * vector.len() as f64)
            .map_err(|cause| context.error(key, cause))?;
        self.cut().iter().for_each(|cut| cut.add_up(&mut vector));
        if self.account(vector.iter().copied(), waveform, context)? {
            self.load = take(&mut self.load).with(vector, waveform.signal.clone());
        } else {
            context.warn(key, "puts no load on any unknown");
        }
        Ok(())
    }

    pub(super) fn add_sparse(
        &mut self,
        entries: Sparse,
        waveform: &Waveform,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let entries = self.share_of(entries);
        if self.account(entries.iter().map(|entry| entry.1), waveform, context)? {
            let places = self.places.entry(waveform.form.digest()).or_default();
            match places.iter().find(|&&place| self.sparse[place].1.form == waveform.form) {
                Some(&place) => self.sparse[place].0.extend(entries),
                None => {
                    places.push(self.sparse.len());
                    self.sparse.push((entries, waveform.clone()));
                }
            }
        }
        Ok(())
    }

    pub(super) fn take_load(&mut self) -> Load {
        self.places.clear();
        self.sparse.drain(..).fold(take(&mut self.load), |load, (entries, waveform)| {
            load.with_sparse(added_up(entries), waveform.signal)
        })
    }

    /// Surveys one term of the load, and tells whether its vector has a non-zero.
    fn account(
        &mut self,
        vector: impl Iterator<Item = f64>,
        waveform: &Waveform,
        context: &mut Context<'_>,
    ) -> Result<bool> {
        let mut totals =
            vector.fold([0.0; 2], |[sum, size], entry| [sum + entry, size + entry.abs()]);
        context.team().sum(&mut totals);
        if !totals[1].is_finite() {
            return Err(context.error(waveform.key, "the load is too large to represent"));
        }
        let survey = SignalSurvey::of(waveform, context)?;
        self.impulse = [0, 1].map(|i| self.impulse[i] + totals[i] * survey.integrals[i]);
        self.is_driven |= totals[1] > 0.0 && survey.peak != 0.0;
        self.surveys.push(survey);
        Ok(totals[1] > 0.0)
    }

    /// Adds a load that must be assembled anew at each time, from the formulas of `bounds`.
    pub(super) fn add_field<E: Display>(
        &mut self,
        key: Key,
        bounds: Vec<Arc<FieldBound>>,
        context: &mut Context<'_>,
        assemble: impl Fn(f64, &mut Add<'_>) -> Result<(), E> + Send + Sync + 'static,
    ) -> Result<()> {
        let (blame, share) = (context.blame(key), self.share.clone());
        let checked = move |time: f64, add: &mut Add<'_>| {
            let assemble =
                |add: &mut Add<'_>| assemble(time, add).map_err(|cause| cause.to_string());
            let outcome = match share.as_ref().and_then(Operator::cut) {
                Some(cut) => field::assemble_share(cut, assemble, add),
                None => assemble(add),
            };
            outcome.map_err(|cause| blame(format!("{cause} at t = {time}")))
        };
        checked(0.0, &mut |_| {})?;
        context.note(key, "is no sum of shapes times signals, so it is assembled at every step, which is slow if it acts widely");
        let load = take(&mut self.load);
        self.load = match context.revision {
            Revision::First => load.with_fallible_field(move |time, load| {
                checked(time, &mut |entries| entries.iter().for_each(|&(at, it)| load[at] += it))
            }),
            _ => load.with_local_field(FormulaField {
                assemble: Box::new(checked),
                bounds,
                team: context.team().clone(),
            }),
        };
        self.is_driven = true;
        Ok(())
    }

    /// Tries a formula at some points, and surveys its course where it is largest. Returns that
    /// point, and the peak there.
    pub(super) fn survey_formula(
        &mut self,
        formula: &Expression,
        key: Key,
        points: &[[f64; 3]],
        context: &mut Context<'_>,
    ) -> Result<([f64; 3], f64)> {
        let mut strongest = (0.0, [0.0; 3]);
        for time in trial_times(context.end) {
            for &point in points {
                let value = formula.value(point, time);
                if !value.is_finite() {
                    return Err(context.error(
                        key,
                        format!("the value is {value} at {} at t = {time}", describe(point)),
                    ));
                }
                if value.abs() >= strongest.0 {
                    strongest = (value.abs(), point);
                }
            }
        }
        if strongest.0 == 0.0 && context.revision > Revision::First {
            let is_reached = |point: &[f64; 3]| formula.peak(*point, context.end).magnitude > 0.0;
            strongest.1 = points.iter().copied().find(is_reached).unwrap_or(strongest.1);
        }
        let waveform = Waveform::formula(&formula.at_point(strongest.1), key, context)?;
        let survey = SignalSurvey::measure(&waveform, context)?;
        // An empty term tells the bounds where to split their integrals over the formula.
        let breakpoints = waveform.signal.breakpoints_between(0.0, context.end).to_vec();
        if !breakpoints.is_empty() {
            let marker = Signal::constant(0.0).with_breakpoints(breakpoints);
            self.load = take(&mut self.load).with_sparse(Vec::new(), marker);
        }
        let peak = survey.peak;
        self.surveys.push(survey);
        Ok((strongest.1, peak))
    }
}

/// Drops the items after `earlier` that are among those.
fn drop_repeats<T: PartialEq>(items: &mut Vec<T>, earlier: std::ops::Range<usize>) {
    let mut later = items.split_off(earlier.end);
    later.retain(|item| !items[earlier.clone()].contains(item));
    items.append(&mut later);
}

/// Indices for trial points, spread over `0..count`.
pub(super) fn spread(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(count.div_ceil(TRIAL_POINTS) | 1)
}

fn trial_times(end: f64) -> impl Iterator<Item = f64> {
    (0..=TRIAL_TIMES).map(move |index| end * index as f64 / TRIAL_TIMES as f64)
}

/// The parts of a source, and the trial points in the mesh.
fn parts_on(
    formula: &At<Expression>,
    signal: &Option<At<schema::Signal>>,
    model: &Model,
    context: &mut Context<'_>,
) -> Result<(Parts, Vec<[f64; 3]>)> {
    let mesh = model.space().mesh();
    let points =
        pooled(spread(mesh.cell_count()).map(|cell| mesh.centroid(cell)).collect(), context);
    let everywhere = (0..mesh.cell_count())
        .map(|cell| mesh.centroid(cell))
        .chain((0..mesh.vertex_count()).map(|vertex| mesh.vertex(vertex)));
    Ok((parts(formula, formula.key, signal, &points, everywhere, context)?, points))
}

/// A shape with its `signal`, or the separated form of a formula that has none. The trial
/// `points` are some of `everywhere`.
pub(super) fn parts(
    formula: &Expression,
    key: Key,
    signal: &Option<At<schema::Signal>>,
    points: &[[f64; 3]],
    everywhere: impl Iterator<Item = [f64; 3]> + Clone,
    context: &mut Context<'_>,
) -> Result<Parts> {
    if let Some(signal) = signal {
        let shape = steady(formula, key, context)?;
        return Ok(Parts { products: vec![(shape, Waveform::read(signal, context)?)], rest: None });
    }
    let (separated, whole) =
        (formula.separate(), Parts { products: Vec::new(), rest: Some(formula.clone()) });
    if separated.overflows(points, &trial_times(context.end).collect::<Vec<_>>()) {
        return Ok(whole);
    }
    if context.team().any(separated.cancels(formula, everywhere, context.end)) {
        context.note_misread(key, "the formula was split into terms that cancel");
        return Ok(whole);
    }
    let products = (separated.terms)
        .into_iter()
        .map(|term| Ok((term.shape, Waveform::formula(&term.signal, key, context)?)));
    Ok(Parts { products: products.collect::<Result<_>>()?, rest: separated.rest })
}
