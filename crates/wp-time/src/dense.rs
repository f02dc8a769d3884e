use ndarray::{Array2, ArrayView1};

use crate::{ComplexFactor, Error, Factor, Mix, Result, System};

/// Relative to the diagonal, what is smaller than this counts as rounding.
const ROUNDING: f64 = 1e-12;

/// A small system given by dense matrices: a plain ODE.
#[derive(Clone, Debug)]
pub struct DenseSystem {
    mass: Array2<f64>,
    stiffness: Array2<f64>,
    damping: Option<Array2<f64>>,
    definite: bool,
}

impl DenseSystem {
    /// M u'' + K u = b. `mass` must be positive definite and `stiffness` semi-definite.
    pub fn new(mass: Array2<f64>, stiffness: Array2<f64>) -> Result<Self> {
        let size = mass.nrows();
        check_semi_definite("mass", &mass, size)?;
        check_semi_definite("stiffness", &stiffness, size)?;
        if cholesky(&mass, -ROUNDING).is_none() {
            return Err(Error::invalid("the mass matrix is singular"));
        }
        let definite = cholesky(&stiffness, -ROUNDING).is_some();
        Ok(Self { mass, stiffness, damping: None, definite })
    }

    /// Sets C, which must be positive semi-definite.
    pub fn with_damping(mut self, damping: Array2<f64>) -> Result<Self> {
        check_semi_definite("damping", &damping, self.unknowns())?;
        self.damping = Some(damping);
        Ok(self)
    }

    fn weighted(&self, mix: Mix) -> impl Iterator<Item = (f64, &Array2<f64>)> {
        let damping = self.damping.as_ref().map(|damping| (mix.damping(), damping));
        [(mix.mass(), &self.mass), (mix.stiffness(), &self.stiffness)]
            .into_iter()
            .chain(damping)
            .filter(|term| term.0 != 0.0)
    }

    fn matrix(&self, mix: Mix) -> Array2<f64> {
        let mut sum = Array2::zeros(self.mass.dim());
        self.weighted(mix).for_each(|(weight, matrix)| sum.scaled_add(weight, matrix));
        sum
    }
}

impl System for DenseSystem {
    fn unknowns(&self) -> usize {
        self.mass.nrows()
    }

    fn is_damped(&self) -> bool {
        self.damping.is_some()
    }

    fn is_stiffness_definite(&self) -> bool {
        self.definite
    }

    fn is_trusted(&self) -> bool {
        true
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.fill(0.0);
        self.weighted(mix).for_each(|(weight, matrix)| add_product(y, weight, matrix, x));
        Ok(())
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        let matrix = self.matrix(mix);
        let lower = definite_root(&matrix)?;
        if matrix.indexed_iter().all(|((i, j), &entry)| i == j || entry == 0.0) {
            return Ok(Factor::diagonal(matrix.diag().to_vec()));
        }
        Ok(Factor::direct(move |x| substitute(&lower, x)))
    }

    /// (P + iS)(x + iy) = a + ib gives (P + S P⁻¹ S) x = a + S P⁻¹ b, and P y = b − S x.
    fn factor_complex(&mut self, real: Mix, imaginary: Mix) -> Result<Option<ComplexFactor>> {
        let (p, s) = (self.matrix(real), self.matrix(imaginary));
        let lower = definite_root(&p)?;
        // S P⁻¹, row by row.
        let mut ratio = s.as_standard_layout().into_owned();
        let rows = ratio.as_slice_mut().expect("the layout is standard").chunks_mut(p.nrows());
        rows.for_each(|row| substitute(&lower, row));
        let schur =
            Array2::from_shape_fn(p.dim(), |(i, j)| p[[i, j]] + ratio.row(i).dot(&s.row(j)));
        let schur = definite_root(&schur)?;
        Ok(Some(ComplexFactor::direct(move |x, y| {
            add_product(x, 1.0, &ratio, y);
            substitute(&schur, x);
            add_product(y, -1.0, &s, x);
            substitute(&lower, y);
            Ok(())
        })))
    }

