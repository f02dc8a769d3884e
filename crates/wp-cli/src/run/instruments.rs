//! What reads a run: the receivers' gauges, and the geometry of snapshots and pictures.

use wp_apost::{Gauge, Quantity};

use super::Run;
use crate::Result;
use crate::output::vtu;
use crate::plot::field::Raster;
use crate::problem::{Problem, limits};

/// What serves every run of a problem.
#[derive(Default)]
pub(super) struct Instruments {
    pub gauges: Option<Vec<Gauge>>,
    pub error_bars: bool,
    pub cells: Option<vtu::Grid>,
    pub raster: Option<Raster>,
    /// The time spent on snapshots and pictures.
    pub seconds: f64,
}

impl Instruments {
    /// Sets up the receivers, once. Returns a note if they get no error bars.
    pub fn attach(&mut self, problem: &Problem, run: &mut Run) -> Result<Option<String>> {
        if self.gauges.is_some() {
            return Ok(None);
        }
        let gauges = problem.receivers.iter().map(|receiver| {
            let quantities = [Quantity::Displacement, Quantity::Velocity, Quantity::Acceleration];
            run.gauge(&receiver.weights, quantities[receiver.quantity.order()])
        });
        let gauges = self.gauges.insert(gauges.collect::<wp_apost::Result<_>>()?);
        let is_3d =
            problem.model.as_ref().is_some_and(|model| model.space().mesh().dimension() == 3);
        let most = if is_3d {
            limits::UNKNOWNS_FOR_ERROR_BARS_IN_3D
        } else {
            limits::UNKNOWNS_FOR_ERROR_BARS
        };
        if !may_have_error_bars(problem) {
            return Ok(None);
        }
        if problem.bounds.readings.is_none() && problem.operator.unknowns() > most {
            let note = "the receivers have no error bars, which take a factorisation of K; `bound.readings = true` asks for them";
            return Ok(Some(note.to_owned()));
        }
        let outcome = gauges.iter_mut().try_for_each(|gauge| run.error_bar(gauge).map(drop));
        self.error_bars = outcome.is_ok();
        match outcome {
            Err(error) if problem.bounds.readings.is_some() => Err(error.into()),
            outcome => {
                Ok(outcome.err().map(|error| format!("the receivers have no error bars: {error}")))
            }
        }
    }
}

pub(super) fn may_have_error_bars(problem: &Problem) -> bool {
    !problem.receivers.is_empty() && problem.bounds.sharp && problem.bounds.readings != Some(false)
}
