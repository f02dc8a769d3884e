//! Jumps and kinks of Dirichlet values. They are impulses in g' and g'', which a load cannot hold.

use wp_mesh::team::Team;
use wp_mesh::vector::describe;
use wp_time::Signal;

use crate::expression::{Continuity, Expression, Variable, continuity, region_of};
use crate::simulation::waveform::{Form, Waveform};
use crate::text::rounded;

/// A time at which a value is not smooth, or cannot be shown to be.
pub(super) struct Flaw {
    /// The derivative that is not continuous: 0 or 1.
    pub order: usize,
    pub is_certain: bool,
    time: f64,
    point: [f64; 3],
}

impl Flaw {
    /// The first certain flaw at any of the points, and a doubt of a lower order, or else a doubt.
    pub(super) fn of_formula(value: &Expression, points: &[[f64; 3]], end: f64) -> Vec<Self> {
        let region = region_of(points.iter().copied());
        let derivatives = [value.clone(), value.derivative(Variable::T)];
        let first = |order: usize| {
            if points.is_empty() || derivatives[order].is_plainly_continuous(region, end) {
                return None;
            }
            points.iter().find_map(|&point| match continuity(&derivatives[..=order], point, end) {
                Continuity::Continuous => None,
                Continuity::Broken { order, time } => {
                    Some(Self { order, is_certain: true, time, point })
                }
                Continuity::UnknownAt(time) => Some(Self { order, is_certain: false, time, point }),
            })
        };
        match first(0) {
            Some(jump) if jump.is_certain => vec![jump],
            Some(doubt) => first(1).filter(|it| it.is_certain).into_iter().chain([doubt]).collect(),
            None => Vec::from_iter(first(1)),
        }
    }

    /// The same for the points of all ranks, from what each has `found` at its own.
    pub(super) fn pooled(found: Vec<Self>, team: &Team) -> Vec<Self> {
        let record = |it: Self| {
            [
                f64::from(!it.is_certain),
                it.order as f64,
                it.time,
                it.point[0],
                it.point[1],
                it.point[2],
            ]
        };
        let all = team.pool(&Vec::from_iter(found.into_iter().flat_map(record)));
        let flaw = |&[doubt, order, time, x, y, z]: &[f64; 6]| Self {
            order: order as usize,
            is_certain: doubt == 0.0,
            time,
            point: [x, y, z],
        };
        let mut flaws = Vec::from_iter(all.as_chunks().0.iter().map(flaw));
        flaws.sort_by_key(|flaw| (!flaw.is_certain, flaw.order));
        flaws.dedup_by_key(|flaw| flaw.is_certain);
        if let [certain, doubt] = &flaws[..]
            && certain.order <= doubt.order
        {
            flaws.pop();
        }
        flaws
    }

    /// Of a waveform that acts at `point`.
    pub(super) fn of_waveform(waveform: &Waveform, point: [f64; 3], end: f64) -> Vec<Self> {
        if let Form::Formula(formula) | Form::Ricker { formula, .. } = &waveform.form {
            return Self::of_formula(formula, &[point], end);
        }
        let (signal, slope) = (&waveform.signal, waveform.slope());
        let times = signal.breakpoints_between(0.0, end * (1.0 - 8.0 * f64::EPSILON));
        let first = |order: usize, g: &Signal| {
            let largest = times.iter().map(|&time| g.value(time).abs()).fold(0.0, f64::max);
            let change = |time: f64| g.value(time + 1e-14 * end) - g.value(time - 1e-14 * end);
            let time = times.iter().copied().find(|&time| change(time).abs() > 1e-6 * largest)?;
            Some(Self { order, is_certain: true, time, point })
        };
        Vec::from_iter(first(0, signal).or_else(|| first(1, &slope)))
    }

    pub(super) fn describe(&self) -> String {
        let fault = match (self.is_certain, self.order) {
            (false, _) => "cannot be shown to be smooth",
            (true, 0) => "jumps",
            (true, _) => "has a kink",
        };
        let (time, point) = (rounded(self.time), describe(self.point));
        format!("the Dirichlet value {fault} at t = {time}, at {point}")
    }
}
