//! Modal damping: C = αM + Σ (cᵢ − α) pᵢ pᵢᵀ, where pᵢ = Mφᵢ and cᵢ = 2ζᵢωᵢ.
//!
//! The sum is dense, so products take it term by term, and solves by Woodbury's formula.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::{Operator, Weights};
use crate::assembled::Csr;
use crate::{Error, Modes, Result, capacity};

/// The most that keeping C semi-definite under rounding may add to a mode's damping, relatively.
const MAX_CHANGE: f64 = 1e-4;

#[derive(Debug)]
pub(super) struct Modal {
    ratios: Vec<f64>,
    modes: Modes,
    /// The pᵢ.
    momenta: Mat<f64>,
    /// The cᵢ − α.
    weights: Vec<f64>,
    /// α
    rest: f64,
    /// C is at least this times M.
    least: f64,
    /// C is at most the first times M plus the second times K.
    most: [f64; 2],
}

impl Operator {
    /// Gives the lowest modes these shares of critical damping, beside any damping by C, and in
    /// place of any earlier `ratios`.
    ///
    /// A higher mode decays as fast as the last of those, so its ratio falls as 1/frequency. Rigid
    /// motions and those without mass are not damped. A product or a solve with the new C reads
    /// every shape twice.
    ///
    /// # Errors
    /// If a ratio is negative or not finite, there are more ratios than modes, or as for
    /// [`lowest_modes`](Self::lowest_modes).
    pub fn with_modal_damping(mut self, ratios: &[f64]) -> Result<Self> {
        if ratios.len() > self.unknowns() {
            let (size, limit) = (ratios.len() as u64, self.unknowns() as u64);
            return Err(Error::TooLarge { what: "the number of damping ratios", size, limit });
        }
        if !ratios.iter().all(|ratio| (0.0..f64::INFINITY).contains(ratio)) {
            return Err(Error::model("a damping ratio must be finite and not negative"));
        }
        self.modal = None;
        if ratios.iter().any(|&ratio| ratio > 0.0) {
            let make = || Modal::new(self.clone(), ratios).map(Arc::new);
            self.modal = Some(self.shared("modal damping", &[ratios], make)?);
        }
        Ok(self)
    }

    /// How many modes have a ratio from [`with_modal_damping`](Self::with_modal_damping).
    pub fn damped_modes(&self) -> usize {
        self.modal_ratios().len()
    }

    /// α and β for which C − αM − βK is positive semi-definite.
    pub fn least_damping(&self) -> [f64; 2] {
        let [alpha, beta] = self.matrices.rayleigh.unwrap_or_default();
        [alpha + self.modal.as_ref().map_or(0.0, |modal| modal.least), beta]
    }

    /// α and β for which αM + βK − C is positive semi-definite, if any are known.
    pub fn most_damping(&self) -> Option<[f64; 2]> {
        let own = if self.matrices.is_damped { self.matrices.rayleigh? } else { [0.0; 2] };
        let added = self.modal.as_ref().map_or([0.0; 2], |modal| modal.most);
        Some([own[0] + added[0], own[1] + added[1]])
    }

    pub(super) fn modal_ratios(&self) -> &[f64] {
        self.modal.as_ref().map_or(&[], |modal| &modal.ratios)
    }

    /// The weights of all but the dense sum, for the matrices as they were given.
    pub(super) fn sparse_part(&self, [m, c, k]: Weights) -> Weights {
        let Some(modal) = &self.modal else { return [m, c, k] };
        [m + c * modal.rest, if self.matrices.is_damped { c } else { 0.0 }, k]
    }

