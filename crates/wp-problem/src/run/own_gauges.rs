//! The gauges that one of several ranks follows, and their peaks as the whole has them.

use wp_apost::{Gauge, Readings};
use wp_time::State;

use super::pooled::Shares;
use super::start::Run;
use crate::Result;
use crate::ranks::Team;
use crate::simulation::Simulation;

/// The arrays that [`Readings`] saves, with their numbers for each gauge.
const SAVED: [(&str, usize); 2] = [("readings.peaks", 4), ("readings.widest_bars", 1)];

pub(super) struct OwnGauges {
    pub team: Team,
    pub shares: Shares,
    /// Of each gauge: whether this rank finds its peak.
    keeps: Vec<bool>,
    /// The sensors of all ranks.
    count: usize,
}

impl OwnGauges {
    /// From one of the `gauges` for each sensor. All ranks follow those that reach across a cut.
    pub fn new(
        simulation: &Simulation,
        run: &mut Run,
        gauges: Vec<Gauge>,
    ) -> Result<(Self, Readings)> {
        let (team, count) = (simulation.team().clone(), gauges.len());
        let keeps = |sensor: usize| !simulation.receivers[sensor].is_elsewhere;
        let mut sharers =
            Vec::from_iter((0..count).map(|it| f64::from(keeps(it) || gauges[it].has_share())));
        team.sum(&mut sharers);
        let mut own = Vec::from_iter(
            gauges.into_iter().enumerate().filter(|it| sharers[it.0] > 1.0 || keeps(it.0)),
        );
        own.sort_by_key(|it| sharers[it.0] <= 1.0);
        let (sensors, gauges): (Vec<_>, Vec<_>) = own.into_iter().unzip();
        let keeps = Vec::from_iter(sensors.iter().map(|&sensor| keeps(sensor)));
        let readings = Readings::spread(
            run,
            gauges,
            &keeps[..sensors.partition_point(|&it| sharers[it] > 1.0)],
        )?;
        Ok((Self { team, shares: Shares::of(sensors), keeps, count }, readings))
    }

    /// As [`Readings::save`], for all sensors. All ranks call it.
    pub fn save(&self, readings: &Readings, state: &mut State<'_>) {
        let mut own = State::new();
        readings.save(&mut own);
        if self
            .team
            .any(self.count == 0 || (!self.keeps.is_empty() && own.scalars(SAVED[0].0).is_none()))
        {
            return;
        }
        for (name, width) in SAVED {
            let (mut whole, own) =
                (vec![0.0; width * self.count], own.scalars(name).unwrap_or_default());
            for ((sensor, values), _) in self
                .shares
                .sensors
                .iter()
                .zip(own.chunks(width))
                .zip(&self.keeps)
                .filter(|it| *it.1)
            {
                whole[sensor * width..][..width].copy_from_slice(values);
            }
            self.team.sum(&mut whole);
            state.set_scalars(name, whole);
        }
    }

    pub fn restore(&self, readings: &mut Readings, state: &State<'_>) -> Result<()> {
        let mut own = State::new();
        for (name, width) in SAVED.into_iter().filter(|it| state.scalars(it.0).is_some()) {
            let mut whole = vec![0.0; width * self.count];
            state.read_scalars(name, &mut whole)?;
            let values =
                self.shares.sensors.iter().flat_map(|sensor| &whole[sensor * width..][..width]);
            own.set_scalars(name, Vec::from_iter(values.copied()));
        }
        Ok(readings.restore(&own)?)
    }

    /// Each sensor's peak and its time, unless the run has none. All ranks call it.
    pub fn peaks(&self, readings: &Readings) -> Option<Vec<[f64; 2]>> {
        let mut state = State::new();
        self.save(readings, &mut state);
        Some(state.scalars(SAVED[0].0)?.chunks(SAVED[0].1).map(|peak| [peak[0], peak[1]]).collect())
    }
}
