//! A run's curves as one polynomial on each window of many steps.

use wp_time::vector::{add_scaled, dot};
use wp_time::{Mix, State, System};

use super::curve::{Curve, combine};
use super::legendre::{Lanes, NODES, node, root_mean_square};
use super::signal::{fit, time_of};
use crate::rounding::norm::{dual_norm, norm, pair_norm, unit_scale};
use crate::{Certified, Error, Result};

/// No window has fewer steps, unless the run has.
const FEWEST_STEPS: f64 = 4.0;
/// Of lengths, for each doubling.
const RUNGS: f64 = 8.0;
/// The residual of a window over the first coefficient that it lacks, as trials give it.
const TRUNCATION: f64 = 8.0;
/// The angle through which the first window lets the solution turn.
const FIRST_ANGLE: f64 = 1.4;
/// A load's misfit below this share of its peak never shortens a window.
const NEGLIGIBLE_MISFIT: f64 = 1e-7;

/// What is known of a full window. Norms are those of the run's M and K.
#[derive(Clone, Copy, Debug)]
pub struct Closed {
    /// At least the distance of the run's curves from the polynomials, at any time.
    pub deviation: f64,
    /// An estimate of the integral of the residual that a shorter window would not have.
    pub truncation: f64,
}

/// Follows a run, which must [`visit`](Self::visit) it at each time that is [`due`](Self::due).
#[derive(Clone, Debug, Default)]
pub struct Windows {
    times: [f64; 2],
    /// How many nodes are known. A closed window has them all.
    filled: usize,
    /// Û, V̂ and M⁻¹(b − CV̂ − KÛ).
    curves: [Curve; 3],
    /// At the newest node: the run's bound, and the integral of its residual before that step.
    mark: [f64; 2],
    /// For each gap between nodes: what the run's own residual can add across it.
    strays: Lanes,
    /// Of the load's terms: each one's norm, and the sum of their peaks.
    loads: Option<(Vec<f64>, f64)>,
}

impl Windows {
    /// The window that is being filled, or has just been closed.
    pub fn times(&self) -> [f64; 2] {
        self.times
    }

    /// The time of the next node, unless the window is closed.
    pub fn due(&self) -> Option<f64> {
        (self.filled < NODES).then(|| time_of(self.filled, self.times))
    }

    /// Whether it has only the state at t = 0, and waits to be [opened](Self::open).
    pub fn is_at_start(&self) -> bool {
        self.filled == 1 && self.times[1] == 0.0
    }

    /// Takes the run's state, which stands at the time that is due.
    pub fn visit<S: System>(&mut self, run: &mut Certified<S>) -> Result<Option<Closed>> {
        let time = self.due().ok_or_else(|| Error::invalid("the window is closed"))?;
        let [before, after] = run.tally().sharp.map_or([f64::INFINITY; 2], |sharp| sharp.gross);
        let bound = run.bound().value();
        self.strays[self.filled] = (after - self.mark[1]).min(bound + self.mark[0]);
        self.mark = [bound, before];
        let mut force = vec![0.0; run.system().unknowns()];
        run.equation.load.try_add_to(time, &mut force)?;
        let mut product = vec![0.0; force.len()];
        for (part, mix) in [Mix::STIFFNESS, Mix::DAMPING].into_iter().enumerate() {
            let vector = if part == 0 { run.displacement() } else { run.velocity()? };
            if part == 0 || run.system().is_damped() {
                run.equation.system.apply(mix, &vector, &mut product)?;
                add_scaled(&mut force, -1.0, &product);
            }
            self.curves[part].set_row(self.filled, &vector);
        }
        run.equation.mass.try_solve(&mut force)?;
        self.curves[2].set_row(self.filled, &force);
        drop((force, product));
        self.filled += 1;
        (self.filled == NODES).then(|| self.close(run)).transpose()
    }

    /// Of a closed window: Û, V̂ and the acceleration that the equation gives them, by unknown.
    pub fn curves(&self) -> [&[Lanes]; 3] {
        self.curves.each_ref().map(|curve| curve.blocks().as_flattened())
    }

