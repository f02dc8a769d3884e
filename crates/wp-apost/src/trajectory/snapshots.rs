//! The Hermite curves through another solver's snapshots.

use std::collections::VecDeque;

use ndarray::Array1;
use wp_time::Mix;
use wp_time::vector::{add_scaled, weighted_sum};

use super::hermite::{self, Defects};
use super::{Convergence, Curve, End, Motion, Span, Trajectory};
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::rounding::norm::pair_norm;
use crate::rounding::{LoadSizes, ROUNDING_PER_STEP};
use crate::{Error, Result};

/// A missing velocity is the slope of the polynomial through this many displacements.
const STENCIL: usize = 5;

#[derive(Debug)]
pub(crate) struct Snapshots {
    initial: [Vec<f64>; 2],
    /// The newest snapshots, of which the last `waiting` are on no step yet.
    recent: VecDeque<Snapshot>,
    waiting: usize,
    steps_taken: usize,
    ends: [Node; 2],
    /// The Hermite basis where it stands.
    basis: [f64; 3],
}

#[derive(Debug)]
struct Snapshot {
    time: f64,
    displacement: Vec<f64>,
    velocity: Option<Vec<f64>>,
}

/// A snapshot with all that follows from it.
#[derive(Debug, Default)]
struct Node {
    time: f64,
    /// U, W and Z.
    values: [Vec<f64>; 3],
    signals: Vec<f64>,
    energy_norm: f64,
}

impl Snapshots {
    pub fn new(initial: [Vec<f64>; 2]) -> Self {
        Self {
            initial,
            recent: VecDeque::new(),
            waiting: 0,
            steps_taken: 0,
            ends: Default::default(),
            basis: [0.0; 3],
        }
    }

    /// Queues a snapshot. If the first comes after t = 0, the initial data stand before it.
    pub fn push(
        &mut self,
        time: f64,
        displacement: Vec<f64>,
        velocity: Option<Vec<f64>>,
    ) -> Result<()> {
        match self.recent.back() {
            _ if !(time.is_finite() && time >= 0.0) => {
                return Err(Error::invalid(format!("a snapshot's time must not be {time}")));
            }
            Some(last) if time <= last.time => {
                return Err(Error::invalid(format!(
                    "the time {time} does not come after {}",
                    last.time
                )));
            }
            None if time > 0.0 => {
                let [displacement, velocity] = self.initial.clone();
                self.queue(Snapshot { time: 0.0, displacement, velocity: Some(velocity) });
            }
            _ => {}
        }
        let velocity = velocity.or_else(|| (time == 0.0).then(|| self.initial[1].clone()));
        self.queue(Snapshot { time, displacement, velocity });
        Ok(())
    }

    pub fn has_step(&self) -> bool {
        self.recent.len() >= 2
    }

    /// How many steps can be taken. Unless these are the last, a snapshot waits for its neighbours.
    pub fn steps_ready(&self, is_complete: bool) -> usize {
        let held_back = match self.recent.len() {
            _ if is_complete => 0,
            STENCIL => STENCIL / 2,
            _ => STENCIL,
        };
        self.waiting.saturating_sub(held_back + usize::from(self.steps_taken == 0))
    }

    /// M⁻¹(b − Ku − Cv)
    pub fn acceleration(&self, end: End) -> &[f64] {
        &self.ends[end as usize].values[2]
    }

    fn queue(&mut self, snapshot: Snapshot) {
        if self.recent.len() == STENCIL {
            self.recent.pop_front();
        }
        self.recent.push_back(snapshot);
        self.waiting += 1;
    }

    fn next_node(&mut self, equation: &mut Equation<'_>) -> Result<Node> {
        let at = self.recent.len() - self.waiting;
        self.waiting -= 1;
        let Snapshot { time, displacement, velocity } = &self.recent[at];
        let (time, u) = (*time, displacement.clone());
        let v = velocity.clone().unwrap_or_else(|| self.slope_at(at));
        let mut load = vec![0.0; u.len()];
        equation.load.try_add_to(time, &mut load)?;
        if !load.iter().all(|value| value.is_finite()) {
            return Err(wp_time::Error::load_not_finite(time).into());
        }
        let signals = equation.load.terms().map(|(_, signal)| signal.try_value(time));
        let signals = signals.collect::<wp_time::Result<_>>()?;
        let a = accelerate(equation, load, -1.0, &u, &v)?;
        let energy_norm = pair_norm(&mut equation.system, &u, &v, &mut vec![0.0; u.len()])?;
        Ok(Node { time, values: [u, v, a], signals, energy_norm })
    }

    fn slope_at(&self, at: usize) -> Vec<f64> {
        let (here, others) =
            (&self.recent[at], || self.recent.iter().enumerate().filter(|it| it.0 != at));
        let mut slope = vec![0.0; here.displacement.len()];
        for (index, there) in others() {
            let rest = others().filter(|it| it.0 != index);
            let lagrange: f64 =
                rest.map(|(_, it)| (here.time - it.time) / (there.time - it.time)).product();
            add_scaled(
                &mut slope,
                lagrange / (there.time - here.time),
                &change(&here.displacement, &there.displacement),
            );
        }
        slope
    }
}

