//! What the total bound does not cover.

use wp_fem::flux::Meter;

use super::data;
use crate::Result;
use crate::key::Key;
use crate::schema::given;
use crate::simulation::Simulation;

pub(super) fn check(simulation: &Simulation) -> Result<()> {
    obstacle(simulation).map_or(Ok(()), |(key, what)| Err(refusal(simulation, key, &what)))
}

/// At the `key`, or else at `bound.kinds`.
pub(super) fn refusal(simulation: &Simulation, key: Option<Key>, what: &str) -> crate::Error {
    let offer = match simulation.model {
        Some(_) => {
            "; leave \"total\" out of `bound.kinds`, and `accuracy.estimate = true` estimates the whole error"
        }
        None => "",
    };
    let key = key.or(given(&simulation.schema().bound.kinds)).unwrap_or_default();
    simulation.error_at(key, format!("the total bound does not cover {what}{offer}"))
}

fn obstacle(simulation: &Simulation) -> Option<(Option<Key>, String)> {
    let Some(model) = simulation.model() else {
        return Some((
            None,
            "matrices, which have no equation behind them; the sharp bound is their whole error"
                .into(),
        ));
    };
    if let Err(what) = Meter::check(model) {
        return Some((None, what.to_string()));
    }
    let schema = simulation.schema();
    let sources = schema.source.iter().flat_map(|source| {
        [
            (
                source.point_key(),
                "a point source, whose wave has infinite energy (that of a `shape` has not)",
            ),
            (given(&source.vector), "a load vector, which is no function of position"),
            (given(&source.influence), "base excitation"),
        ]
    });
    let values = schema.boundary.iter().map(|boundary| {
        let value = boundary.value.as_ref().filter(|it| !it.0.iter().all(|value| value.is_zero()));
        (value.map(Key::from), "a boundary value other than zero")
    });
    let damping = &schema.damping;
    let has_stiffness_term = simulation.rayleigh.is_some_and(|it| it.stiffness() > 0.0);
    let of_damping = [
        (
            given(&damping.rayleigh).filter(|_| has_stiffness_term),
            "Rayleigh's damping in proportion to the stiffness",
        ),
        (given(&damping.modal), "modal damping"),
    ];
    let open = (schema.open_side().map(Key::from), "an open side, whose echo it cannot bound");
    let keyed = [open]
        .into_iter()
        .chain(sources)
        .chain(values)
        .chain(of_damping)
        .find(|(key, _)| key.is_some());
    let moving = (None, "a source that is no sum of shapes times signals");
    if let Some((key, what)) = keyed.or(simulation.load.has_field().then_some(moving)) {
        return Some((key, what.to_owned()));
    }
    let place = data::jump(&data::formula_of(&schema.initial.u)?, model.space())?;
    let what =
        format!("a displacement that jumps, as this does at {place}, for its energy is infinite");
    Some((given(&schema.initial.u), what))
}
