//! The running sums of the bounds, and the caveats that follow from them.

use wp_time::{State, System};

use crate::meter::Residual;
use crate::paper::PaperBound;
use crate::rounding::{MEASURED_FLOOR, ROUNDING_FLOOR, ROUNDING_PER_STEP, Rounding};
use crate::sharp::SharpTally;
use crate::{Bound, Caveat, Record, Result};

/// The first release's states lack it, and only the total bound needs it.
const GROSS: &str = "carry.gross";

/// All running sums, up to the end of some step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub sharp: Option<SharpTally>,
    pub paper: Option<PaperBound>,
    pub energy_norm: f64,
    pub largest_energy_norm: f64,
    /// The sum of the steps' energy norms.
    pub energy_norms: f64,
    /// The integral of the smaller residual, and how much of that is slack.
    pub residuals: f64,
    pub doubt: f64,
    /// Whether the load was only sampled on some step.
    pub is_sampled: bool,
    pub rounding: Rounding,
    /// The sum of those allowances that shorter steps do not lower, to set against [`ROUNDING_FLOOR`].
    pub allowances: f64,
}

impl Tally {
    pub fn note_energy(&mut self, energy_norm: f64) {
        self.energy_norm = energy_norm;
        self.largest_energy_norm = self.largest_energy_norm.max(energy_norm);
    }

    /// What the current step adds to the bounds for its own rounding.
    pub fn allowance(&self) -> f64 {
        let measured = self.rounding.allowance;
        ROUNDING_PER_STEP * self.energy_norm + measured.energy + measured.underflow
    }

    pub fn is_out_of_range(&self) -> bool {
        !(self.rounding.sum + self.rounding.allowance.energy).is_finite()
    }

    /// Makes the bounds infinite from here on.
    pub fn give_up(&mut self) {
        self.rounding.sum = f64::INFINITY;
        self.sharp.iter_mut().for_each(|sharp| sharp.start(f64::INFINITY));
        self.paper.iter_mut().for_each(|paper| paper.integral = f64::INFINITY);
    }

    /// Adds a step `k` with this `residual` to the sharp bound. Returns the residual less what
    /// damping has absorbed, since that is what rounding and a tolerance are held against.
    pub fn add_sharp_step(&mut self, k: f64, residual: Residual) -> Residual {
        let rounding = self.allowance();
        let Some(sharp) = &mut self.sharp else { return residual };
        let integral =
            sharp.add_step(k, (residual.integral, residual.split), residual.slip, rounding);
        sharp.drift += self.rounding.allowance.drift;
        Residual { integral, split: None, ..residual }
    }

    pub fn note_residual(&mut self, Residual { integral, doubt, .. }: Residual) {
        self.energy_norms += self.energy_norm;
        self.allowances += ROUNDING_PER_STEP * self.energy_norm
            + MEASURED_FLOOR / ROUNDING_FLOOR * self.rounding.allowance.stored;
        self.rounding.note_residual(integral);
        self.residuals += integral;
        self.doubt += doubt * integral;
    }

    pub fn record(&self, time: f64) -> Record {
        Record {
            time,
            bound: self.sharp.map(|sharp| sharp.current),
            eta1: self.paper.map(|paper| paper.eta1()),
            energy_norm: self.energy_norm,
            residual: self.sharp.map_or(0.0, |sharp| sharp.residual),
        }
    }

    fn caveats(&self, system: &dyn System, exact_solves: bool) -> Vec<Caveat> {
        if self.sharp.is_none() && self.paper.is_none() {
            return Vec::new();
        }
        let rounded = self.residuals < ROUNDING_FLOOR * self.allowances
            || self.doubt > 0.25 * self.residuals
            || self.residuals < MEASURED_FLOOR * self.rounding.sum;
        let caveats = [
            (!system.is_stiffness_definite(), Caveat::SemiNorm),
            (self.is_sampled, Caveat::SampledLoad),
            (rounded && !self.is_out_of_range(), Caveat::RoundingFloor),
            (!exact_solves, Caveat::InexactSolve),
            (self.is_out_of_range(), Caveat::OutOfRange),
        ];
        caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect()
    }

    /// The sharp bound up to `time`.
    pub fn bound(&self, time: f64, system: &dyn System, exact_solves: bool) -> Bound {
        Bound {
            time,
            value: self.sharp.map_or(f64::INFINITY, |sharp| sharp.largest),
            largest_energy_norm: self.largest_energy_norm,
            caveats: self.caveats(system, exact_solves),
        }
    }

    pub fn save(mut self, state: &mut State<'_>) {
        self.each_sum(&mut |name, values| state.set_scalars(name, &*values));
        self.sharp.iter().for_each(|sharp| state.set_scalars(GROSS, sharp.gross));
    }

    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        let mut outcome = Ok(());
        self.each_sum(&mut |name, values| {
            if outcome.is_ok() {
                outcome = state.read_scalars(name, values);
            }
        });
        if let (Some(sharp), Some(_)) = (&mut self.sharp, state.scalars(GROSS)) {
            state.read_scalars(GROSS, &mut sharp.gross)?;
        }
        Ok(outcome?)
    }

    /// Lends `each` every sum with its name in a [`State`].
    fn each_sum(&mut self, each: &mut dyn FnMut(&str, &mut [f64])) {
        let mut is_sampled = f64::from(self.is_sampled);
        for (name, sum) in [
            ("tally.energy_norm", &mut self.energy_norm),
            ("tally.largest_energy_norm", &mut self.largest_energy_norm),
            ("tally.energy_norms", &mut self.energy_norms),
            ("tally.residuals", &mut self.residuals),
            ("tally.doubt", &mut self.doubt),
            ("tally.allowances", &mut self.allowances),
            ("tally.is_sampled", &mut is_sampled),
        ] {
            each(name, std::slice::from_mut(sum));
        }
        self.is_sampled = is_sampled != 0.0;
        self.rounding.each_sum(each);
        self.sharp.iter_mut().for_each(|sharp| sharp.each_sum(each));
        self.paper.iter_mut().for_each(|paper| paper.each_sum(each));
    }
}
