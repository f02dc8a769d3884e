//! The geometry and the coefficients of each sorted cell.

use std::array::from_fn;

use rayon::prelude::*;
use wp_mesh::vector::{cross, dot};

use super::lanes::Table;
use super::lattice::{self, Part};
use super::reference::{PAIRS, Reference, chunk};
use super::sorting::Sorting;
use crate::Result;
use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;
use crate::discretisation::rule::add_scaled;
use crate::field::{Samples, largest};
use crate::physics::scalar::Scalar;
use crate::tensor::Tensor;

/// A cell whose coefficients vary, or that is damped.
pub(super) struct Special {
    /// What the method needs of its K, M and C.
    pub digest: [Table; 3],
    /// Unless only a wall damps it.
    pub points: Option<AtPoints>,
}

/// At the points of the reference rule, as multiples of the cell's own m and s.
pub(super) struct AtPoints {
    pub mass: Vec<f64>,
    pub stiffness: Vec<f64>,
    /// The sponges' rate.
    pub rate: Vec<f64>,
}

pub(super) struct Media {
    pairs: usize,
    /// For each cell: its size, its mean m times that, then s|K| ∇λᵢ·∇λⱼ and its inverse.
    numbers: Vec<f64>,
    special: Vec<Option<Box<Special>>>,
    /// At least a state's true energy norm over that of the model's M and K.
    pub gain: f64,
    /// The most of a coefficient on one cell that no polynomial follows, as a share of it.
    pub roughness: f64,
}

struct Survey {
    special: Option<Box<Special>>,
    gain: f64,
    roughness: f64,
    /// The largest rate, and the most of it that no polynomial follows.
    rates: [f64; 2],
}

impl Media {
    pub fn new(
        discretisation: &Discretisation,
        scalar: &Scalar,
        reference: &Reference,
        sorting: &Sorting,
    ) -> Result<Self> {
        const ROUND: usize = 1 << 14;
        let (pairs, count) = (reference.pairs(), discretisation.cell_count());
        let parts = lattice::parts(&discretisation.space);
        let surveyor = Surveyor { discretisation, scalar, reference, sorting, parts };
        let (mut numbers, mut special) = (vec![0.0; count * (2 + 2 * pairs)], Vec::new());
        special.reserve_exact(count);
        let least = chunk(reference.nodes).div_ceil(4);
        let (mut gain, mut roughness, mut rates) = (0.0_f64, 0.0_f64, [0.0_f64; 2]);
        for round in numbers.chunks_mut(ROUND * (2 + 2 * pairs)) {
            let cells = round.par_chunks_mut(2 + 2 * pairs).enumerate().with_min_len(least);
            let first = special.len();
            let surveys: Vec<_> = cells.map(|(at, out)| surveyor.cell(first + at, out)).collect();
            for survey in surveys {
                let survey = survey?;
                (gain, roughness) = (gain.max(survey.gain), roughness.max(survey.roughness));
                rates = from_fn(|which| rates[which].max(survey.rates[which]));
                special.push(survey.special);
            }
        }
        let roughness = roughness.max(rates[1] / rates[0]);
        Ok(Self { pairs, numbers, special, gain: gain.sqrt(), roughness })
    }

    #[inline]
    fn of(&self, position: usize) -> &[f64] {
        &self.numbers[position * (2 + 2 * self.pairs)..][..2 + 2 * self.pairs]
    }

    pub fn size(&self, position: usize) -> f64 {
        self.of(position)[0]
    }

    /// ∫ m
    pub fn mass(&self, position: usize) -> f64 {
        self.of(position)[1]
    }

    /// By [`PAIRS`]: what turns a function's slopes into the flux s∇u.
    pub fn stiffness(&self, position: usize) -> &[f64] {
        &self.of(position)[2..][..self.pairs]
    }

    /// Its inverse, which gives a flux's norm.
    pub fn compliance(&self, position: usize) -> &[f64] {
        &self.of(position)[2 + self.pairs..]
    }

    pub fn special(&self, position: usize) -> Option<&Special> {
        self.special[position].as_deref()
    }

    pub fn points(&self, position: usize) -> Option<&AtPoints> {
        self.special(position)?.points.as_ref()
    }

    pub fn varies(&self) -> bool {
        let varies =
            |it: &AtPoints| !(is_even(&it.mass) && is_even(&it.stiffness) && is_even(&it.rate));
        (0..self.special.len()).any(|position| self.points(position).is_some_and(varies))
    }
}

/// The rows of a symmetric matrix that is given by [`PAIRS`].
#[inline]
pub(super) fn unpacked(pairs: &[f64]) -> Tensor {
    let mut matrix = [[0.0; 3]; 3];
    for (&[i, j], &entry) in PAIRS.iter().zip(pairs) {
        (matrix[i][j], matrix[j][i]) = (entry, entry);
    }
    matrix
}

fn is_even(values: &[f64]) -> bool {
    values.iter().all(|&value| value == values[0])
}

fn least(coefficient: CellCoefficient<'_>) -> f64 {
    match coefficient {
        CellCoefficient::Constant(value) => value,
        CellCoefficient::AtPoints(values) => values.iter().copied().fold(f64::INFINITY, f64::min),
    }
}

struct Surveyor<'a> {
    discretisation: &'a Discretisation,
    scalar: &'a Scalar,
    reference: &'a Reference,
    sorting: &'a Sorting,
    parts: Vec<Part>,
}