    /// A length that suits the state at t = 0.
    pub fn first_length<S: System>(&self, run: &mut Certified<S>) -> Result<f64> {
        let system = &mut run.equation.system;
        let [u, v, a] = self.curves.each_ref().map(|curve| curve.row(0, system.unknowns()));
        let product = &mut vec![0.0; u.len()];
        let period = match pair_norm(system, &u, &v, product)? {
            0.0 => {
                norm(system, Mix::MASS, &a, product)? / norm(system, Mix::STIFFNESS, &a, product)?
            }
            energy => energy / pair_norm(system, &v, &a, product)?,
        };
        Ok((FIRST_ANGLE * period).min(run.grid().end() / 2.0))
    }

    /// The rate at which a residual may grow and still not matter beside the load.
    pub fn negligible_rate<S: System>(&mut self, run: &mut Certified<S>) -> Result<f64> {
        Ok(NEGLIGIBLE_MISFIT * self.loads(run)?.1)
    }

    /// Where the next window should end: near the `wanted` length, but before the load's misfit
    /// grows faster than at `rate`.
    pub fn next_end<S: System>(
        &mut self,
        run: &mut Certified<S>,
        wanted: f64,
        rate: f64,
    ) -> Result<f64> {
        let (grid, from) = (run.grid().clone(), self.times[1]);
        let step = run.steps_taken().min(grid.steps() - 1);
        let (least, left) =
            (FEWEST_STEPS * (grid.time(step + 1) - grid.time(step)), grid.end() - from);
        // A ladder of lengths keeps another processor's rounding from moving the windows.
        let wanted = grid.end() * ((RUNGS * (wanted / grid.end()).log2()).round() / RUNGS).exp2();
        let (rate, mut length) =
            (rate.max(self.negligible_rate(run)?), wanted.max(least).min(left));
        while length > least && self.load_misfit(run, [from, from + length])? > rate * length {
            length = (0.7 * length).max(least);
        }
        Ok(match left / length {
            ..=1.05 => grid.end(),
            ..2.0 => from + left / 2.0,
            _ => from + length,
        })
    }

    /// Begins the window from the last one's end.
    pub fn open(&mut self, end: f64) {
        if self.filled == NODES {
            self.curves.iter_mut().for_each(Curve::go_on);
        }
        (self.times, self.filled) = ([self.times[1], end], 1);
    }

    fn loads<S: System>(&mut self, run: &mut Certified<S>) -> Result<&(Vec<f64>, f64)> {
        const SAMPLES: usize = 997;
        if self.loads.is_none() {
            let (end, equation) = (run.grid().end(), &mut run.equation);
            let (mut norms, mut peaks) = (Vec::new(), 0.0);
            for (vector, signal) in equation.load.terms() {
                let [mut force, mut solution] =
                    [(); 2].map(|()| vec![0.0; equation.system.unknowns()]);
                vector.add_to(0, &mut force, 1.0);
                let norm =
                    dual_norm(&mut equation.system, &mut equation.mass, &mut force, &mut solution)?;
                let times = (0..=SAMPLES).map(|index| end * (index as f64 / SAMPLES as f64));
                peaks += norm * times.map(|time| signal.value(time).abs()).fold(0.0, f64::max);
                norms.push(norm);
            }
            self.loads = Some((norms, peaks));
        }
        Ok(self.loads.get_or_insert_default())
    }

    /// At least the integral of the load's distance from its polynomial.
    fn load_misfit<S: System>(&mut self, run: &mut Certified<S>, window: [f64; 2]) -> Result<f64> {
        let norms = &self.loads(run)?.0;
        if run.equation.load.has_field() {
            return Ok(f64::INFINITY);
        }
        let terms = run.equation.load.terms().zip(norms);
        terms.map(|((_, signal), norm)| Ok(norm * fit(signal, window)?.misfit)).sum()
    }

