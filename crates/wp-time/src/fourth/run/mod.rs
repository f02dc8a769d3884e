//! The time levels of a run, and the way to the next.

mod saved;

use std::ops::Range;

use pulp::Arch;

use crate::diagonal::SparseDiagonal;
use crate::equation::Equation;
use crate::fourth::front::Front;
use crate::fourth::fused::{DROPPED, Diagonals, Evaluate, Move, OWN_SUMS, POTENTIAL, SQUARE};
use crate::fourth::hook::StepsHook;
use crate::fourth::loads::{NodeLoads, SIDE};
use crate::fourth::ring::{Aligned, Ring};
use crate::fourth::stamp::{Stamp, new_history};
use crate::fourth::start::{BEFORE_START, FirstStep};
use crate::fourth::stencil::StepStencil;
use crate::fourth::{ACCELERATIONS, FORCES, REACH, STEPS_AT_ONCE, solving};
use crate::sample::Sample;
use crate::vector::{add_scaled, total};
use crate::{Error, Grid, Result, Sweep, System};

/// k²b″/12, and kb′ − (bⁿ − bⁿ⁻¹), as weights on the five nearest samples.
const LOAD_WEIGHTS: [[f64; 5]; 2] = [
    [-1.0 / 144.0, 16.0 / 144.0, -30.0 / 144.0, 16.0 / 144.0, -1.0 / 144.0],
    [1.0 / 12.0, 4.0 / 12.0, -1.0, 8.0 / 12.0, -1.0 / 12.0],
];

/// So many values of a sum stay in the nearest cache while its terms are added.
const CHUNK: usize = 512;

/// A run that shows the step from tⁿ to tⁿ⁺¹. It goes on past the end of its grid as it needs to.
#[derive(Debug)]
pub struct Fourth {
    grid: Grid,
    k: f64,
    history: u64,
    n: usize,
    newest: isize,
    /// Whether the newest level has its f − AU and its sums.
    is_evaluated: bool,
    /// U at the newest level, and the mean velocity over the step before it.
    displacement: Aligned,
    velocity: Aligned,
    /// δ²U/k², up to the level before the newest.
    accelerations: Ring<ACCELERATIONS>,
    /// f − AU, and UᵀKU.
    forces: Ring<FORCES>,
    potentials: [f64; FORCES],
    /// The norm in M of what each of `forces` lacks, on blocks that were left at rest.
    dropped: [f64; FORCES],
    loads: NodeLoads,
    load_terms: [Sample; 2],
    /// Set if M and C are diagonal.
    rates: Option<SparseDiagonal>,
    /// Then also the diagonal of M⁻¹, as a division would take longer than all else in an update.
    inverse_mass: Aligned,
    /// Set if, besides, the system can leave out the blocks that are at rest.
    front: Option<Front>,
    /// Those of [`Evaluate`], and then the hook's: of the newest level, and of the one before.
    sums: Vec<f64>,
    earlier: Vec<f64>,
    hook_sums: Vec<f64>,
    /// Whether it stays one more level ahead, so that a level's sums are reduced while the next is made.
    is_late: bool,
    is_unreduced: bool,
    scratch: [Vec<f64>; 3],
}

