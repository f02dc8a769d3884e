//! The inner products in M⁻¹ among the vectors of a load's terms.

use wp_time::internal::Entry;
use wp_time::{Factor, Load, System};

use super::FEW_TERMS;
use crate::Result;
use crate::rounding::norm::{normalise, unit_scale};

/// G = (bᵢᵀM⁻¹bⱼ). With a diagonal M, sparse terms meet only on the unknowns that they share, and
/// a product with G costs no more than their non-zeros.
#[derive(Debug, Default)]
pub(crate) struct TermGram {
    /// √Gᵢᵢ, also where the square is out of range.
    pub norms: Vec<f64>,
    /// ‖Σ xᵢbᵢ‖² ≤ Σ (`gains`ᵢ xᵢ)²
    pub gains: Vec<f64>,
    /// G is the norms times the sum of three parts, times the norms: a diagonal,
    diagonal: Vec<f64>,
    /// entries on one side of it, which stand for both,
    couplings: Vec<(usize, usize, f64)>,
    /// and wwᵀ for each unknown that several terms share.
    shared: Vec<Vec<(usize, f64)>>,
}

impl TermGram {
    pub fn new(load: &Load, system: &mut dyn System, mass: &mut Factor) -> Result<Self> {
        let terms = load.terms().len();
        let mut gram =
            Self { norms: vec![0.0; terms], diagonal: vec![0.0; terms], ..Self::default() };
        let mut processes = [1.0];
        if terms > FEW_TERMS {
            system.reduce(&mut processes)?;
        }
        let mut known = Vec::with_capacity(terms);
        if let Some(mass) = mass.as_diagonal().filter(|_| terms > FEW_TERMS && processes == [1.0]) {
            gram.add_sparse_terms(load, mass);
            known.extend((0..terms).filter(|&term| load.vector(term).sparse().is_some()));
        }
        let all_unknown = known.is_empty();
        let mut force = Vec::new();
        for term in (0..terms).filter(|&term| all_unknown || load.vector(term).sparse().is_none()) {
            force.clear();
            force.resize(system.unknowns(), 0.0);
            load.vector(term).add_to(0, &mut force, 1.0);
            let scale = normalise(system, &mut force)?;
            mass.try_solve(&mut force)?;
            known.push(term);
            let mut products: Vec<f64> =
                known.iter().map(|&other| load.vector(other).dot(0, &force)).collect();
            system.reduce(&mut products)?;
            let own = products.pop().map_or(0.0, |product| (product * scale).abs().sqrt());
            (gram.norms[term], gram.diagonal[term]) = (own / scale, f64::from(own > 0.0));
            for (&other, product) in known.iter().zip(products) {
                let cosine = product / gram.norms[other] / own;
                // M⁻¹ falls off fast with distance. All that is dropped is within the slack.
                if cosine.is_finite() && cosine.abs() * terms as f64 > f64::EPSILON / 16.0 {
                    gram.couplings.push((term, other, cosine));
                }
            }
        }
        gram.find_gains();
        Ok(gram)
    }

    fn add_sparse_terms(&mut self, load: &Load, mass: &[f64]) {
        let whitened = |own: &[Entry]| {
            let sum: f64 = own.iter().map(|entry| entry.value).sum();
            (own[0].term, sum / mass[own[0].unknown].sqrt())
        };
        let rows = || {
            let rows = load.rows().within(0..mass.len()).chunk_by(|a, b| a.unknown == b.unknown);
            rows.map(|row| row.chunk_by(|a, b| a.term == b.term).map(whitened))
        };
        rows().flatten().for_each(|(term, value)| self.norms[term] = self.norms[term].hypot(value));
        for row in rows() {
            let shares =
                row.filter(|it| it.1 != 0.0).map(|(term, it)| (term, it / self.norms[term]));
            match shares.collect::<Vec<_>>() {
                row if row.len() > 1 => self.shared.push(row),
                row => row.iter().for_each(|&(term, it)| self.diagonal[term] += it * it),
            }
        }
    }

    /// By Gershgorin's theorem.
    fn find_gains(&mut self) {
        let mut sums = self.diagonal.clone();
        for &(i, j, cosine) in &self.couplings {
            sums[i] += cosine.abs();
            sums[j] += cosine.abs();
        }
        for row in &self.shared {
            let total: f64 = row.iter().map(|entry| entry.1.abs()).sum();
            row.iter().for_each(|&(term, share)| sums[term] += share.abs() * total);
        }
        self.gains = sums.iter().zip(&self.norms).map(|(sum, norm)| norm * sum.sqrt()).collect();
    }

    /// Whether there are too many terms to treat each on its own.
    pub fn is_crowded(&self) -> bool {
        self.norms.len() > FEW_TERMS
    }

    /// Overwrites `y` with Gx, for `N` vectors side by side.
    #[inline(always)]
    pub fn apply<const N: usize>(&self, x: &[[f64; N]], y: &mut [[f64; N]]) {
        self.apply_cosines(x, y, |term| self.norms[term]);
        y.iter_mut().zip(&self.norms).for_each(|(y, norm)| y.iter_mut().for_each(|y| *y *= norm));
    }

    /// The same without the norms, but with `factor` times each row of x.
    #[inline(always)]
    fn apply_cosines<const N: usize>(
        &self,
        x: &[[f64; N]],
        y: &mut [[f64; N]],
        factor: impl Fn(usize) -> f64,
    ) {
        let add = |sum: &mut [f64; N], weight: f64, x: &[f64; N]| {
            (0..N).for_each(|lane| sum[lane] += weight * x[lane]);
        };
        for (term, (y, x)) in y.iter_mut().zip(x).enumerate() {
            let weight = self.diagonal[term] * factor(term);
            (0..N).for_each(|lane| y[lane] = weight * x[lane]);
        }
        for &(i, j, cosine) in &self.couplings {
            add(&mut y[i], cosine * factor(j), &x[j]);
            add(&mut y[j], cosine * factor(i), &x[i]);
        }
        for row in &self.shared {
            let mut sum = [0.0; N];
            row.iter().for_each(|&(term, share)| add(&mut sum, share * factor(term), &x[term]));
            row.iter().for_each(|&(term, share)| add(&mut y[term], share, &sum));
        }
    }

    /// At least √(Σ xᵀGx) over the `N` vectors, at any scale. It overwrites both arguments.
    #[inline(always)]
    pub fn norm<const N: usize>(&self, x: &mut [[f64; N]], scratch: &mut [[f64; N]]) -> f64 {
        let mut sizes = [0.0; N];
        for (x, norm) in x.iter_mut().zip(&self.norms) {
            for lane in 0..N {
                x[lane] *= norm;
                sizes[lane] += x[lane].abs();
            }
        }
        let size: f64 = sizes.iter().sum();
        let scale = unit_scale(size);
        x.as_flattened_mut().iter_mut().for_each(|x| *x *= scale);
        self.apply_cosines(x, scratch, |_| 1.0);
        let square = wp_time::vector::dot(x.as_flattened(), scratch.as_flattened());
        (square.abs() + 16.0 * f64::EPSILON * (size * scale).powi(2)).sqrt() / scale
    }

    /// All of G, row by row.
    pub fn to_dense(&self) -> Vec<f64> {
        let terms = self.norms.len();
        let mut dense = vec![[0.0]; terms * terms];
        for term in 0..terms {
            let unit: Vec<_> = (0..terms).map(|other| [f64::from(other == term)]).collect();
            self.apply(&unit, &mut dense[term * terms..][..terms]);
        }
        dense.into_flattened()
    }
}
