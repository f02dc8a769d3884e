//! The Hermite curves through another solver's snapshots: on each step the cubic or the quintic
//! ones, whichever have the smaller residual. Both pass through the snapshots.

use std::collections::VecDeque;

use ndarray::Array1;
use wp_time::Mix;
use wp_time::internal::{Forcing, Node, Sample};
use wp_time::vector::{add_scaled, weighted_sum};

use super::hermite::{self, Defects};
use super::quintic::{Quintic, Step, add_larger, is_better};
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
    /// About when the snapshots end.
    end: f64,
    /// The newest snapshots, of which the last `waiting` are on no step yet.
    recent: VecDeque<Snapshot>,
    waiting: usize,
    steps_taken: usize,
    /// Their accelerations are those inside the step, if the load jumps.
    nodes: [Node; 2],
    ends: [Ending; 2],
    forcing: Forcing,
    /// The cubic basis where it stands.
    basis: [f64; 3],
    quintic: Quintic,
    /// Whether this step has quintic curves; after its residual, whether they are the better ones.
    is_quintic: bool,
}

#[derive(Debug)]
struct Snapshot {
    time: f64,
    displacement: Vec<f64>,
    velocity: Option<Vec<f64>>,
}

/// What a [`Node`] lacks.
#[derive(Debug, Default)]
struct Ending {
    time: f64,
    /// At that very time.
    acceleration: Vec<f64>,
    energy_norm: f64,
}

impl Snapshots {
    /// For snapshots until about `end`.
    pub fn new(equation: &mut Equation<'_>, initial: [Vec<f64>; 2], end: f64) -> Result<Self> {
        Ok(Self {
            initial,
            end,
            recent: VecDeque::new(),
            waiting: 0,
            steps_taken: 0,
            nodes: Default::default(),
            ends: Default::default(),
            forcing: Forcing::new(&equation.load, equation.system.unknowns()),
            basis: [0.0; 3],
            quintic: Quintic::new(equation, end)?,
            is_quintic: false,
        })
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
        &self.ends[end as usize].acceleration
    }

    fn queue(&mut self, snapshot: Snapshot) {
        if self.recent.len() == STENCIL {
            self.recent.pop_front();
        }
        self.recent.push_back(snapshot);
        self.waiting += 1;
    }

    fn next_node(&mut self, equation: &mut Equation<'_>) -> Result<(Node, Ending)> {
        let at = self.recent.len() - self.waiting;
        self.waiting -= 1;
        let Snapshot { time, displacement, velocity } = &self.recent[at];
        let (time, u) = (*time, displacement.clone());
        let v = velocity.clone().unwrap_or_else(|| self.slope_at(at));
        let mut load = Sample::new(&equation.load, u.len());
        load.take(time)?;
        let energy_norm = pair_norm(&mut equation.system, &u, &v, &mut vec![0.0; u.len()])?;
        let mut node = Node::new(u, v);
        node.complete(equation, &load)?;
        let acceleration = node.values[2].clone();
        Ok((node, Ending { time, acceleration, energy_norm }))
    }

    /// U, W and Z of the cubic curves at both ends.
    fn cubic_values(&self) -> [[&[f64]; 3]; 2] {
        [0, 1].map(|end| {
            let [u, v, _] = &self.nodes[end].values;
            [&u[..], v, &self.ends[end].acceleration]
        })
    }

