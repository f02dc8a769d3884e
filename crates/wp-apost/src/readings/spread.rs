//! Gauges whose weights lie on several processes. Their curves wait, and are added up together, so
//! that no step needs a reduction for them.

use wp_time::System;

use super::polynomial::Polynomial;
use super::signals::SignalSums;
use super::{Peak, Readings};
use crate::{Certified, Gauge, Result};

#[derive(Debug)]
pub(super) struct Spread {
    /// They are the first so many.
    pub count: usize,
    sums: SignalSums,
    /// The steps that wait, and this process's part of each gauge's curve on them.
    times: Vec<(f64, f64)>,
    curves: Vec<Polynomial>,
}

impl Spread {
    pub fn new(end: f64) -> Self {
        Self { count: 0, sums: SignalSums::new(end), times: Vec::new(), curves: Vec::new() }
    }

    pub fn add_step(&mut self, times: (f64, f64), readings: &[(Polynomial, f64)]) {
        if self.count > 0 {
            self.times.push(times);
            self.curves.extend(readings[..self.count].iter().map(|it| it.0));
        }
    }

    fn settle(&mut self, system: &mut dyn System, peaks: &mut [Peak]) -> Result<()> {
        let mut all = Vec::from_iter(self.curves.iter().flat_map(|curve| curve.0));
        system.reduce(&mut all)?;
        self.curves
            .iter_mut()
            .flat_map(|curve| &mut curve.0)
            .zip(all)
            .for_each(|(own, sum)| *own = sum);
        for (times, curves) in self.times.drain(..).zip(self.curves.chunks(self.count)) {
            self.sums.enter(times.0, times.1);
            for (index, (peak, curve)) in peaks.iter_mut().zip(curves).enumerate() {
                peak.add_step(times, curve, (&self.sums, index), f64::INFINITY);
            }
        }
        self.curves.clear();
        Ok(())
    }
}

#[doc(hidden)]
impl Readings {
    /// For one of several processes. All list the gauges that are spread over them first, and
    /// `keeps` says of each whether this is the one process that finds its peak.
    pub fn spread<S: System>(
        run: &mut Certified<S>,
        mut gauges: Vec<Gauge>,
        keeps: &[bool],
    ) -> Result<Self> {
        let mut spread = Spread { count: keeps.len(), ..Spread::new(run.grid().end()) };
        for (gauge, &keeps) in gauges.iter_mut().zip(keeps) {
            gauge.centralise(&mut run.equation.system, keeps)?;
            spread.sums.push(gauge.signals(&run.equation.load));
        }
        Ok(Self { spread, ..Self::new(run, gauges) })
    }

    /// Brings the peaks of those up to date. All processes call it.
    pub fn settle<S: System>(&mut self, run: &mut Certified<S>) -> Result<()> {
        match self.spread.count {
            0 => Ok(()),
            _ => self.spread.settle(&mut run.equation.system, &mut self.peaks),
        }
    }
}