impl Trajectory for Snapshots {
    /// That of the curves, if the snapshots are exact.
    fn convergence(&self) -> Convergence {
        Convergence { order: 3, is_never_slower: false, may_change_step: true }
    }

    fn advance(&mut self, equation: &mut Equation<'_>, _destination: f64) -> Result<()> {
        for _ in 0..1 + usize::from(self.steps_taken == 0) {
            self.ends[0] = std::mem::take(&mut self.ends[1]);
            self.ends[1] = self.next_node(equation)?;
        }
        self.steps_taken += 1;
        Ok(())
    }

    fn span(&self) -> Span {
        let times = (self.ends[0].time, self.ends[1].time);
        Span { n: self.steps_taken - 1, steps: 0, k: times.1 - times.0, times }
    }

    fn motion(&self, load: &LoadSizes) -> Motion {
        let [from, to] = &self.ends;
        let energy_norm = from.energy_norm.max(to.energy_norm);
        let load = load.of(|term| from.signals[term].abs().max(to.signals[term].abs()));
        // The times are the snapshots' own, so they are not rounded.
        Motion { energy_norm, speed: energy_norm, load, load_change: 0.0 }
    }

    fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]) {
        let [from, to] = self.ends.each_ref().map(|node| &node.values[derivative]);
        for (size, (from, to)) in sizes.iter_mut().zip(from.iter().zip(to)) {
            *size += weight * from.abs().max(to.abs());
        }
    }

    fn energy_norm(&self, _: &mut Equation<'_>, end: End, _is_scaled: bool) -> Result<f64> {
        Ok(self.ends[end as usize].energy_norm)
    }

    fn initial_error(
        &mut self,
        equation: &mut Equation<'_>,
        _: &mut Meter,
        _rounding: f64,
    ) -> Result<f64> {
        let [u, v] = [0, 1].map(|it| change(&self.ends[0].values[it], &self.initial[it]));
        let error = pair_norm(&mut equation.system, &u, &v, &mut vec![0.0; u.len()])?;
        Ok(or_infinite(error) * (1.0 + 4.0 * ROUNDING_PER_STEP))
    }

    fn residual(&mut self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual> {
        let (k, [from, to]) = (self.span().k, self.ends.each_ref().map(|node| &node.values));
        let [u_change, w_change, z_change] = [0, 1, 2].map(|it| change(&from[it], &to[it]));
        let defect = |change: &[f64], slope: usize| {
            Array1::from(weighted_sum(
                change.len(),
                [(1.0 / k, change), (-0.5, &from[slope]), (-0.5, &to[slope])],
            ))
        };
        let (u_defect, v_defect) = (defect(&u_change, 1), defect(&w_change, 2));
        let defects =
            Defects { w_change: w_change.into(), z_change: z_change.into(), u_defect, v_defect };
        let into_vec = |array: Array1<f64>| array.into_raw_vec_and_offset().0;
        for (terms, pair) in defects.pairs(k).into_iter().zip(&mut meter.pairs) {
            let [u, stiff, damped] = [terms.u, terms.stiff, terms.damped].map(into_vec);
            let mut v = accelerate(equation, vec![0.0; u.len()], 1.0, &stiff, &damped)?;
            add_scaled(&mut v, 1.0, &terms.v.map(into_vec).unwrap_or_default());
            *pair = [u, v];
        }
        meter.measure_vectors(equation, 2)?;
        let residual = hermite::integrate(meter);
        Ok(Residual { integral: or_infinite(residual.integral), ..residual })
    }

    fn stand_at(&mut self, time: f64) {
        let span = self.span();
        self.basis = hermite::basis(time, span.times, span.k);
    }

    fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        let derivative = match curve {
            Curve::Displacement => 0,
            Curve::Velocity => 1,
            Curve::DampedVelocity => return,
        };
        let [rise, slope0, slope1] = self.basis;
        for (node, [value, slope]) in self.ends.iter().zip([[1.0 - rise, slope0], [rise, slope1]]) {
            each(value, &node.values[derivative]);
            each(slope, &node.values[derivative + 1]);
        }
    }
}

/// M⁻¹(`load` + `factor` · (K`u` + C`v`))
fn accelerate(
    equation: &mut Equation<'_>,
    mut load: Vec<f64>,
    factor: f64,
    u: &[f64],
    v: &[f64],
) -> Result<Vec<f64>> {
    let mut product = vec![0.0; load.len()];
    let terms = [(Mix::STIFFNESS, u), (Mix::DAMPING, v)];
    for (mix, x) in terms.into_iter().take(1 + usize::from(equation.system.is_damped())) {
        equation.system.apply(mix, x, &mut product)?;
        add_scaled(&mut load, factor, &product);
    }
    equation.mass.try_solve(&mut load)?;
    Ok(load)
}

fn change(from: &[f64], to: &[f64]) -> Vec<f64> {
    to.iter().zip(from).map(|(to, from)| to - from).collect()
}

/// Snapshots so wild that their norms overflow have no finite bound.
fn or_infinite(value: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { value }
}