impl Fourth {
    /// Shows the first step, without a hook's sums.
    pub(super) fn start(
        equation: &mut Equation<dyn System + '_>,
        grid: Grid,
        [u, v]: [&[f64]; 2],
    ) -> Result<Self> {
        if !grid.is_uniform() {
            return Err(Error::invalid(
                "the explicit method of order 4 needs equal steps; the implicit one takes any",
            ));
        }
        let (k, unknowns) = (grid.step(0), u.len());
        let mut loads = NodeLoads::new(&equation.load, unknowns);
        loads.reach(&grid, SIDE)?;
        let mut first = FirstStep::new(equation, &grid, &loads, [u, v])?;
        let rates = match equation.mass.as_diagonal() {
            Some(mass) => {
                equation.system.damping_diagonal()?.map(|it| SparseDiagonal::rates(mass, &it))
            }
            None => None,
        };
        let mass = equation.mass.as_diagonal().filter(|_| rates.is_some()).unwrap_or_default();
        let mut inverse_mass = Aligned::new(mass.len());
        inverse_mass.iter_mut().zip(mass).for_each(|(inverse, mass)| *inverse = mass.recip());
        let mut run = Self {
            grid,
            k,
            history: new_history(),
            n: 0,
            newest: 1,
            is_evaluated: false,
            displacement: Aligned::new(unknowns),
            velocity: Aligned::new(unknowns),
            accelerations: Ring::with_spare(unknowns, equation.system.reduces_late()),
            forces: Ring::new(unknowns),
            potentials: [0.0; FORCES],
            dropped: [0.0; FORCES],
            loads,
            load_terms: [(); 2].map(|()| Sample::new(&equation.load, unknowns)),
            front: rates.as_ref().and_then(|_| Front::new(&equation.system, &equation.load)),
            rates,
            inverse_mass,
            sums: Vec::new(),
            earlier: Vec::new(),
            hook_sums: Vec::new(),
            is_late: false,
            is_unreduced: false,
            scratch: Default::default(),
        };
        if let Some(front) = &mut run.front {
            [u, v, &first.acceleration].into_iter().for_each(|level| front.cover(level));
            if equation.system.is_damped() {
                // A first step in parts leaves traces far ahead of any wave.
                front.confine(&mut first.bend);
            }
            front.cover(&first.bend);
        }
        for i in 0..unknowns {
            run.velocity[i] = v[i] + k * first.bend[i];
            run.displacement[i] = u[i] + k * run.velocity[i];
        }
        run.evaluate_plainly(equation, 0, u)?;
        let mut before = [u.to_vec(), run.velocity.to_vec()];
        run.show(equation, 0, &mut ())?;
        run.make_up_levels(equation, &first, &mut before).map(|()| run)
    }

    /// Fills in the levels before t = 0, from U⁰ and the first step's mean velocity.
    fn make_up_levels(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        first: &FirstStep,
        [u, v]: &mut [Vec<f64>; 2],
    ) -> Result<()> {
        for (n, weights) in (-2..=0).rev().zip(BEFORE_START) {
            let mut a = vec![0.0; u.len()];
            let later = [1, 2, 3].map(|n| self.accelerations.level(n));
            let vectors = [&first.acceleration[..], &first.bend].into_iter().chain(later);
            vectors.zip(weights).for_each(|(vector, weight)| add_scaled(&mut a, weight, vector));
            self.accelerations.level_mut(n).copy_from_slice(&a);
            add_scaled(v, -self.k, &a);
            add_scaled(u, -self.k, v);
            self.evaluate_plainly(equation, n - 1, u)?;
        }
        // They may have woken blocks whose newest f − AU was dropped.
        self.is_evaluated &= self.front.is_none();
        Ok(())
    }

