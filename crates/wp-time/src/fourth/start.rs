//! The first step, for which the scheme has no level behind it.

use super::loads::NodeLoads;
use crate::equation::Equation;
use crate::sample::Sample;
use crate::vector::add_scaled;
use crate::{Grid, Mix, Result, System};

/// The first step is cut into no more parts than this, or than the run has steps.
const MOST_PARTS: usize = 64;

/// a⁰, a⁻¹ and a⁻² as weights on u″(0), [`FirstStep::bend`], a¹, a² and a³. They belong to the
/// polynomial of degree 6 through U⁰, …, U⁴ that has the initial velocity and acceleration.
pub(super) const BEFORE_START: [[f64; 5]; 3] = [
    [5.0 / 2.0, -65.0 / 12.0, 227.0 / 144.0, -31.0 / 72.0, 1.0 / 16.0],
    [25.0, -505.0 / 6.0, 1747.0 / 72.0, -263.0 / 36.0, 9.0 / 8.0],
    [100.0, -1100.0 / 3.0, 1040.0 / 9.0, -335.0 / 9.0, 6.0],
];

pub(super) struct FirstStep {
    /// u″(0)
    pub acceleration: Vec<f64>,
    /// (U¹ − U⁰ − k u′(0))/k²
    pub bend: Vec<f64>,
}

impl FirstStep {
    /// By the Taylor polynomial of degree 5. Under stiff damping that would overshoot, so the step
    /// is then taken in parts; and if those would be too many, by a stable formula of order 2.
    pub fn new(
        equation: &mut Equation<dyn System + '_>,
        grid: &Grid,
        loads: &NodeLoads,
        [u, v]: [&[f64]; 2],
    ) -> Result<Self> {
        let k = grid.step(0);
        let mut acceleration = vec![0.0; u.len()];
        accelerate(equation, loads.at(0), [u, v], &mut acceleration)?;
        let is_damped = equation.system.is_damped();
        let rate = if is_damped { equation.fastest_rate(Mix::DAMPING, 16)? } else { 0.0 };
        let parts = (k * rate).ceil().max(1.0);
        let mut bend = vec![0.0; u.len()];
        if parts > MOST_PARTS.max(grid.steps()) as f64 {
            equation.system.apply(Mix::new(0.5, 0.0, 0.0), &acceleration, &mut bend)?;
            equation.solve(Mix::new(1.0, k / 2.0, 0.0), &mut bend)?;
            return Ok(Self { acceleration, bend });
        }
        let (h, mut load) = (1.0 / parts, Sample::new(&equation.load, u.len()));
        // (u′ − u′(0))/k. Like `bend`, it keeps its digits however short the step.
        let mut gain = vec![0.0; u.len()];
        let [mut lower, mut higher, mut next] = [(); 3].map(|()| vec![0.0; u.len()]);
        for part in 0..parts as usize {
            let share = part as f64 * h;
            for i in 0..u.len() {
                lower[i] = u[i] + k * (share * v[i] + k * bend[i]);
                higher[i] = v[i] + k * gain[i];
            }
            add_scaled(&mut bend, h, &gain);
            let mut weight = 1.0;
            for order in 2..=5 {
                // kᵒ⁻² times the derivative of this order o, which neither overflows nor underflows.
                loads.near_start(grid, share, order - 2, &mut load);
                accelerate(equation, &load, [&lower, &higher], &mut next)?;
                weight *= h / (order - 1) as f64;
                add_scaled(&mut gain, weight, &next);
                add_scaled(&mut bend, weight * h / order as f64, &next);
                for i in 0..u.len() {
                    (lower[i], higher[i]) = (k * higher[i], k * next[i]);
                }
            }
        }
        Ok(Self { acceleration, bend })
    }
}

/// Overwrites `out` with M⁻¹(b − Ku − Cv).
fn accelerate(
    equation: &mut Equation<dyn System + '_>,
    load: &Sample,
    [u, v]: [&[f64]; 2],
    out: &mut [f64],
) -> Result<()> {
    equation.system.apply(Mix::new(0.0, 0.0, -1.0), u, out)?;
    if equation.system.is_damped() {
        let mut damping = vec![0.0; v.len()];
        equation.system.apply(Mix::DAMPING, v, &mut damping)?;
        add_scaled(out, -1.0, &damping);
    }
    load.add_to(0, out, 1.0);
    equation.mass.try_solve(out)
}
