//! The integral of a residual that is two pairs P₀ and P₁ times polynomials in time, and
//! the part that damping absorbs.

use wp_time::Mix;
use wp_time::vector::{add_scaled, dot};

use crate::Result;
use crate::equation::Equation;
use crate::gram::{Gram, MAX_PAIRS, not_negative};
use crate::integrate::mean_root;
use crate::meter::{Meter, Residual};
use crate::rounding::norm::{dual_norm, norm, unit_scale};
use crate::sharp::{Split, strong_damping_rate};

/// How a residual's pairs vary with the share s of the step.
pub(super) struct Shape {
    /// Their weights, given s(1 − s) and 1 − 2s.
    pub weights: fn(f64, f64) -> [f64; 2],
    pub mean_squares: [f64; 2],
    /// Whether [`Pairs::drag`] is filled in.
    pub has_drag: bool,
}

impl Shape {
    /// At least the root mean square of a norm, given its square for each pair.
    fn size(&self, squares: Products) -> f64 {
        self.mean_squares
            .iter()
            .zip(squares)
            .map(|(mean, it)| (mean * not_negative(it)).sqrt())
            .sum()
    }
}

/// The inner products of P₀ with itself, of P₀ with P₁, and of P₁ with itself.
type Products = [f64; 3];

/// P₀ and P₁.
#[derive(Debug, Default)]
pub(super) struct Pairs {
    pub displacements: [Vec<f64>; 2],
    /// M times the velocities.
    pub forces: [Vec<f64>; 2],
    /// An x for which the first force has the term `drag` = Cx.
    pub damped: Vec<f64>,
    pub drag: Vec<f64>,
    pub scratch: [Vec<f64>; 2],
}

impl Pairs {
    pub fn sized(&mut self, unknowns: usize, is_damped: bool) -> &mut Self {
        let Self { displacements, forces, damped, drag, scratch } = self;
        let vectors = displacements.iter_mut().chain(forces).chain(scratch).chain([damped]);
        vectors.chain(is_damped.then_some(drag)).for_each(|it| it.resize(unknowns, 0.0));
        self
    }

    /// Brings them to a size whose squares are in range, and returns the factor.
    fn normalise(&mut self, equation: &mut Equation<'_>) -> Result<f64> {
        let Self { displacements, forces, damped, drag, scratch: [copy, product] } = self;
        let (system, mut size) = (&mut equation.system, 0.0_f64);
        for (displacement, force) in displacements.iter().zip(&*forces) {
            copy.copy_from_slice(force);
            size = size.max(norm(system, Mix::STIFFNESS, displacement, product)?);
            size = size.max(dual_norm(system, &mut equation.mass, copy, product)?);
        }
        let scale = unit_scale(size);
        let vectors = displacements.iter_mut().chain(forces).chain([damped, drag]);
        vectors.flatten().for_each(|value| *value *= scale);
        Ok(scale)
    }
}

/// What is taken as Bx.
#[derive(Debug)]
enum Absorption {
    None,
    /// M and C are diagonal: the velocities on these rows, which come with C's entries.
    Rows(Vec<(u32, f64)>),
    /// C is M times this: all of the velocities.
    Uniform(f64),
    /// The term of the first velocity that has B in it.
    Drag,
}

#[derive(Debug)]
pub(super) struct Norms {
    absorption: Absorption,
    gram: Gram,
}

impl Norms {
    pub fn new(equation: &mut Equation<'_>, end: f64) -> Result<Self> {
        let Equation { system, mass, .. } = equation;
        let absorption = match (system.rayleigh(), mass.as_diagonal()) {
            _ if !system.is_damped() => Absorption::None,
            (Some(it), _) if it.stiffness() == 0.0 => Absorption::Uniform(it.mass()),
            (_, Some(mass)) => system.damping_diagonal()?.map_or(Absorption::Drag, |mut rows| {
                rows.retain(|&(at, c)| c / mass[at as usize] >= strong_damping_rate(end));
                Absorption::Rows(rows)
            }),
            _ => Absorption::Drag,
        };
        Ok(Self { absorption, gram: Gram::default() })
    }

