//! The Gram for an undamped implicit run. The stepper has Ma and Ka at each level, so only the
//! inner products in KM⁻¹K cost anything: half a solve for each new level.

use pulp::Arch;
use wp_time::Mix;
use wp_time::internal::{Level, Window, prefetch, vectorised};
use wp_time::vector::dot;

use super::small::{CHUNK, chunks, form, small_dot};
use super::stencil::{LevelStencil, Pair};
use super::sums::load_sums;
use crate::Result;
use crate::equation::Equation;
use crate::gram::Gram;

/// Inner products are taken in M·Aʳ for r below this.
const POWERS: usize = 3;
/// The mean and the three [`differences`] of the accelerations, then those of the forces.
const TERMS: usize = 8;

#[derive(Debug)]
pub(super) struct HalfSolve {
    /// For each load vector b: MAʳF for r = 1, 2, with F = M⁻¹b.
    load_images: Vec<[Vec<f64>; 2]>,
    /// FᵢᵀMAʳFⱼ
    load_grams: [Vec<f64>; POWERS],
    images: [Image; 4],
    gram: [[[f64; TERMS]; TERMS]; POWERS],
    /// The inner products of each F with the terms.
    load_rows: Vec<[[f64; TERMS]; POWERS]>,
    signals: Vec<[f64; 4]>,
}

/// What is worked out once for each level.
#[derive(Debug, Default)]
struct Image {
    level: Option<isize>,
    /// Ka after half a solve with M, or else after a whole one.
    solved: Vec<f64>,
    halfway: bool,
    /// The inner products of a with the load's images.
    loads: Vec<f64>,
}

/// Four levels as their mean and their first three central differences, all at the middle.
#[inline(always)]
fn differences([a, b, c, d]: [f64; 4]) -> [f64; 4] {
    let (early, middle, late) = (b - a, c - b, d - c);
    [0.5 * (b + c), middle, 0.5 * (late - early), (late - middle) - (middle - early)]
}

/// Weights on levels as weights on their [`differences`].
fn coordinates(stencil: &LevelStencil) -> [f64; TERMS] {
    let convert = |[a, b, c, d]: [f64; 4]| {
        [a + b + c + d, 1.5 * (d - a) + 0.5 * (c - b), a + d, 0.5 * (d - a)]
    };
    let halves = [convert(stencil.accelerations), convert(stencil.forces)];
    std::array::from_fn(|term| halves[term / 4][term % 4])
}

impl HalfSolve {
    pub fn new(equation: &mut Equation<'_>, load_gram: &[f64]) -> Result<Self> {
        let Equation { system, mass, load, .. } = equation;
        let mut load_images = Vec::new();
        let mut load_grams = [load_gram.to_vec(), Vec::new(), Vec::new()];
        for (vector, _) in load.terms() {
            let mut image = vec![0.0; system.unknowns()];
            vector.add_to(0, &mut image, 1.0);
            let mut images = [image.clone(), image.clone()];
            mass.try_solve(&mut image)?;
            for r in 1..POWERS {
                system.apply(Mix::STIFFNESS, &image, &mut images[r - 1])?;
                image.copy_from_slice(&images[r - 1]);
                mass.try_solve(&mut image)?;
                load_grams[r].extend(load.terms().map(|(other, _)| other.dot(0, &image)));
            }
            load_images.push(images);
        }
        load_grams[1..].iter_mut().try_for_each(|gram| system.reduce(gram))?;
        Ok(Self {
            load_rows: vec![Default::default(); load_images.len()],
            signals: vec![Default::default(); load_images.len()],
            load_images,
            load_grams,
            images: Default::default(),
            gram: Default::default(),
        })
    }

    /// Drops what was derived from the stepper's levels.
    pub fn forget(&mut self) {
        self.images.iter_mut().for_each(|image| image.level = None);
    }

    pub fn enter(&mut self, window: &Window<'_>, equation: &mut Equation<'_>) -> Result<()> {
        self.update_images(window, equation)?;
        let levels = [-1, 0, 1, 2].map(|level| window.level(level));
        let mut sums = vectorised(
            Arch::new(),
            #[inline(always)]
            || sum_differences(levels, &self.images),
        );
        equation.system.reduce(sums.as_flattened_mut().as_flattened_mut())?;
        for (gram, sums) in self.gram.iter_mut().zip(sums) {
            *gram = Default::default();
            for (p, q) in (0..4).flat_map(|p| (0..=p).map(move |q| (p, q))) {
                (gram[p][q], gram[q][p]) = (sums[p][q], sums[p][q]);
            }
        }
        self.add_loads(levels);
        Ok(())
    }

