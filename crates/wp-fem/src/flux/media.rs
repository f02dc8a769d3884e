//! The geometry and the coefficients of each sorted cell.

use std::array::from_fn;

use rayon::prelude::*;
use wp_mesh::vector::{cross, dot};

use super::cells::Sorting;
use super::lanes::Table;
use super::lattice;
use super::reference::{PAIRS, Reference};
use crate::Result;
use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;
use crate::discretisation::rule::add_scaled;
use crate::field::{Samples, largest};
use crate::physics::scalar::Scalar;
use crate::tensor::Tensor;

/// A cell whose coefficients vary, or that is damped.
pub(super) struct Special {
    /// The rows of its K, M and C, summed with the weights of each corner's hat function.
    pub hats: [Table; 3],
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
        let lumping = discretisation.space.basis().lumped_weights();
        let lumping = lumping.map_or(1.0, |weights| reference.lumping_gain(weights));
        let surveyor = Surveyor { discretisation, scalar, reference, sorting, lumping };
        let (mut numbers, mut special) = (vec![0.0; count * (2 + 2 * pairs)], Vec::new());
        special.reserve_exact(count);
        let (mut gain, mut roughness, mut rates) = (0.0_f64, 0.0_f64, [0.0_f64; 2]);
        for round in numbers.chunks_mut(ROUND * (2 + 2 * pairs)) {
            let cells = round.par_chunks_mut(2 + 2 * pairs).enumerate().with_min_len(64);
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
    lumping: f64,
}

impl Surveyor<'_> {
    fn cell(&self, position: usize, numbers: &mut [f64]) -> Result<Survey> {
        let Self { discretisation, scalar, reference, sorting, .. } = *self;
        let (space, rule) = (&discretisation.space, &reference.rule);
        let cell = [space.cell_order()[position]];
        let given = [discretisation.mass.at(position), scalar.stiffness.coefficient.at(position)];
        let mut means = given.map(least);
        let mut survey =
            Survey { special: None, gain: self.lumping, roughness: 0.0, rates: [0.0; 2] };
        let mut points = None;
        if !scalar.is_uniform(cell[0] as usize) || !discretisation.sponges.is_empty() {
            let at: Vec<_> =
                rule.points().iter().map(|at| sorting.unsorted(position, at)).collect();
            let mut found = scalar.sample_both(space.mesh(), &cell, &at)?;
            let rate = self.rates(&cell, &at)?;
            self.look_again(&cell, &found, &rate, &mut survey)?;
            let gains = [0, 1].map(|which| largest(&found[which]) / means[which]);
            survey.gain = (self.lumping * gains[0]).max(gains[1]);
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
            survey.special = Some(Box::new(Special { hats: self.hats(position), points }));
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
        cell: &[u32],
        seen: &[Vec<f64>; 2],
        rate: &[f64],
        survey: &mut Survey,
    ) -> Result<()> {
        let (mesh, dimension) = (self.discretisation.space.mesh(), self.reference.dimension);
        let at_corners = self.rates(cell, &lattice::points(dimension, 1.0).unwrap_or_default())?;
        survey.rates =
            [largest(rate).max(largest(&at_corners)), lattice::excursion(rate, &at_corners)];
        let parts = 2.0 * mesh.diameter(cell[0] as usize) / self.scalar.detail(cell[0] as usize);
        let Some(at) = lattice::points(dimension, parts) else {
            survey.roughness = f64::INFINITY;
            return Ok(());
        };
        for (seen, values) in seen.iter().zip(self.scalar.sample_both(mesh, cell, &at)?) {
            survey.roughness =
                survey.roughness.max(lattice::excursion(seen, &values) / largest(seen));
        }
        Ok(())
    }

    /// The root mean square of what polynomials of the element's degree leave of a function.
    fn rest(&self, values: &[f64]) -> f64 {
        let Reference { scalar_modes, rule, low, .. } = self.reference;
        let top = largest(values).max(f64::MIN_POSITIVE);
        let mean = |weights: &[f64], power| -> f64 {
            weights.iter().zip(values).map(|(weight, it)| weight * (it / top).powi(power)).sum()
        };
        let modes = scalar_modes.entries.chunks(values.len()).take(*low);
        let followed: f64 = modes.map(|weights| mean(weights, 1).powi(2)).sum();
        top * (mean(rule.weights(), 2) - followed).max(0.0).sqrt()
    }

    fn hats(&self, position: usize) -> [Table; 3] {
        let (it, n) = (self.discretisation, self.reference.nodes);
        let (nodes, corners) = (self.sorting.nodes(position), self.sorting.corners(position));
        [
            Discretisation::stiffness_matrix,
            Discretisation::mass_matrix,
            Discretisation::damping_matrix,
        ]
        .map(|write| {
            let mut matrix = vec![0.0; n * n];
            write(it, position, &mut matrix);
            Table::new(self.reference.corners(), n, |corner, node| {
                let rows = it.space.basis().nodes().iter().zip(matrix.chunks(n));
                rows.map(|(at, row)| at[corners[corner]] * row[usize::from(nodes[node])]).sum()
            })
        })
    }

    fn write_numbers(&self, position: usize, [m, s]: [f64; 2], numbers: &mut [f64]) {
        let (geometry, pairs) = (self.discretisation.geometry(position), self.reference.pairs());
        let corners = self.sorting.corners(position);
        let mut gradients: Tensor = from_fn(|axis| geometry.gradients()[corners[axis + 1]]);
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
