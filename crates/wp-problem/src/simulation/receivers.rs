//! `[[receiver]]`: linear functionals of the solution, recorded over time.

use std::collections::HashSet;

use wp_time::Signal;

use super::context::Context;
use super::forcing::Forcing;
use super::points;
use super::unknowns::{Sparse, Unknowns, non_zeros};
use crate::Result;
use crate::key::Key;
use crate::limits;
use crate::schema::given;
use crate::schema::{self, At, Quantity};

/// The share of the time by which a signal's arithmetic moves it, and over which its slope is taken.
const TIME_ROUNDING: f64 = 2.0 * f64::EPSILON;
const NEARBY: f64 = 1e-12;

/// One column of the readings: a receiver, or one point of a line of them.
#[derive(Clone)]
pub struct Sensor {
    pub(crate) name: String,
    pub(crate) quantity: Quantity,
    /// Sorted by unknown.
    pub(crate) weights: Vec<(usize, f64)>,
    /// The part of the reading that is known without stepping, as a sum of signals.
    pub(crate) offset: Vec<Signal>,
    /// The magnitudes of these add up to the most by which `offset` is off.
    offset_errors: Vec<Signal>,
    /// How far condensing may have moved `weights`.
    pub(crate) weight_errors: Sparse,
    is_weighted_sum: bool,
    pub(crate) is_relative_to_ground: bool,
    pub(crate) point: Option<[f64; 3]>,
}

impl Sensor {
    /// The column's header.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it reads.
    pub fn quantity(&self) -> Quantity {
        self.quantity
    }

    /// Where it stands, on a mesh.
    pub fn point(&self) -> Option<[f64; 3]> {
        self.point
    }

    /// Whether it is given by a vector of weights, which brings its own unit.
    pub fn is_weighted_sum(&self) -> bool {
        self.is_weighted_sum
    }

    /// Whether the ground moves, and the reading leaves that motion out.
    pub fn is_relative_to_ground(&self) -> bool {
        self.is_relative_to_ground
    }

    /// The part that is known without stepping.
    pub(crate) fn known(&self, time: f64) -> Result<f64> {
        self.offset.iter().try_fold(0.0, |sum, signal| Ok(sum + signal.try_value(time)?))
    }

    /// How far [`known`](Self::known) may be off. A signal also rounds the time, as in sin ωt.
    pub(crate) fn known_error(&self, time: f64) -> f64 {
        let value = |signal: &Signal, time| signal.try_value(time).unwrap_or(f64::NAN);
        let shifted = self.offset.iter().map(|signal| {
            if let Some(enclosure) = signal.enclosure(time, time) {
                return enclosure.sampling_error(0.0);
            }
            let (here, sides) = (value(signal, time), [1.0 - NEARBY, 1.0 + NEARBY]);
            // A jump is on one side only.
            let [before, after] = sides.map(|side| (value(signal, side * time) - here).abs());
            (TIME_ROUNDING / NEARBY * before.min(after)).max(0.0)
        });
        shifted.chain(self.offset_errors.iter().map(|error| value(error, time).abs())).sum()
    }

    /// The reading, from the vector of its quantity.
    pub(crate) fn read(&self, vector: &[f64], time: f64) -> Result<f64> {
        let add = |sum, &(unknown, weight): &(usize, f64)| sum + weight * vector[unknown];
        Ok(self.weights.iter().fold(self.known(time)?, add))
    }
}

#[derive(Default)]
struct Functional {
    weights: Sparse,
    /// On the fixed nodes, or on the rows if it sees a motion without mass.
    known_weights: Sparse,
    /// The rounding that a unit of the known part in each row causes in the reading.
    known_rounding: Sparse,
    weight_errors: Sparse,
    /// In the documented order; only for receivers that are not points.
    documented: Sparse,
    point: Option<[f64; 3]>,
}

pub(super) fn receivers(
    specs: &[At<schema::Receiver>],
    unknowns: &Unknowns,
    forcing: &Forcing,
    context: &mut Context<'_>,
) -> Result<Vec<Sensor>> {
    let mut receivers = Vec::new();
    let mut names = HashSet::from(["t".to_owned()]);
    for (index, spec) in specs.iter().enumerate() {
        if receivers.len() + spec.line.as_ref().map_or(1, |line| line.count.0) > limits::RECEIVERS {
            return Err(context
                .error(spec, format!("there may be at most {} receivers", limits::RECEIVERS)));
        }
        let name_key = given(&spec.name).unwrap_or(spec.key);
        let stem = spec
            .name
            .as_ref()
            .map_or_else(|| format!("receiver_{}", index + 1), |name| name.to_string());
        if stem.trim().is_empty() || stem.contains(char::is_control) {
            return Err(context.error(name_key, "a name is one line of text, and not empty"));
        }
        for (place, functional) in functionals(spec, unknowns, context)?.into_iter().enumerate() {
            let name =
                if spec.line.is_some() { format!("{stem}_{}", place + 1) } else { stem.clone() };
            if !names.insert(name.clone()) {
                return Err(
                    context.error(name_key, format!("there already is a column named {name:?}"))
                );
            }
            let receiver = receiver(name, spec, functional, forcing, context)?;
            if receiver.weights.is_empty() && receiver.offset.is_empty() {
                let text = if unknowns.model.is_some() {
                    "lies where the solution is held at zero"
                } else {
                    "always reads zero"
                };
                context.warn(spec, text);
            }
            limits::ensure(
                "the receivers",
                48.0 * receiver.weights.len() as f64
                    + 16.0 * receiver.weight_errors.len() as f64
                    + 400.0,
            )
            .map_err(|cause| context.error(spec, cause))?;
            receivers.push(receiver);
        }
    }
    Ok(receivers)
}