    /// The dense sum on all rows of the given matrices.
    pub(super) fn dense_part(&self) -> Option<Csr> {
        let (modal, mass) = (self.modal.as_ref()?, self.on_all_rows([1.0, 0.0, 0.0]));
        let mut momenta = Mat::zeros(mass.rows(), modal.weights.len());
        for mode in 0..modal.weights.len() {
            let shape = modal.modes.shape(mode);
            let recovered = self.condensation().map(|rows| rows.recover(shape, None));
            mass.multiply(recovered.as_deref().unwrap_or(shape), momenta.col_as_slice_mut(mode));
        }
        let weighted =
            Mat::from_fn(mass.rows(), momenta.ncols(), |i, j| momenta[(i, j)] * modal.weights[j]);
        let (sum, mut matrix) = (&weighted * momenta.transpose(), Csr::with_capacity(0));
        for i in 0..mass.rows() {
            let row = (0..mass.rows()).map(|j| (j, sum[(i.max(j), i.min(j))]));
            matrix.push_row(row.filter(|entry| entry.1 != 0.0));
        }
        Some(matrix)
    }
}

impl Modal {
    fn new(mut operator: Operator, ratios: &[f64]) -> Result<Self> {
        let (rows, count) = (operator.unknowns(), ratios.len());
        let modes = operator.lowest_modes(count)?;
        capacity::ensure("the memory for modal damping, in MB,", 8.0 * (rows * count) as f64)?;
        let mut momenta = Mat::zeros(rows, count);
        for mode in 0..count {
            operator.apply([1.0, 0.0, 0.0], modes.shape(mode), momenta.col_as_slice_mut(mode));
        }
        let eigenvalues = modes.eigenvalues();
        let rates: Vec<f64> = (0..count).map(|i| 2.0 * ratios[i] * eigenvalues[i].sqrt()).collect();
        let rest = if count < rows { rates[count - 1] } else { 0.0 };

        // Σ pᵢpᵢᵀ is at most 1 + `skew` times M, so these rates keep C semi-definite.
        let shapes =
            modes.vectors().reversed_axes().to_slice().expect("the shapes follow each other");
        let gram = MatRef::from_column_major_slice(shapes, rows, count).transpose() * &momenta;
        let gram = gram - Mat::<f64>::identity(count, count);
        let skew =
            gram.col_iter().map(|column| column.norm_l1()).fold(0.0, f64::max) + 8.0 * f64::EPSILON;
        let floor = 2.0 * skew * rest;
        let rates: Vec<f64> =
            rates.iter().map(|&rate| if rate > 0.0 { rate } else { floor }).collect();
        let least = rates.iter().copied().fold(f64::INFINITY, f64::min);
        let is_drowned =
            |&rate: &f64| !rate.is_finite() || (rate != floor && floor > MAX_CHANGE * rate);
        if rates.iter().any(is_drowned) {
            return Err(Error::model(
                "the modes' damping differs too widely for double precision; damp fewer modes",
            ));
        }

        // With exact modes C is at most K times the largest cᵢ/λᵢ. Twice that covers good ones.
        let is_good =
            |(ends, value): (&[f64; 2], &f64)| ends[0] > 0.0 && ends[1] <= (1.0 + 1e-6) * value;
        let most = if modes.intervals().is_some_and(|all| all.iter().zip(eigenvalues).all(is_good))
        {
            [
                0.0,
                2.0 * rates.iter().zip(eigenvalues).map(|(c, value)| c / value).fold(0.0, f64::max),
            ]
        } else {
            [(1.0 + skew) * rates.iter().copied().fold(0.0, f64::max), 0.0]
        };
        Ok(Self {
            weights: rates.iter().map(|rate| rate - rest).collect(),
            least: (least - skew * least.max(rest)).max(0.0),
            ratios: ratios.to_vec(),
            modes,
            momenta,
            rest,
            most,
        })
    }

    /// y += `weight` Σ (cᵢ − α) pᵢ pᵢᵀ x
    pub fn multiply_add(&self, weight: f64, x: &[f64], y: &mut [f64], shares: &mut Vec<f64>) {
        shares.clear();
        shares.resize(self.weights.len(), 0.0);
        add_product(shares, 1.0, self.momenta.transpose(), x);
        shares.iter_mut().zip(&self.weights).for_each(|(share, weight)| *share *= weight);
        add_product(y, weight, self.momenta.as_ref(), shares);
    }
}

