//! `[[receiver]]`: linear functionals of the solution, recorded over time.

use std::collections::HashSet;
use std::slice::Chunks;

use wp_mesh::Location;
use wp_mesh::vector::{dot, length};
use wp_time::Signal;

use super::components::{self, AXES, AXIS_NAMES};
use super::context::Context;
use super::forcing::{Forcing, Ground};
use super::unknowns::{Sparse, Unknowns, added_up, largest, non_zeros};
use super::{stations, weight_rows};
use crate::Result;
use crate::limits;
use crate::schema::given;
use crate::schema::{self, At, Quantity};

const NEEDS_POINTS: &str = "goes with a `point`, a `line` or a `file`";

/// One column of the readings: a receiver, one point of a line or a file, or one row of a matrix.
#[derive(Clone)]
pub struct Sensor {
    pub(crate) name: String,
    pub(crate) quantity: Quantity,
    /// Sorted by unknown.
    pub(crate) weights: Vec<(usize, f64)>,
    /// The part of the reading that is known without stepping, as a sum of signals.
    pub(crate) offset: Vec<Signal>,
    /// The magnitudes of these add up to the most by which `offset` is off.
    pub(crate) offset_errors: Vec<Signal>,
    /// How far condensing may have moved `weights`.
    pub(crate) weight_errors: Sparse,
    /// Of several ranks, one has the known part of the reading, and all of a point's weights.
    pub(crate) is_elsewhere: bool,
    is_weighted_sum: bool,
    pub(crate) is_relative_to_ground: bool,
    pub(crate) point: Option<[f64; 3]>,
    /// The share of its peak that its error bars may be.
    pub(crate) tolerance: Option<f64>,
    direction: Option<[f64; 3]>,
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

    /// The unit vector along which it reads, at a point of a solid.
    pub fn direction(&self) -> Option<[f64; 3]> {
        self.direction
    }

    /// Whether it is given by weights, which bring their own unit.
    pub fn is_weighted_sum(&self) -> bool {
        self.is_weighted_sum
    }

    /// Whether the ground moves, and the reading leaves that motion out.
    pub fn is_relative_to_ground(&self) -> bool {
        self.is_relative_to_ground
    }