    fn smallest_eigenvalue(&mut self) -> Result<Option<f64>> {
        if !self.definite {
            return Ok(None);
        }
        // K − σM has a Cholesky factor exactly when σ is below every eigenvalue.
        let quotients = &self.stiffness.diag() / &self.mass.diag();
        let (mut below, mut above) = (0.0, quotients.fold(f64::INFINITY, |a, &b| a.min(b)));
        for _ in 0..64 {
            let middle = 0.5 * (below + above);
            match cholesky(&self.matrix(Mix::new(-middle, 0.0, 1.0)), -ROUNDING) {
                Some(_) => below = middle,
                None => above = middle,
            }
            if below > 0.999 * above {
                break;
            }
        }
        Ok((below > 0.0).then_some(below))
    }

    fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
        let entries = self.damping.iter().flat_map(|matrix| matrix.indexed_iter());
        let nonzeros = entries.filter(|(_, value)| **value != 0.0);
        Ok(nonzeros.map(|((i, j), &value)| (i == j).then_some((i as u32, value))).collect())
    }

    fn stiffness_block(&mut self, unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        let numbered = || (0..).zip(unknowns.iter().map(|&unknown| unknown as usize));
        let stiffness = &self.stiffness;
        let row = |(i, row)| numbered().map(move |(j, column)| (i, j, stiffness[[row, column]]));
        Some(numbered().flat_map(row).collect())
    }
}

fn add_product(y: &mut [f64], weight: f64, matrix: &Array2<f64>, x: &[f64]) {
    for (y, row) in y.iter_mut().zip(matrix.rows()) {
        *y += weight * row.dot(&ArrayView1::from(x));
    }
}

fn definite_root(matrix: &Array2<f64>) -> Result<Array2<f64>> {
    cholesky(matrix, 0.0)
        .ok_or_else(|| Error::invalid("the matrix to solve with is not positive definite"))
}

/// Solves with `lower` times its transpose.
fn substitute(lower: &Array2<f64>, x: &mut [f64]) {
    for i in 0..x.len() {
        x[i] = (x[i] - (0..i).map(|j| lower[[i, j]] * x[j]).sum::<f64>()) / lower[[i, i]];
    }
    for i in (0..x.len()).rev() {
        let known: f64 = (i + 1..x.len()).map(|j| lower[[j, i]] * x[j]).sum();
        x[i] = (x[i] - known) / lower[[i, i]];
    }
}

fn check_semi_definite(name: &str, matrix: &Array2<f64>, size: usize) -> Result<()> {
    let refuse = |cause: &str| Err(Error::invalid(format!("the {name} matrix {cause}")));
    if size == 0 || matrix.dim() != (size, size) {
        return refuse("must be square, not empty, and of the mass matrix's size");
    }
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return refuse("has an entry that is not finite");
    }
    let scale = |i: usize| matrix[[i, i]].abs().sqrt();
    let differs = |(i, j)| (matrix[[i, j]] - matrix[[j, i]]).abs() > ROUNDING * scale(i) * scale(j);
    if matrix.indexed_iter().any(|(at, _)| differs(at)) {
        return refuse("is not symmetric");
    }
    let mut filled = matrix.clone();
    for i in (0..size).filter(|&i| matrix.row(i).iter().all(|&entry| entry == 0.0)) {
        filled[[i, i]] = 1.0;
    }
    if cholesky(&filled, ROUNDING).is_none() { refuse("is indefinite") } else { Ok(()) }
}

/// The lower Cholesky factor of `matrix` with its diagonal scaled by 1 + `shift`. This crate
/// builds without a linear algebra library, and these systems are small.
fn cholesky(matrix: &Array2<f64>, shift: f64) -> Option<Array2<f64>> {
    let mut lower = Array2::<f64>::zeros(matrix.dim());
    for i in 0..matrix.nrows() {
        for j in 0..i {
            lower[[i, j]] = (matrix[[i, j]] - lower.row(i).dot(&lower.row(j))) / lower[[j, j]];
        }
        let pivot = matrix[[i, i]] * (1.0 + shift) - lower.row(i).dot(&lower.row(i));
        lower[[i, i]] = (pivot > 0.0).then(|| pivot.sqrt())?;
    }
    Some(lower)
}