fn functionals(
    spec: &At<schema::Receiver>,
    unknowns: &Unknowns,
    context: &mut Context<'_>,
) -> Result<Vec<Functional>> {
    let keys = [given(&spec.point), given(&spec.line), given(&spec.unknown), given(&spec.vector)];
    context.exactly_one(spec, &keys, "`point`, `line`, `unknown` and `vector`")?;
    if let Some(model) = &unknowns.model {
        let probe = |point: [f64; 3], key: Key, context: &Context<'_>| {
            let probe = context.located(key, model.probe(point))?;
            let (weights, known_weights) =
                (probe.weights().to_vec(), probe.fixed_weights().to_vec());
            Ok(Functional { weights, known_weights, point: Some(point), ..Functional::default() })
        };
        if let Some(point) = &spec.point {
            let place = points::inside(model, unknowns.point(point, context)?, point.key, context)?;
            return Ok(vec![probe(place, point.key, context)?]);
        }
        if let Some(line) = &spec.line {
            let (from, to) =
                (unknowns.point(&line.from, context)?, unknowns.point(&line.to, context)?);
            let at =
                |share: f64| [0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis]));
            let places =
                (0..line.count.0).map(|place| at(place as f64 / (line.count.0 - 1) as f64));
            let places = points::all_inside(model, places.collect(), line.key, context)?;
            return places.into_iter().map(|place| probe(place, line.key, context)).collect();
        }
        context.forbid(&keys[2..3], "needs [matrices]; on a mesh, give a `point`")?;
    }
    context.forbid(&keys[..2], "needs a [mesh]; with [matrices], give an `unknown`")?;

    let rows = unknowns.documented_len();
    let documented = match (&spec.unknown, &spec.vector) {
        (Some(unknown), _) if unknown.0 > rows => {
            return Err(context.error(
                unknown,
                format!("there is no unknown {}: they count from 1 to {rows}", unknown.0),
            ));
        }
        (Some(unknown), _) if unknowns.operator.condensation().is_none() => {
            let weights = vec![(unknown.0 - 1, 1.0)];
            return Ok(vec![Functional {
                documented: weights.clone(),
                weights,
                ..Functional::default()
            }]);
        }
        (_, Some(vector)) => unknowns.read(vector, context)?,
        (unknown, None) => (1..=rows)
            .map(|row| f64::from(unknown.as_ref().is_some_and(|at| at.0 == row)))
            .collect(),
    };
    let (weights, known_weights) = unknowns.condense(&documented);
    let known_rounding = unknowns.reading_rounding(&documented, &weights);
    Ok(vec![Functional {
        weights: non_zeros(weights),
        weight_errors: unknowns.weight_errors(&known_rounding),
        known_rounding,
        known_weights,
        documented: non_zeros(documented),
        point: None,
    }])
}

fn receiver(
    name: String,
    spec: &schema::Receiver,
    functional: Functional,
    forcing: &Forcing,
    context: &Context<'_>,
) -> Result<Sensor> {
    let quantity = spec.quantity.as_deref().copied().unwrap_or_default();
    let (mut known, offset_errors) = forcing.known.reading(
        &functional.known_weights,
        &functional.known_rounding,
        quantity.order(),
        context,
    )?;
    let is_absolute = quantity == Quantity::AbsoluteAcceleration;
    for (influence, acceleration) in forcing.ground.iter().filter(|_| is_absolute) {
        let share =
            functional.documented.iter().map(|&(row, weight)| weight * influence[row]).sum();
        known.push(acceleration.clone().scaled(share));
    }
    Ok(Sensor {
        name,
        quantity,
        weights: functional.weights,
        offset: known,
        offset_errors,
        weight_errors: functional.weight_errors,
        is_weighted_sum: spec.vector.is_some(),
        is_relative_to_ground: !forcing.ground.is_empty() && !is_absolute,
        point: functional.point,
    })
}