    /// The reading, from the vector of its quantity.
    pub(crate) fn read(&self, vector: &[f64], time: f64) -> Result<f64> {
        let known = self.offset.iter().map(|signal| signal.try_value(time));
        let add = |sum, &(unknown, weight): &(usize, f64)| sum + weight * vector[unknown];
        Ok(self.weights.iter().fold(known.sum::<wp_time::Result<f64>>()?, add))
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
    direction: Option<[f64; 3]>,
    is_elsewhere: bool,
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
        let rows = weight_rows::read(spec, unknowns, context)?;
        let directions = directions(spec, unknowns, context)?;
        let (points, stations): (Vec<_>, Vec<_>) =
            points(spec, unknowns, context)?.into_iter().unzip();
        if receivers.len() + (points.len() + rows.len()) * directions.len() > limits::RECEIVERS {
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
        let first = receivers.len();
        for (place, functional) in
            functionals(spec, (&points, rows), &directions, unknowns, context)?
                .into_iter()
                .enumerate()
        {
            let (place, axis) = (place / directions.len(), place % directions.len());
            let is_one_of_many =
                spec.line.is_some() || spec.file.is_some() || spec.matrix.is_some();
            let mut name = match stations.get(place).and_then(Option::as_ref) {
                Some(station) if spec.name.is_none() => station.clone(),
                Some(station) => format!("{stem}_{station}"),
                None if is_one_of_many => format!("{stem}_{}", place + 1),
                None => stem.clone(),
            };
            if directions.len() > 1 {
                name = format!("{name}_{}", AXIS_NAMES[axis]);
            }
            if !names.insert(name.clone()) {
                let is_bare = spec.file.is_some() && spec.name.is_none();
                let hint =
                    if is_bare { "; a `name` is put before those of the stations" } else { "" };
                let cause = format!("there already is a column named {name:?}{hint}");
                return Err(context.error(name_key, cause));
            }
            let receiver = receiver(name, spec, functional, forcing, context)?;
            limits::ensure(
                "the receivers",
                48.0 * receiver.weights.len() as f64
                    + 16.0 * receiver.weight_errors.len() as f64
                    + 400.0,
            )
            .map_err(|cause| context.error(spec, cause))?;
            receivers.push(receiver);
        }
        warn_of_silence(spec, receivers[first..].chunks(directions.len()), unknowns, context);
    }
    Ok(receivers)
}

/// Each of the `places` has a column for each direction.
fn warn_of_silence(
    spec: &At<schema::Receiver>,
    places: Chunks<'_, Sensor>,
    unknowns: &Unknowns,
    context: &mut Context<'_>,
) {
    let reads = |it: &Sensor| !it.weights.is_empty() || !it.offset.is_empty();
    let mut sounds = Vec::from_iter(places.clone().map(|place| f64::from(place.iter().any(reads))));
    context.team().raise(&mut sounds);
    for (place, _) in places.zip(sounds).filter(|it| it.1 == 0.0) {
        let text = if unknowns.model.is_some() {
            "lies where the solution is held at zero"
        } else {
            "always reads zero"
        };
        let which =
            if spec.matrix.is_some() { format!("{:?} ", place[0].name) } else { String::new() };
        context.warn(spec, which + text);
    }
}

/// One for each column of a place. Only a point of a solid has any.
fn directions(
    spec: &schema::Receiver,
    unknowns: &Unknowns,
    context: &Context<'_>,
) -> Result<Vec<Option<[f64; 3]>>> {
    let solid = components::solid(unknowns.model.as_ref(), &[given(&spec.direction)], context)?;
    let Some(model) = solid.filter(|_| has_points(spec)) else {
        context.forbid(&[given(&spec.direction)], NEEDS_POINTS)?;
        return Ok(vec![None]);
    };
    let Some(direction) = &spec.direction else {
        return Ok(AXES.map(Some)[..model.components()].to_vec());
    };
    let vector = components::listed(direction, model, context)?;
    match largest(vector) {
        0.0 => Err(context.error(direction, "is zero")),
        size => {
            let vector = vector.map(|entry| entry / size);
            Ok(vec![Some(vector.map(|entry| entry / length(vector)))])
        }
    }
}

/// Those of a receiver that is given by them, each with its station's name if it has one.
fn points(
    spec: &At<schema::Receiver>,
    unknowns: &Unknowns,
    context: &mut Context<'_>,
) -> Result<Vec<([f64; 3], Option<String>)>> {
    let keys = [
        given(&spec.point),
        given(&spec.line),
        given(&spec.file),
        given(&spec.unknown),
        given(&spec.vector),
        given(&spec.weights),
        given(&spec.matrix),
    ];
    let names = "`point`, `line`, `file`, `unknown`, `vector`, `weights` and `matrix`";
    context.exactly_one(spec, &keys, names)?;
    if !has_points(spec) {
        context.forbid(&[given(&spec.on)], NEEDS_POINTS)?;
    }
    let Some(model) = &unknowns.model else {
        context.forbid(&keys[..3], "needs a [mesh]; with [matrices], give an `unknown`")?;
        return Ok(Vec::new());
    };
    context.forbid(&keys[3..4], "needs [matrices]; on a mesh, give a `point`")?;
    stations::of_receiver(spec, unknowns, model, context)
}

fn has_points(spec: &schema::Receiver) -> bool {
    spec.point.is_some() || spec.line.is_some() || spec.file.is_some()
}

/// By place, and then by direction.
fn functionals(
    spec: &At<schema::Receiver>,
    (points, rows): (&[[f64; 3]], Vec<Sparse>),
    directions: &[Option<[f64; 3]>],
    unknowns: &Unknowns,
    context: &Context<'_>,
) -> Result<Vec<Functional>> {
    if let Some(model) = unknowns.model.as_ref().filter(|_| has_points(spec)) {
        let probe =
            |((&point, found), &direction): ((_, Option<Option<Location>>), &Option<[f64; 3]>)| {
                let along = model.along(direction.unwrap_or(AXES[0]));
                let probe = match found {
                    Some(own) => own.map(|at| along.probe_at(at)).unwrap_or_default(),
                    None => context.located(spec, along.probe(point))?,
                };
                let (weights, known_weights) =
                    (probe.weights().to_vec(), probe.fixed_weights().to_vec());
                let (point, is_elsewhere) = (Some(point), found == Some(None));
                Ok(Functional {
                    weights,
                    known_weights,
                    point,
                    direction,
                    is_elsewhere,
                    ..Functional::default()
                })
            };
        let places = points.iter().zip(model.space().mesh().locate_in_whole(points));
        let columns = places.flat_map(|point| directions.iter().map(move |it| (point, it)));
        return columns.map(probe).collect();
    }
    let of_row = |row| {
        let functional =
            Functional { is_elsewhere: !context.team().is_first(), ..of_documented(row, unknowns) };
        let entries = functional.weights.len()
            + functional.weight_errors.len()
            + functional.known_rounding.len();
        context.located(spec, limits::ensure("the receivers", 16.0 * entries as f64))?;
        Ok(functional)
    };
    rows.into_iter().map(of_row).collect()
}

/// From weights in the documented order.
fn of_documented(documented: Sparse, unknowns: &Unknowns) -> Functional {
    if unknowns.operator.condensation().is_none() && unknowns.solid().is_none() {
        let order = unknowns.canonical();
        let weights = documented.iter().map(|&(place, weight)| (order[place] as usize, weight));
        return Functional {
            weights: added_up(weights.collect()),
            documented,
            ..Functional::default()
        };
    }
    let mut dense = vec![0.0; unknowns.documented_len()];
    documented.iter().for_each(|&(row, weight)| dense[row] = weight);
    let (weights, known_weights) = unknowns.condense(&dense);
    let known_rounding = unknowns.reading_rounding(&dense, &weights);
    Functional {
        weights: non_zeros(weights),
        weight_errors: unknowns.weight_errors(&known_rounding),
        known_rounding,
        known_weights,
        documented,
        ..Functional::default()
    }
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
    for Ground { influence, direction, acceleration } in
        forcing.ground.iter().filter(|_| is_absolute)
    {
        let share = match functional.direction {
            Some(own) => dot(own, *direction),
            None => context.team().total(
                functional.documented.iter().map(|&(row, weight)| weight * influence[row]).sum(),
            ),
        };
        known.extend((!functional.is_elsewhere).then(|| acceleration.clone().scaled(share)));
    }
    Ok(Sensor {
        name,
        quantity,
        weights: functional.weights,
        is_elsewhere: functional.is_elsewhere,
        offset: known,
        offset_errors,
        weight_errors: functional.weight_errors,
        is_weighted_sum: spec.vector.is_some() || spec.weights.is_some() || spec.matrix.is_some(),
        is_relative_to_ground: !forcing.ground.is_empty() && !is_absolute,
        point: functional.point,
        tolerance: spec.tolerance.as_ref().map(|share| share.0),
        direction: functional.direction,
    })
}