    /// Both the run and the polynomials meet at each node, and each is near the exact solution that
    /// starts there, by the integral of its residual across the gap to the next.
    fn close<S: System>(&mut self, run: &mut Certified<S>) -> Result<Closed> {
        self.curves.iter_mut().for_each(Curve::expand);
        let misfit = self.load_misfit(run, self.times)?;
        let (unit, length) =
            (unit_scale(run.bound().largest_energy_norm()), self.times[1] - self.times[0]);
        let (system, mut residuals, mut tail) =
            (&mut run.equation.system, Lanes::default(), [0.0_f64; 2]);
        let [mut vector, mut product] = [(); 2].map(|()| vec![0.0; system.unknowns()]);
        let mut norm_of = |mix: Mix, terms: &[(&Curve, usize, f64)]| -> Result<f64> {
            combine(terms, unit, &mut vector);
            system.apply(mix, &vector, &mut product)?;
            let mut square = [dot(&vector, &product)];
            system.reduce(&mut square)?;
            Ok(square[0].abs().sqrt() / unit)
        };
        for (curves, mix) in self.curves.windows(2).zip([Mix::STIFFNESS, Mix::MASS]) {
            for k in 0..NODES {
                let slope =
                    (k + 1..NODES).step_by(2).map(|row| (&curves[0], row, -((4 * k + 2) as f64)));
                let terms = Vec::from_iter(slope.chain([(&curves[1], k, length)]));
                residuals[k] = residuals[k].hypot(norm_of(mix, &terms)?);
            }
            for (size, row) in tail.iter_mut().zip([NODES - 3, NODES - 1]) {
                *size = size.hypot(norm_of(mix, &[(&curves[0], row, 1.0)])?);
            }
        }
        self.curves.iter_mut().for_each(Curve::turn);
        let across = |gap: usize| {
            let share = node(gap) - node(gap - 1);
            let own = (share * residuals.iter().sum::<f64>())
                .min(share.sqrt() * root_mean_square(&residuals));
            own + self.strays[gap] + misfit
        };
        let worst = |most: f64, it: f64| if it.is_nan() { f64::INFINITY } else { most.max(it) };
        // Coefficients that no longer fall are the mesh's fastest modes, which no window follows.
        let [earlier, last] = tail;
        let fall = (last / earlier).sqrt().min(0.15);
        Ok(Closed {
            deviation: (1..NODES).map(across).fold(0.0, worst),
            truncation: TRUNCATION * fall * last,
        })
    }

    /// As scalars whose names begin with `name`. `order` has the unknown for each stored place.
    pub fn save(&self, name: &str, order: &[u32], state: &mut State<'_>) {
        state.set_scalars(format!("{name}.filled"), [self.filled as f64]);
        state.set_scalars(
            format!("{name}.marks"),
            [&self.times[..], &self.mark, &self.strays].concat(),
        );
        for (part, curve) in self.curves.iter().enumerate() {
            for row in 0..self.filled % NODES {
                let entry = |&unknown: &u32| {
                    curve.blocks()[unknown as usize / NODES][row][unknown as usize % NODES]
                };
                state.set_scalars(
                    format!("{name}.{part}.{row}"),
                    Vec::from_iter(order.iter().map(entry)),
                );
            }
        }
    }

    /// From those.
    pub fn restore(&mut self, name: &str, order: &[u32], state: &State<'_>) -> Result<()> {
        self.filled = state.read_count(&format!("{name}.filled"), 0..=NODES)?;
        let mut marks = [0.0; 4 + NODES];
        state.read_scalars(&format!("{name}.marks"), &mut marks)?;
        (self.times, self.mark) = ([marks[0], marks[1]], [marks[2], marks[3]]);
        self.strays.copy_from_slice(&marks[4..]);
        let [mut stored, mut vector] = [(); 2].map(|()| vec![0.0; order.len()]);
        for (part, curve) in self.curves.iter_mut().enumerate() {
            for row in 0..self.filled % NODES {
                state.read_scalars(&format!("{name}.{part}.{row}"), &mut stored)?;
                order.iter().zip(&stored).for_each(|(&unknown, &it)| vector[unknown as usize] = it);
                curve.set_row(row, &vector);
            }
        }
        Ok(())
    }
}
