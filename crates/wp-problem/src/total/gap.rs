//! The largest distance between a run and its twin, at any time.

use wp_apost::total::{Windows, extremes, unit_scale};
use wp_fem::flux::{Meter, Nest};
use wp_time::State;

use crate::Result;
use crate::run::Run;
use crate::simulation::Simulation;

/// The share of the distance by which the runs may be off their polynomials.
const DEVIATION: f64 = 0.05;

/// Its windows are its own: unlike a flux's, they must also follow the run's fastest modes.
pub(super) struct Gap {
    nest: Nest,
    /// These two are the run's, and then the twin's.
    orders: [Vec<u32>; 2],
    windows: [Windows; 2],
    /// How far it reaches, at most the distance, and at least that.
    found: [f64; 3],
}

impl Gap {
    pub fn new(simulation: &Simulation, twin: &Simulation, twins_meter: &Meter) -> Option<Self> {
        Some(Self {
            nest: twins_meter.nest(simulation.model()?)?,
            orders: [simulation, twin].map(|it| it.permutation().to_vec()),
            windows: Default::default(),
            found: [0.0; 3],
        })
    }

    pub fn due(&self) -> Option<f64> {
        self.windows[0].due()
    }

    pub fn reach(&self) -> f64 {
        self.found[0]
    }

    pub fn distance(&self) -> [f64; 2] {
        [self.found[1], self.found[2]]
    }

    pub fn visit(&mut self, [run, twin]: [&mut Run; 2], meters: [&Meter; 2]) -> Result<()> {
        let closed = self.windows[0].visit(run)?.zip(self.windows[1].visit(twin)?);
        let [from, to] = self.windows[0].times();
        let wanted = match closed {
            Some((own, other)) => {
                let deviation =
                    meters[0].gain() * own.deviation + meters[1].gain() * other.deviation;
                let unit = unit_scale(
                    run.bound().largest_energy_norm() + twin.bound().largest_energy_norm(),
                );
                let [coarse, fine] =
                    self.windows.each_ref().map(|it| [it.curves()[0], it.curves()[1]]);
                let [low, high] = extremes(&meters[1].distance(&self.nest, fine, coarse, unit));
                let [_, least, most] = self.found;
                self.found = [to, least.max(low / unit), most.max(high / unit + deviation)];
                let negligible = (to - from) * self.windows[0].negligible_rate(run)?;
                let room = (DEVIATION * self.found[1]).max(negligible) / deviation;
                (to - from) * if room < 1.0 { room.max(0.5) } else { room.powf(1.0 / 9.0).min(1.5) }
            }
            None if self.windows[0].is_at_start() => 0.0,
            None => return Ok(()),
        };
        if to < run.grid().end() {
            let rate = DEVIATION * self.found[1] / (to - from).max(wanted).max(f64::MIN_POSITIVE);
            let end = self.windows[0].next_end(run, wanted, rate / 4.0)?;
            self.windows.iter_mut().for_each(|windows| windows.open(end));
        }
        Ok(())
    }

    pub fn save(&self, name: &str, state: &mut State<'static>) {
        state.set_scalars(name, self.found);
        for (which, windows) in self.windows.iter().enumerate() {
            windows.save(&format!("{name}.{which}"), &self.orders[which], state);
        }
    }

    pub fn restore(&mut self, name: &str, state: &State<'_>) -> Result<()> {
        state.read_scalars(name, &mut self.found)?;
        for (which, windows) in self.windows.iter_mut().enumerate() {
            windows.restore(&format!("{name}.{which}"), &self.orders[which], state)?;
        }
        Ok(())
    }
}
