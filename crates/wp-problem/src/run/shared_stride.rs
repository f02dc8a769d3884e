//! A stride of a run on several ranks, and what it has sent.

use wp_mesh::team::Traffic;

use super::pooled::Waiting;
use super::{Recorder, Run, Session};
use crate::Result;
use crate::ranks::Team;
use crate::summary::Exchange;

/// What this rank has sent in the steps of the current run, and how many those are.
#[derive(Default)]
pub(super) struct Sent {
    counts: [u64; 4],
    steps: usize,
}

fn counts(Traffic { messages, bytes, reductions, meetings }: Traffic) -> [u64; 4] {
    [messages, bytes, reductions, meetings]
}

impl Sent {
    /// All ranks call it.
    pub fn per_step(&self, team: &Team) -> Option<Exchange> {
        let mut means = self.counts.map(|count| count as f64 / self.steps.max(1) as f64);
        team.raise(&mut means);
        let [messages, bytes, reductions, waits] = means;
        (self.steps > 0).then_some(Exchange { messages, bytes, reductions, waits })
    }
}

impl Session {
    /// As [`Session::record_until`]. Afterwards the run can be saved, and all rows are recorded.
    pub(super) fn record_together(
        &mut self,
        run: &mut Run,
        limit: f64,
        recorder: &mut dyn Recorder,
    ) -> Result<wp_apost::Result<()>> {
        let (team, count) = (self.simulation.team().clone(), self.simulation.receivers.len());
        // The steps themselves would wait for ever for a rank that has failed.
        team.agree();
        let (mut waiting, before, taken) =
            (Waiting::new(recorder), counts(team.traffic()), run.steps_taken());
        let stepped = self.record_until(run, limit, &mut waiting)?;
        for ((count, now), before) in
            self.sent.counts.iter_mut().zip(counts(team.traffic())).zip(before)
        {
            *count += now - before;
        }
        self.sent.steps += run.steps_taken() - taken;

        run.settle()?;
        let gauges = self.gauges.as_mut().expect("the session has started the run");
        gauges.readings.settle(run)?;
        let own = gauges.own.as_mut().expect("there are several ranks");
        let readings = own.shares.collect(&team, waiting.rows(), count)?;
        self.escort.iter_mut().try_for_each(|escort| escort.settle(&team, &readings))?;
        waiting.pass_on(&readings, count)?;
        Ok(stepped)
    }
}