    fn update_images(&mut self, window: &Window<'_>, equation: &mut Equation<'_>) -> Result<()> {
        self.images.rotate_left(1);
        for (offset, image) in (-1..).zip(&mut self.images) {
            let (index, level) = (window.n as isize + offset, window.level(offset));
            if image.level.replace(index) == Some(index) {
                continue;
            }
            image.solved.clone_from(&level.stiffness);
            image.halfway = equation.mass.whiten(&mut image.solved);
            if !image.halfway {
                equation.mass.try_solve(&mut image.solved)?;
            }
            image.loads.clear();
            image
                .loads
                .extend(self.load_images.iter().flatten().map(|it| dot(it, &level.acceleration)));
            equation.system.reduce(&mut image.loads)?;
        }
        Ok(())
    }

    fn add_loads(&mut self, levels: [&Level; 4]) {
        let count = self.signals.len();
        for (term, signal) in self.signals.iter_mut().enumerate() {
            *signal = differences(levels.map(|level| level.load.amplitudes()[term]));
        }
        for (term, r) in (0..count).flat_map(|term| (0..POWERS).map(move |r| (term, r))) {
            let row = &mut self.load_rows[term][r];
            row[..4].copy_from_slice(&differences(match r {
                0 => levels.map(|level| load_sums(level)[term]),
                _ => self.images.each_ref().map(|image| image.loads[2 * term + r - 1]),
            }));
            let others = || self.load_grams[r][term * count..].iter().zip(&self.signals);
            for p in 0..4 {
                row[4 + p] = others().map(|(product, signal)| product * signal[p]).sum();
            }
            for (p, q) in (0..4).flat_map(|p| (0..TERMS).map(move |q| (p, q))) {
                self.gram[r][4 + p][q] += self.signals[term][p] * row[q];
                if q < 4 {
                    self.gram[r][q][4 + p] = self.gram[r][4 + p][q];
                }
            }
        }
    }

    pub fn measure(&self, pairs: &[Pair], gram: &mut Gram) {
        let [in_mass, in_stiffness, in_square] = &self.gram;
        let parts = |pair: &Pair| [&pair.u, &pair.v, &pair.stiff].map(coordinates);
        let size = |x: &[f64; TERMS], gram: &[[f64; TERMS]; TERMS]| {
            (0..TERMS).map(|term| x[term].abs() * gram[term][term].abs().sqrt()).sum::<f64>()
        };
        for (p, [x, y, z]) in pairs.iter().map(parts).enumerate() {
            for (q, [x2, y2, z2]) in pairs[..=p].iter().map(parts).enumerate() {
                let crossed = form(&y, in_stiffness, &z2) + form(&z, in_stiffness, &y2);
                let velocity = form(&y, in_mass, &y2) + crossed + form(&z, in_square, &z2);
                gram.energy[p][q] = form(&x, in_stiffness, &x2) + velocity;
                gram.energy[q][p] = gram.energy[p][q];
            }
            let size = size(&x, in_stiffness).hypot(size(&y, in_mass) + size(&z, in_square));
            gram.slack[p] = 16.0 * f64::EPSILON * size * size;
            gram.drift[p] = form(&x, in_mass, &x);
            for (load, rows) in gram.loads.iter_mut().zip(&self.load_rows) {
                load[p] = small_dot(&rows[0], &y) + small_dot(&rows[1], &z);
            }
        }
    }
}

/// The lower triangles of the inner products among the accelerations' differences.
#[inline(always)]
fn sum_differences(levels: [&Level; 4], images: &[Image; 4]) -> [[[f64; 4]; 4]; POWERS] {
    let sources = [
        levels.map(|level| &level.acceleration),
        levels.map(|level| &level.inertia),
        levels.map(|level| &level.stiffness),
        images.each_ref().map(|image| &image.solved),
    ];
    let factors = [(0, 1), (0, 2), (if images[0].halfway { 3 } else { 2 }, 3)];
    let mut sums = [[[0.0; 4]; 4]; POWERS];
    let mut buffers = [[[0.0; CHUNK]; 4]; 4];
    for range in chunks(sources[0][0].len()) {
        let len = range.len().min(CHUNK);
        for (buffer, source) in buffers.iter_mut().zip(sources) {
            let [a, b, c, d] = source.map(|level| &level[range.start..][..len]);
            for i in 0..len {
                [buffer[0][i], buffer[1][i], buffer[2][i], buffer[3][i]] =
                    differences([a[i], b[i], c[i], d[i]]);
            }
        }
        // The next chunk arrives during the sums, eight values of each vector with each product.
        let mut ahead = range.end;
        for (sums, (left, right)) in sums.iter_mut().zip(factors) {
            for p in 0..4 {
                for q in 0..=p {
                    sources.as_flattened().iter().for_each(|source| prefetch(source, ahead));
                    ahead += 8;
                    sums[p][q] += dot(&buffers[left][p][..len], &buffers[right][q][..len]);
                }
            }
        }
    }
    sums
}
