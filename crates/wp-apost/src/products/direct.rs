//! Forms each pair as vectors, with as many products and solves as that takes.

use wp_time::vector::{add_scaled, dot, unit_scale};
use wp_time::{Factor, Load, Mix, System, Window};

use super::Context;
use crate::Result;
use crate::remainder::Remainder;
use crate::residual::{MAX_PAIRS, Mixture, Pair, Products};
use crate::rounding::norm::pair_norm;

#[derive(Debug)]
pub(crate) struct Direct {
    /// The displacement and the velocity of each pair.
    vectors: [[Vec<f64>; 2]; MAX_PAIRS],
    /// Without it, the energy sees everything and `Products::drift` is not needed.
    may_drift: bool,
    scratch: [Vec<f64>; 3],
    sums: Vec<f64>,
    /// If the pairs must be scaled before they are squared, the size of the load beside them.
    pub scaled_beside: Option<f64>,
}

impl Direct {
    pub fn new(system: &impl System) -> Self {
        Self {
            vectors: Default::default(),
            may_drift: !system.is_stiffness_definite(),
            scratch: std::array::from_fn(|_| vec![0.0; system.unknowns()]),
            sums: Vec::new(),
            scaled_beside: None,
        }
    }

    pub fn set(&mut self, pair: usize, u: Vec<f64>, v: Vec<f64>) {
        self.vectors[pair] = [u, v];
    }

    pub fn products<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        remainder: &Remainder,
        pairs: &[Pair],
        products: &mut Products,
    ) -> Result<()> {
        for (pair, [u, v]) in pairs.iter().zip(&mut self.vectors) {
            let damped = if context.system.is_damped() { 3 } else { 1 };
            let none = Mixture::default();
            evaluate(context, &pair.u[..damped.min(2)], &none, u, &mut self.scratch)?;
            evaluate(context, &pair.v[..damped], &pair.v_stiff, v, &mut self.scratch)?;
        }
        self.measure(context.system, context.window.load, remainder, products)
    }

    /// Fills in `products`, which has been reset, from the vectors.
    pub fn measure(
        &mut self,
        system: &mut impl System,
        load: &Load,
        remainder: &Remainder,
        products: &mut Products,
    ) -> Result<()> {
        if let Some(mut size) = self.scaled_beside {
            let vectors = &mut self.vectors[..products.pairs];
            for [u, v] in vectors.iter() {
                size = size.max(pair_norm(system, u, v, &mut self.scratch[0])?);
            }
            products.scale = unit_scale(size);
            vectors.iter_mut().flatten().flatten().for_each(|value| *value *= products.scale);
        }
        let (vectors, [stiff, inertial, _]) = (&self.vectors[..products.pairs], &mut self.scratch);
        self.sums.clear();
        for (p, [u, v]) in vectors.iter().enumerate() {
            system.apply(Mix::STIFFNESS, u, stiff)?;
            system.apply(Mix::MASS, v, inertial)?;
            self.sums.extend(vectors[..=p].iter().map(|[u, v]| dot(u, stiff) + dot(v, inertial)));
            self.sums.extend((0..remainder.vectors()).map(|index| remainder.dot(load, index, v)));
            if self.may_drift {
                system.apply(Mix::MASS, u, inertial)?;
                self.sums.push(dot(u, inertial));
            }
        }
        system.reduce(&mut self.sums)?;

        let mut sums = self.sums.iter().copied();
        for p in 0..products.pairs {
            for (q, sum) in (0..=p).zip(&mut sums) {
                (products.energy[p][q], products.energy[q][p]) = (sum, sum);
            }
            products.loads.iter_mut().zip(&mut sums).for_each(|(load, sum)| load[p] = sum);
            products.drift[p] = self.may_drift.then(|| sums.next()).flatten().unwrap_or(0.0);
            products.slack[p] = 16.0 * f64::EPSILON * products.energy[p][p].abs();
        }
        Ok(())
    }
}

/// Writes Σᵣ Bʳ `powers[r]` + A `stiff` to `out`, by Horner's rule in B.
fn evaluate<S: System>(
    context: &mut Context<'_, S>,
    powers: &[Mixture],
    stiff: &Mixture,
    out: &mut Vec<f64>,
    [inner, load, product]: &mut [Vec<f64>; 3],
) -> Result<()> {
    let Context { window, system, mass } = context;
    out.resize(window.unknowns(), 0.0);
    let highest = powers.iter().rposition(|power| !power.is_zero()).unwrap_or(0);
    for (r, power) in powers[..=highest].iter().enumerate().rev() {
        load.fill(0.0);
        if r < highest {
            system.apply(Mix::DAMPING, out, load)?;
        }
        let with_stiff = r == 0 && !stiff.is_zero();
        if with_stiff {
            inner.fill(0.0);
            add_mixture(window, mass, stiff, false, inner)?;
            system.apply(Mix::STIFFNESS, inner, product)?;
            add_scaled(load, 1.0, product);
        }
        add_mixture(window, mass, power, r < highest || with_stiff, load)?;
        std::mem::swap(out, load);
    }
    Ok(())
}

/// Replaces `load` by M⁻¹`load` + `mixture`. Unless `loaded`, it is zero.
fn add_mixture(
    window: &Window<'_>,
    mass: &mut Factor,
    mixture: &Mixture,
    loaded: bool,
    load: &mut [f64],
) -> Result<()> {
    let forced =
        mixture.forces != [0.0; 4] && (window.load.terms().len() > 0 || window.load.has_field());
    if forced {
        window.add_loads(mixture.forces, load);
    }
    if loaded || forced {
        mass.try_solve(load)?;
    }
    for (level, weight) in (-1..).zip(mixture.accelerations) {
        add_scaled(load, weight, &window.level(level).acceleration);
    }
    Ok(())
}