    fn cubic_residual(&self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual> {
        let (k, [from, to]) = (self.span().k, self.cubic_values());
        let [u_change, w_change, z_change] = [0, 1, 2].map(|it| change(from[it], to[it]));
        let defect = |change: &[f64], slope: usize| {
            Array1::from(weighted_sum(
                change.len(),
                [(1.0 / k, change), (-0.5, from[slope]), (-0.5, to[slope])],
            ))
        };
        let (u_defect, v_defect) = (defect(&u_change, 1), defect(&w_change, 2));
        let defects =
            Defects { w_change: w_change.into(), z_change: z_change.into(), u_defect, v_defect };
        let into_vec = |array: Array1<f64>| array.into_raw_vec_and_offset().0;
        for (terms, pair) in defects.pairs(k).into_iter().zip(&mut meter.pairs) {
            let [u, stiff, damped] = [terms.u, terms.stiff, terms.damped].map(into_vec);
            let mut v = resistance(equation, &stiff, &damped)?;
            add_scaled(&mut v, 1.0, &terms.v.map(into_vec).unwrap_or_default());
            *pair = [u, v];
        }
        meter.measure_vectors(equation, 2)?;
        let residual = hermite::integrate(meter);
        Ok(Residual { integral: or_infinite(residual.integral), ..residual })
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
        Convergence { order: 4, is_never_slower: false, may_change_step: true }
    }

    fn advance(&mut self, equation: &mut Equation<'_>, _destination: f64) -> Result<()> {
        for _ in 0..1 + usize::from(self.steps_taken == 0) {
            (self.nodes[0], self.ends[0]) = self.next_node(equation)?;
            self.nodes.swap(0, 1);
            self.ends.swap(0, 1);
        }
        self.steps_taken += 1;
        let span = self.span();
        let jumps = self.forcing.take(&equation.load, span.times)?;
        for end in (0..2).filter(|&end| jumps[end]) {
            self.nodes[end].accelerate(equation, self.forcing.values()[end])?;
        }
        self.quintic.enter(equation, Step { span, nodes: &self.nodes, forcing: &self.forcing })?;
        self.is_quintic = self.quintic.is_finite(&mut equation.system)?;
        Ok(())
    }

    fn span(&self) -> Span {
        let times = (self.ends[0].time, self.ends[1].time);
        Span { n: self.steps_taken - 1, steps: 0, k: times.1 - times.0, times }
    }

    fn motion(&self, load: &LoadSizes) -> Motion {
        let step = Step { span: self.span(), nodes: &self.nodes, forcing: &self.forcing };
        let energy_norm = self.ends[0].energy_norm.max(self.ends[1].energy_norm);
        // The times are the snapshots' own, so they are not rounded.
        Motion { energy_norm, speed: energy_norm, load_change: 0.0, ..step.motion(load) }
    }

    fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]) {
        add_larger(sizes, weight, self.cubic_values().map(|values| values[derivative]));
        if self.is_quintic && derivative == 2 {
            self.quintic.add_jerks(weight, sizes);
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
        let [u, v] = [0, 1].map(|it| change(&self.nodes[0].values[it], &self.initial[it]));
        let error = pair_norm(&mut equation.system, &u, &v, &mut vec![0.0; u.len()])?;
        Ok(or_infinite(error) * (1.0 + 4.0 * ROUNDING_PER_STEP))
    }

    fn residual(&mut self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual> {
        let cubic = self.cubic_residual(equation, meter)?;
        if !self.is_quintic {
            return Ok(cubic);
        }
        let step = Step { span: self.span(), nodes: &self.nodes, forcing: &self.forcing };
        let quintic = self.quintic.residual(equation, meter, step)?;
        let steps = self.end / step.span.k;
        self.is_quintic = is_better(quintic, cubic, steps);
        Ok(if self.is_quintic { quintic } else { cubic })
    }

    fn stand_at(&mut self, time: f64) {
        let span = self.span();
        self.basis = hermite::basis(time, span.times, span.k);
        self.quintic.stand_at(time, span);
    }

    fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        if self.is_quintic {
            return self.quintic.curve(&self.nodes, curve, each);
        }
        let derivative = curve as usize;
        let [rise, slope0, slope1] = self.basis;
        let weights = [[1.0 - rise, slope0], [rise, slope1]];
        for (values, [value, slope]) in self.cubic_values().into_iter().zip(weights) {
            each(value, values[derivative]);
            each(slope, values[derivative + 1]);
        }
    }
}

/// M⁻¹(K`u` + C`v`)
fn resistance(equation: &mut Equation<'_>, u: &[f64], v: &[f64]) -> Result<Vec<f64>> {
    let [mut sum, mut product] = [(); 2].map(|()| vec![0.0; u.len()]);
    let terms = [(Mix::STIFFNESS, u), (Mix::DAMPING, v)];
    for (mix, x) in terms.into_iter().take(1 + usize::from(equation.system.is_damped())) {
        equation.system.apply(mix, x, &mut product)?;
        add_scaled(&mut sum, 1.0, &product);
    }
    equation.mass.try_solve(&mut sum)?;
    Ok(sum)
}

fn change(from: &[f64], to: &[f64]) -> Vec<f64> {
    to.iter().zip(from).map(|(to, from)| to - from).collect()
}

/// Snapshots so wild that their norms overflow have no finite bound.
fn or_infinite(value: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { value }
}