    fn evaluate_plainly(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        n: isize,
        u: &[f64],
    ) -> Result<()> {
        let force = self.forces.level_mut(n);
        let mut potential = [solving::evaluate(equation, self.loads.at(n), u, force)?];
        equation.system.reduce(&mut potential)?;
        self.potentials[slot(n)] = potential[0];
        self.front.iter_mut().for_each(|front| front.cover(force));
        Ok(())
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The step that it shows.
    pub fn step(&self) -> usize {
        self.n
    }

    /// M⁻¹C, if M and C are diagonal. Only then are a hook's sums made.
    pub fn rates(&self) -> Option<&SparseDiagonal> {
        self.rates.as_ref()
    }

    /// The load at the levels around the step.
    pub fn loads(&self) -> &NodeLoads {
        &self.loads
    }

    /// f − AU at a level around the step. Not for a run that has [`Fourth::rates`].
    pub fn force(&self, n: isize) -> &[f64] {
        self.forces.level(n)
    }

    /// UᵀKU at a level around the step.
    pub fn potential(&self, n: isize) -> f64 {
        self.potentials[slot(n)]
    }

    /// The norm in M of the part of f − AU at a level around the step that a hook has not seen.
    pub fn dropped(&self, n: isize) -> f64 {
        self.dropped[slot(n)]
    }

    /// What the hook has summed for this step and those that it saw with it.
    pub fn hook_sums(&self) -> &[f64] {
        &self.hook_sums
    }

    /// Adds `weight` times each unknown's largest stored |u|, |u'| or |u''| to `sizes`.
    pub fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]) {
        let (own, all) =
            ([&self.displacement[..], &self.velocity], self.accelerations.until(self.newest - 1));
        let levels = own.get(derivative..=derivative).unwrap_or(&all);
        self.for_each_reached(|rows| {
            for from in rows.clone().step_by(CHUNK) {
                let (sizes, mut largest) = (&mut sizes[from..rows.end], [0.0_f64; CHUNK]);
                for level in levels {
                    for (largest, value) in largest.iter_mut().zip(&level[from..rows.end]) {
                        *largest = if value.abs() > *largest { value.abs() } else { *largest };
                    }
                }
                sizes.iter_mut().zip(largest).for_each(|(size, it)| *size += weight * it);
            }
        });
    }

    /// Shows `each` some ranges of unknowns, outside which all levels are zero.
    fn for_each_reached(&self, mut each: impl FnMut(Range<usize>)) {
        match &self.front {
            Some(front) => front.reached().for_each(each),
            None => each(0..self.displacement.len()),
        }
    }

    /// Shows `each` the weights and the stored vectors that add up to `stencil`.
    #[inline]
    pub fn terms(&self, stencil: &StepStencil, each: &mut dyn FnMut(f64, &[f64])) {
        self.stamped_terms(stencil, |weight, vector, _| each(weight, vector));
    }

    /// The same with each vector's stamp.
    #[inline]
    pub fn stamped_terms(&self, stencil: &StepStencil, mut each: impl FnMut(f64, &[f64], Stamp)) {
        let (k, n, back) = (self.k, self.n as isize, stencil.displacement * self.k);
        let mut show = |weight: f64, vector: &[f64], place: usize, level: isize| {
            if weight != 0.0 {
                each(weight, vector, Stamp { history: self.history, place, level });
            }
        };
        for offset in -2..self.newest - n {
            let own = stencil.accelerations.get((offset + 2) as usize).unwrap_or(&0.0);
            let since =
                if offset > 0 { k * (back * offset as f64 - stencil.velocity) } else { 0.0 };
            let place = 2 + self.accelerations.slot(n + offset);
            show(own + since, self.accelerations.level(n + offset), place, n + offset);
        }
        show(stencil.velocity - back * (self.newest - n) as f64, &self.velocity, 1, self.newest);
        show(stencil.displacement, &self.displacement, 0, self.newest);
    }

    /// Overwrites `sum` with all unknowns of `stencil`.
    pub fn vector(&self, stencil: &StepStencil, sum: &mut Vec<f64>) {
        sum.clear();
        sum.resize(self.displacement.len(), 0.0);
        self.terms(stencil, &mut |weight, vector| {
            self.for_each_reached(|rows| add_scaled(&mut sum[rows.clone()], weight, &vector[rows]))
        });
    }

    /// Has the next [`Fourth::show`] make its sums again, as for a new hook.
    pub fn forget_sums(&mut self) {
        self.is_evaluated = false;
    }

    /// From now on no step waits for its sums, if the system can reduce them late.
    pub fn reduce_late(&mut self, system: &dyn System) {
        self.is_late = self.rates.is_some() && system.reduces_late();
    }

    /// Shows the step from tⁿ, which is the current one or the next. After an error, the end of the
    /// step that it showed can still be read.
    pub fn show(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        n: usize,
        hook: &mut dyn StepsHook,
    ) -> Result<()> {
        let last = newest_for(n);
        loop {
            if !self.is_evaluated {
                self.evaluate(equation, (self.newest == last).then_some(&mut *hook))?;
            }
            if self.newest >= last + isize::from(self.is_late) {
                self.n = n;
                return Ok(());
            }
            self.move_on(equation)?;
        }
    }

    fn evaluate(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        mut hook: Option<&mut (dyn StepsHook + '_)>,
    ) -> Result<()> {
        let n = self.newest;
        self.loads.reach(&self.grid, n)?;
        let has_earlier = self.is_unreduced;
        if has_earlier {
            std::mem::swap(&mut self.sums, &mut self.earlier);
        }
        self.sums.clear();
        self.sums.resize(OWN_SUMS + hook.as_ref().map_or(0, |hook| hook.sums()), 0.0);
        let (force, forces) = self.forces.split(n);
        if let Some((rates, mass)) = self.rates.as_ref().zip(equation.mass.as_diagonal()) {
            hook.iter_mut().for_each(|hook| hook.prepare(&self.loads, n - newest_for(0)));
            let front = self.front.as_ref().filter(|front| front.is_advancing());
            let inverse_mass = &*self.inverse_mass;
            let pass = Evaluate {
                diagonals: Diagonals { k: self.k, inverse_mass, rates, arch: Arch::new() },
                mass,
                front,
                load: self.loads.at(n),
                velocity: &self.velocity,
                accelerations: self.accelerations.until(n - 1),
                forces,
                hook: hook.as_deref(),
            };
            let upcoming = [inverse_mass, &self.velocity];
            let sweep = Sweep {
                vectors: &mut [&mut self.displacement, force],
                sums: &mut self.sums,
                upcoming: &upcoming[..1 + usize::from(equation.system.is_damped())],
                finish: &|rows, product, vectors, sums| pass.finish(rows, product, vectors, sums),
                scratch: &mut self.scratch[0],
                earlier: if has_earlier { &mut self.earlier } else { &mut [] },
            };
            match front {
                Some(front) => equation.system.sweep_blocks(sweep, &front.watched, &front.awake)?,
                None => equation.system.sweep(sweep)?,
            }
        } else {
            self.sums[POTENTIAL] =
                solving::evaluate(equation, self.loads.at(n), &self.displacement, force)?;
        }
        if !self.is_late {
            equation.system.reduce(&mut self.sums)?;
        }
        self.is_unreduced = self.is_late;
        let (sums, reduced) = if self.is_late { (&self.earlier, n - 1) } else { (&self.sums, n) };
        if self.is_late && !has_earlier {
            self.is_evaluated = true;
            return Ok(());
        }
        if !sums.iter().all(|sum| sum.is_finite()) {
            // Squares overflow long before the values do.
            let mut size = [total(&self.displacement) + total(self.forces.level(n))];
            equation.system.reduce(&mut size)?;
            if !size[0].is_finite() {
                return Err(self.overflow());
            }
        }
        (self.potentials[slot(reduced)], self.is_evaluated) = (sums[POTENTIAL], true);
        self.dropped[slot(reduced)] = sums[DROPPED].sqrt();
        if sums.len() > OWN_SUMS {
            self.hook_sums.clear();
            self.hook_sums.extend_from_slice(&sums[OWN_SUMS..]);
        }
        Ok(())
    }

    fn move_on(&mut self, equation: &mut Equation<dyn System + '_>) -> Result<()> {
        let (n, k) = (self.newest, self.k);
        self.loads.reach(&self.grid, n + SIDE)?;
        let needed = 1 + usize::from(equation.system.is_damped());
        for (sum, weights) in self.load_terms.iter_mut().zip(LOAD_WEIGHTS).take(needed) {
            self.loads.combine(n - SIDE, weights, sum);
        }
        let (force, [.., earlier_force, _]) = self.forces.split(n);
        let (a, loads) = (self.accelerations.level_mut(n), &self.load_terms);
        if let Some(rates) = &self.rates {
            let inverse_mass = &*self.inverse_mass;
            let diagonals = Diagonals { k, inverse_mass, rates, arch: Arch::new() };
            let pass = Move { diagonals, loads, earlier_force };
            let sweep = Sweep {
                vectors: &mut [force, &mut self.displacement, &mut self.velocity, a],
                sums: &mut [],
                upcoming: &[inverse_mass],
                finish: &|rows, product, vectors, _| pass.finish(rows, product, vectors),
                earlier: &mut [],
                scratch: &mut self.scratch[0],
            };
            match self.front.as_mut().filter(|front| front.is_advancing()) {
                Some(front) => {
                    front.advance(k, self.sums[POTENTIAL], self.sums[SQUARE]);
                    equation.system.sweep_blocks(sweep, &front.awake, &front.awake)?
                }
                None => equation.system.sweep(sweep)?,
            }
        } else {
            let level = solving::Level {
                k,
                velocity: &self.velocity,
                forces: [earlier_force, force],
                loads,
            };
            level.accelerate(equation, &mut self.scratch)?;
            a.copy_from_slice(&self.scratch[0]);
            add_scaled(&mut self.velocity, k, a);
            add_scaled(&mut self.displacement, k, &self.velocity);
        }
        (self.newest, self.is_evaluated) = (n + 1, false);
        Ok(())
    }

    /// The error for a run whose values are no longer finite.
    pub fn overflow(&self) -> Error {
        Error::overflow(
            self.grid.time(self.newest as usize).min(self.grid.end()),
            &self.displacement,
        )
    }
}

fn slot(n: isize) -> usize {
    n.rem_euclid(FORCES as isize) as usize
}

/// The newest level while the step from tⁿ is shown.
fn newest_for(n: usize) -> isize {
    (n - n % STEPS_AT_ONCE + STEPS_AT_ONCE) as isize + REACH
}
