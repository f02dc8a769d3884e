//! Which error bars the receivers get, and what their own tolerances ask of the steps.

use wp_apost::ModalBars;
use wp_time::System;

use super::Simulation;
use super::context::Context;
use crate::schema::{At, Positive, Schema, Time, given};
use crate::{Result, limits};

const DEFAULT_MODES: usize = 100;
/// Up to this many unknowns, the modes of matrices take about a second.
const UNKNOWNS_FOR_QUICK_MODES: usize = 5000;

/// `[time]`, with a tolerance that asks for nothing if only receivers have one.
pub(super) fn with_receiver_tolerances(
    time: &At<Time>,
    schema: &Schema,
    context: &Context<'_>,
) -> Result<At<Time>> {
    let mut time = time.clone();
    if let Some(tolerance) = schema.receiver.iter().find_map(|it| it.tolerance.as_ref()) {
        let fixed = [given(&time.steps), given(&time.step), given(&time.cfl)];
        context.forbid(&fixed, "a receiver's `tolerance` picks the steps, so leave this out")?;
        if schema.bound.readings.as_deref() == Some(&false) {
            return Err(
                context.error(tolerance, "needs the error bars that `bound.readings` turns off")
            );
        }
        if time.tolerance.is_none() && time.absolute_tolerance.is_none() {
            time.absolute_tolerance = Some(tolerance.clone().map(|_| Positive(f64::INFINITY)));
        }
    }
    Ok(time)
}

/// Whether error bars are asked for or declined: by their key, or by one that needs them.
pub(super) fn are_wanted(schema: &Schema) -> Option<bool> {
    let has_modes = schema.bound.modes.as_ref().is_some_and(|count| count.0 > 0);
    let are_needed = has_modes || schema.receiver.iter().any(|it| it.tolerance.is_some());
    schema.bound.readings.as_deref().copied().or(are_needed.then_some(true))
}

impl Simulation {
    /// Whether error bars were asked for, or are cheap enough to come unasked.
    pub(crate) fn affords_error_bars(&self) -> bool {
        let most = match self.model().map(|model| model.space().mesh().dimension()) {
            Some(3) => limits::UNKNOWNS_FOR_ERROR_BARS_IN_3D,
            _ => limits::UNKNOWNS_FOR_ERROR_BARS,
        };
        self.bounds.sharp && self.bounds.readings.unwrap_or(self.operator.unknowns() <= most)
    }

    pub(crate) fn has_receiver_tolerances(&self) -> bool {
        self.receivers.iter().any(|receiver| receiver.tolerance.is_some())
    }

    /// How many modes sharpen the bars, for each load term and initial motion. Unasked, they come
    /// only where they cost little beside the steps, and are likely to carry the motion.
    pub(crate) fn modes_for_bars(&self) -> usize {
        let unknowns = self.operator.unknowns();
        let pay = match self.model {
            None => self.solves_each_step || unknowns <= UNKNOWNS_FOR_QUICK_MODES,
            Some(_) => {
                self.solves_each_step && self.is_damped() && self.system().most_damping().is_some()
            }
        };
        let default = if pay || self.has_receiver_tolerances() { DEFAULT_MODES } else { 0 };
        let asked = self.problem.schema.bound.modes.as_ref().map(|count| count.0);
        let has_bars = self.may_have_error_bars() && self.affords_error_bars();
        if has_bars { asked.unwrap_or(default).min(unknowns) } else { 0 }
    }

    /// How many load terms and initial motions get such modes.
    pub(crate) fn drives_for_bars(&self) -> usize {
        let moves = |vector: &[f64]| usize::from(vector.iter().any(|&value| value != 0.0));
        let count = self.load.terms().len() + moves(&self.displacement) + moves(&self.velocity);
        if count > ModalBars::MAX_DRIVES || self.load.has_field() { 0 } else { count }
    }

    /// The memory that they take during a run, and beside that while they are found.
    pub(crate) fn bytes_of_modes(&self) -> [f64; 2] {
        let (modes, drives) = (self.modes_for_bars() as f64, self.drives_for_bars() as f64);
        let (receivers, unknowns) = (self.receivers.len() as f64, self.operator.unknowns() as f64);
        let passing =
            if modes * drives > 0.0 { (modes + 12.0) * (unknowns + receivers) } else { 0.0 };
        [modes * drives * (12.0 * receivers + 1200.0), 8.0 * passing]
    }
}