impl Surveyor<'_> {
    fn cell(&self, position: usize, numbers: &mut [f64]) -> Result<Survey> {
        let Self { discretisation, scalar, reference, sorting, .. } = *self;
        let (space, rule) = (&discretisation.space, &reference.rule);
        let cell = [space.cell_order()[position]];
        let given = [discretisation.mass.at(position), scalar.stiffness.coefficient.at(position)];
        let mut means = given.map(least);
        let mut survey =
            Survey { special: None, gain: reference.lumping, roughness: 0.0, rates: [0.0; 2] };
        let mut points = None;
        if !scalar.is_uniform(cell[0] as usize) || !discretisation.sponges.is_empty() {
            let at: Vec<_> =
                rule.points().iter().map(|at| sorting.unsorted(position, at)).collect();
            let mut found = scalar.sample_both(space.mesh(), &cell, &at)?;
            let rate = self.rates(&cell, &at)?;
            for part in &self.parts {
                let [mass, stiffness, rate] =
                    [&found[0], &found[1], &rate].map(|it| part.among(rule.points(), it));
                self.look_again((&cell, part), &[mass, stiffness], &rate, &mut survey)?;
            }
            let gains = [0, 1].map(|which| largest(&found[which]) / means[which]);
            survey.gain = (reference.lumping * gains[0]).max(gains[1]);
            let is_plain = |which: usize| {
                matches!(given[which], CellCoefficient::Constant(_))
                    && found[which].iter().all(|&value| value == means[which])
            };
            if !(is_plain(0) && is_plain(1) && largest(&rate) == 0.0) {
                for (values, mean) in found.iter_mut().zip(&mut means) {
                    *mean = CellCoefficient::AtPoints(values).mean(rule.weights());
                    values.iter_mut().for_each(|value| *value /= *mean);
                    survey.roughness = survey.roughness.max(self.rest(values));
                }
                survey.rates[1] = survey.rates[1].max(self.rest(&rate));
                let [mass, stiffness] = found;
                points = Some(AtPoints { mass, stiffness, rate });
            }
        }
        if points.is_some() || discretisation.is_damped_at(position) {
            let stiffness = (given[1], means[1]);
            let digest = reference.method.digest((discretisation, sorting), position, stiffness);
            survey.special = Some(Box::new(Special { digest, points }));
        }
        self.write_numbers(position, means, numbers);
        Ok(survey)
    }

    fn rates(&self, cell: &[u32], at: &[[f64; 4]]) -> Result<Vec<f64>> {
        let (mesh, mut sums) = (self.discretisation.space.mesh(), vec![0.0; at.len()]);
        for sponge in &self.discretisation.sponges {
            add_scaled(&mut sums, 1.0, &Samples::on_cells(sponge, mesh, cell, at).finite()?);
        }
        if sums.iter().any(|&rate| rate < 0.0) {
            return Err(crate::Error::model("a sponge's rate is negative within a cell"));
        }
        Ok(sums)
    }

    /// A thin sponge shows at a corner, and a thin layer of a grid on a lattice as fine as the grid.
    fn look_again(
        &self,
        (cell, part): (&[u32], &Part),
        seen: &[Vec<f64>; 2],
        rate: &[f64],
        survey: &mut Survey,
    ) -> Result<()> {
        let (mesh, own) = (self.discretisation.space.mesh(), cell[0] as usize);
        let at_corners =
            self.rates(cell, &part.lattice(mesh, own, f64::INFINITY).unwrap_or_default())?;
        let found =
            [largest(rate).max(largest(&at_corners)), lattice::excursion(rate, &at_corners)];
        survey.rates = from_fn(|which| survey.rates[which].max(found[which]));
        let Some(at) = part.lattice(mesh, own, self.scalar.detail(own) / 2.0) else {
            survey.roughness = f64::INFINITY;
            return Ok(());
        };
        for (seen, values) in seen.iter().zip(self.scalar.sample_both(mesh, cell, &at)?) {
            survey.roughness =
                survey.roughness.max(lattice::excursion(seen, &values) / largest(seen));
        }
        Ok(())
    }

    /// The root mean square of what the smooth modes leave of a function.
    fn rest(&self, values: &[f64]) -> f64 {
        let top = largest(values).max(f64::MIN_POSITIVE);
        let shares = Vec::from_iter(values.iter().map(|it| it / top));
        let terms = self.reference.rule.weights().iter().zip(&shares);
        let square: f64 = terms.map(|(weight, it)| weight * it * it).sum();
        let followed: f64 = self.reference.smooth_modes.of(&shares).iter().map(|it| it * it).sum();
        top * (square - followed).max(0.0).sqrt()
    }

    fn write_numbers(&self, position: usize, [m, s]: [f64; 2], numbers: &mut [f64]) {
        let (geometry, pairs) = (self.discretisation.geometry(position), self.reference.pairs());
        let [_, mut gradients @ ..] = self.sorting.gradients(&self.discretisation.space, position);
        let scale = dot(gradients[0], gradients[0]).sqrt();
        gradients.as_flattened_mut().iter_mut().for_each(|entry| *entry /= scale);
        if self.reference.dimension == 2 {
            gradients[2] = cross(gradients[0], gradients[1]);
        }
        // The edges from corner 0 are the dual vectors.
        let edges: Tensor = from_fn(|i| cross(gradients[(i + 1) % 3], gradients[(i + 2) % 3]));
        let (volume, factor) = (dot(edges[0], gradients[0]), s * (geometry.size() * scale * scale));
        (numbers[0], numbers[1]) = (geometry.size(), m * geometry.size());
        for (pair, &[i, j]) in PAIRS[..pairs].iter().enumerate() {
            numbers[2 + pair] = factor * dot(gradients[i], gradients[j]);
            numbers[2 + pairs + pair] = dot(edges[i], edges[j]) / (volume * volume) / factor;
        }
    }
}