    /// The residual on a step `k`. It overwrites `pairs`.
    pub fn integrate(
        &mut self,
        equation: &mut Equation<'_>,
        pairs: &mut Pairs,
        (shape, k): (&Shape, f64),
        meter: &Meter,
    ) -> Result<Residual> {
        let scale = if meter.scaled_beside.is_some() { pairs.normalise(equation)? } else { 1.0 };
        let Pairs { displacements: [first, second], forces, damped, drag, scratch } = pairs;
        let (system, [product, other]) = (&mut equation.system, scratch);
        system.apply(Mix::STIFFNESS, first, product)?;
        system.apply(Mix::STIFFNESS, second, other)?;
        let potential = [dot(first, product), dot(second, product), dot(second, other)];
        let mut drift = [0.0; 2];
        if !system.is_stiffness_definite() {
            for (drift, displacement) in drift.iter_mut().zip([&*first, second]) {
                system.apply(Mix::MASS, displacement, product)?;
                *drift = dot(displacement, product);
            }
        }

        // The kinetic products of the whole and of R₀, and xᵀCx for each pair.
        let (mut rest, mut absorbed) = (Products::default(), [0.0; 2]);
        let absorption = match &self.absorption {
            Absorption::Drag if !shape.has_drag => &Absorption::None,
            other => other,
        };
        match absorption {
            Absorption::Drag => {
                absorbed[0] = dot(damped, drag);
                drag.iter_mut().zip(&forces[0]).for_each(|(drag, force)| *drag = force - *drag);
            }
            Absorption::Rows(rows) => {
                let mass = equation.mass.as_diagonal().expect("these rows have a diagonal mass");
                for &(at, c) in rows {
                    let [x, y] = forces.each_mut().map(|it| std::mem::take(&mut it[at as usize]));
                    let m = mass[at as usize];
                    add_scaled(&mut rest, 1.0, &[x * (x / m), y * (x / m), y * (y / m)]);
                    add_scaled(&mut absorbed, 1.0, &[x * (x / c), y * (y / c)]);
                }
            }
            _ => {}
        }
        let [first, second] = forces;
        let is_white = halve(equation, second, other)?;
        let (second, solved) = (&*second, if is_white { &*second } else { &*other });
        let last = dot(second, solved);
        let mut kinetic_of = |force: &mut [f64]| -> Result<Products> {
            let is_white = halve(equation, force, product)?;
            Ok([dot(force, if is_white { force } else { product }), dot(force, solved), last])
        };
        let mut kinetic = kinetic_of(first)?;
        match *absorption {
            Absorption::None => {}
            Absorption::Drag => rest = kinetic_of(drag)?,
            Absorption::Uniform(rate) => absorbed = [kinetic[0] / rate, kinetic[2] / rate],
            Absorption::Rows(_) => {
                std::mem::swap(&mut kinetic, &mut rest);
                add_scaled(&mut kinetic, 1.0, &rest);
            }
        }
        let mut sums =
            [potential, kinetic, rest, [drift[0], drift[1], 0.0], [absorbed[0], absorbed[1], 0.0]];
        equation.system.reduce(sums.as_flattened_mut())?;
        let [potential, kinetic, rest, drift, absorbed] = sums;

        let split = (!matches!(absorption, Absorption::None)).then(|| Split {
            rest: mean(&mut self.gram, shape, potential, rest) / scale * k,
            absorbed: shape.size(absorbed) / scale * k.sqrt(),
        });
        Ok(Residual {
            integral: mean(&mut self.gram, shape, potential, kinetic) / scale * k,
            doubt: self.gram.doubt(),
            slip: shape.size(drift) / scale,
            split,
        })
    }
}

/// The mean of the norm over the step, from above.
fn mean(gram: &mut Gram, shape: &Shape, potential: Products, kinetic: Products) -> f64 {
    gram.reset(2, 0);
    for (at, (p, q)) in [(0, 0), (0, 1), (1, 1)].into_iter().enumerate() {
        gram.energy[p][q] = potential[at] + kinetic[at];
        gram.energy[q][p] = gram.energy[p][q];
    }
    (0..2).for_each(|p| gram.slack[p] = 16.0 * f64::EPSILON * gram.energy[p][p].abs());
    mean_root(|x| {
        let mut weights = [0.0; MAX_PAIRS];
        weights[..2].copy_from_slice(&(shape.weights)((1.0 - x * x) / 4.0, -x));
        gram.quadratic(weights)
    })
}

/// Whitens `force` and returns true, or else writes M⁻¹ times it to `solution`.
fn halve(equation: &mut Equation<'_>, force: &mut [f64], solution: &mut [f64]) -> Result<bool> {
    if equation.mass.whiten(force) {
        return Ok(true);
    }
    solution.copy_from_slice(force);
    equation.mass.try_solve(solution)?;
    Ok(false)
}