/// Turns a solution with A into one with A + w P D Pᵀ, by taking away Z (I + w D PᵀZ)⁻¹ w D Pᵀ
/// times it, where Z = A⁻¹P. A real number or vector has one part, and a complex one two.
#[derive(Debug)]
pub(super) struct Correction {
    modal: Arc<Modal>,
    /// The parts of Z.
    responses: Vec<Mat<f64>>,
    /// (I + w D PᵀZ)⁻¹ w D, as a real matrix on the parts.
    gains: Mat<f64>,
}

/// Part `to` of a product has part `from` of one factor, times this sign and this part of the other.
fn complex_term(to: usize, from: usize) -> (f64, usize) {
    (if to < from { -1.0 } else { 1.0 }, to ^ from)
}

impl Correction {
    /// `None` where the sum has no `weight`. `solve` overwrites the parts of a right-hand side.
    pub fn new(
        operator: &Operator,
        weight: &[f64],
        solve: &mut dyn FnMut(&mut [&mut [f64]]),
    ) -> Result<Option<Self>> {
        let Some(modal) = operator.modal.clone().filter(|_| weight.iter().any(|&w| w != 0.0))
        else {
            return Ok(None);
        };
        let ((rows, count), parts) = (modal.momenta.shape(), weight.len());
        let bytes = 8.0 * (parts * count * (rows + 5 * parts * count)) as f64;
        capacity::ensure("the memory to solve with modal damping, in MB,", bytes)?;
        let mut responses = vec![modal.momenta.clone()];
        responses.resize_with(parts, || Mat::zeros(rows, count));
        for mode in 0..count {
            solve(
                &mut responses.iter_mut().map(|it| it.col_as_slice_mut(mode)).collect::<Vec<_>>(),
            );
        }
        let embedded = |entry: &dyn Fn(usize, usize, usize) -> f64| {
            Mat::from_fn(parts * count, parts * count, |i, j| {
                let (sign, part) = complex_term(i / count, j / count);
                sign * entry(part, i % count, j % count)
            })
        };
        let grams: Vec<_> = responses.iter().map(|it| modal.momenta.transpose() * it).collect();
        let weights =
            embedded(&|part, i, j| if i == j { weight[part] * modal.weights[i] } else { 0.0 });
        let mut matrix = &weights * embedded(&|part, i, j| grams[part][(i, j)]);
        (0..parts * count).for_each(|i| matrix[(i, i)] += 1.0);
        let gains = matrix.partial_piv_lu().solve(&weights);
        if !gains.norm_max().is_finite() {
            return Err(Error::NotPositiveDefinite { row: 1 });
        }
        Ok(Some(Self { modal, responses, gains }))
    }

    pub fn apply(&self, solution: &mut [&mut [f64]], scratch: &mut Vec<f64>) {
        let (count, size) = (self.modal.weights.len(), self.gains.nrows());
        scratch.resize(scratch.len().max(2 * size), 0.0);
        scratch[..2 * size].fill(0.0);
        let (shares, amounts) = scratch[..2 * size].split_at_mut(size);
        for (part, shares) in solution.iter().zip(shares.chunks_mut(count)) {
            add_product(shares, 1.0, self.modal.momenta.transpose(), part);
        }
        add_product(amounts, 1.0, self.gains.as_ref(), shares);
        for (to, part) in solution.iter_mut().enumerate() {
            for (from, amounts) in amounts.chunks(count).enumerate() {
                let (sign, response) = complex_term(to, from);
                add_product(part, -sign, self.responses[response].as_ref(), amounts);
            }
        }
    }
}

/// y += `weight` A x
fn add_product(y: &mut [f64], weight: f64, matrix: MatRef<'_, f64>, x: &[f64]) {
    let (rows, columns) = matrix.shape();
    let y = MatMut::from_column_major_slice_mut(y, rows, 1);
    matmul(y, Accum::Add, matrix, MatRef::from_column_major_slice(x, columns, 1), weight, Par::Seq);
}
