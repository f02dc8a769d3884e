//! M, C and K behind one interface, whether K is assembled, condensed or matrix-free.

mod blocks;
mod build;
mod condense;
mod eigenvalues;
mod forecast;
pub(crate) mod validate;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use sprs::CsMat;

use crate::Result;
use crate::assembled::{Csr, Matrix};
use crate::cholesky::{Backend, Factoriser, Solver};
use crate::matrix_free::{self, MatrixFree};
pub(crate) use build::{DampingPart, MassPart, Parts, StiffnessPart};
pub use condense::Condensation;

/// The weights m, c and k of the combination mM + cC + kK.
pub type Weights = [f64; 3];

/// What a sweep calls on each block: its range, Kx on it (scratch afterwards), the sweep's vectors
/// cut to it, and its own zeroed sums.
pub type Finish<'a> = dyn Fn(Range<usize>, &mut [f64], &mut [&mut [f64]], &mut [f64]) + Sync + 'a;

/// A stiffness matrix that is applied cell by cell.
pub(crate) trait CellStiffness: Send + Sync {
    fn kernel(&self) -> &MatrixFree;
    fn assemble(&self) -> CsMat<f64>;
    /// K on the sorted `unknowns`, by place in that list: both triangles, and repeats add.
    fn block(&self, unknowns: &[u32]) -> Vec<(u32, u32, f64)>;
    /// A safe upper bound on the eigenvalues of M⁻¹K, if the element is lumped.
    fn eigenvalue_bound(&self, mass: &[f64]) -> Option<Result<f64>>;
}

enum Stiffness {
    Assembled(Csr),
    Condensed(Box<Condensation>),
    /// With the assembled matrix, once a factorisation has needed it.
    Cells(Arc<dyn CellStiffness>, OnceLock<Csr>),
}

struct Matrices {
    unknowns: usize,
    mass: Matrix,
    damping: Matrix,
    stiffness: Stiffness,
    is_stiffness_definite: bool,
}

/// What is dear to compute and the same for every clone.
#[derive(Default)]
struct Cache {
    factoriser: Factoriser,
    mass_solver: OnceLock<Arc<Solver>>,
    largest_eigenvalue: OnceLock<f64>,
    smallest_eigenvalue: OnceLock<Option<f64>>,
}

#[derive(Default)]
struct Scratch {
    product: Vec<f64>,
    block_sums: Vec<f64>,
    condensed: [Vec<f64>; 2],
    cells: matrix_free::Scratch,
}

/// The matrices of M u'' + C u' + K u = b.
///
/// It comes from a model or from [`Operator::from_matrices`]. Clones share the matrices and
/// factorisations, so they are cheap.
pub struct Operator {
    matrices: Arc<Matrices>,
    cache: Arc<Cache>,
    scratch: Scratch,
}

impl Clone for Operator {
    fn clone(&self) -> Self {
        let (matrices, cache) = (self.matrices.clone(), self.cache.clone());
        Self { matrices, cache, scratch: Scratch::default() }
    }
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operator").field("unknowns", &self.unknowns()).finish_non_exhaustive()
    }
}

impl Operator {
    fn new(matrices: Arc<Matrices>, factoriser: Factoriser) -> Self {
        let cache = Arc::new(Cache { factoriser, ..Cache::default() });
        Self { matrices, cache, scratch: Scratch::default() }
    }

    /// The same operator, with `backend` for the factorisations from now on.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self::new(self.matrices, self.cache.factoriser.with_backend(backend))
    }

    /// The length of the vectors. Fixed and condensed unknowns do not count.
    pub fn unknowns(&self) -> usize {
        self.matrices.unknowns
    }

    /// Whether C is not zero.
    pub fn is_damped(&self) -> bool {
        !matches!(self.damping_diagonal(), Some([]))
    }

    /// Whether K is positive definite. If not, the energy norm is only a semi-norm.
    pub fn is_stiffness_definite(&self) -> bool {
        self.matrices.is_stiffness_definite
    }

    /// Sets y = (mM + cC + kK) x.
    ///
    /// # Panics
    /// If `x` or `y` does not have [`unknowns`](Self::unknowns) entries.
    pub fn apply(&mut self, [m, c, k]: Weights, x: &[f64], y: &mut [f64]) {
        assert_eq!([x.len(), y.len()], [self.unknowns(); 2], "one entry for each unknown");
        if let ([1.0, 0.0, 0.0], Matrix::General(mass)) = ([m, c, k], &self.matrices.mass) {
            return mass.multiply(x, y);
        }
        if k == 0.0 {
            y.fill(0.0);
        } else {
            match &self.matrices.stiffness {
                Stiffness::Assembled(matrix) => matrix.multiply(x, y),
                Stiffness::Condensed(parts) => parts.multiply(x, y, &mut self.scratch.condensed),
                Stiffness::Cells(cells, _) => cells.kernel().apply(x, y, &mut self.scratch.cells),
            }
            if k != 1.0 {
                y.iter_mut().for_each(|y| *y *= k);
            }
        }
        self.matrices.mass.multiply_add(m, x, y);
        self.matrices.damping.multiply_add(c, x, y);
    }

    /// Computes Kx for x = `vectors[0]` and calls `finish` once on each block, on any thread;
    /// it may overwrite x on its range. `sums` becomes the blocks' sums, added in block order.
    /// There are at most four `vectors`; `upcoming` hints at what else `finish` reads.
    #[doc(hidden)]
    pub fn sweep(
        &mut self,
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
    ) {
        if let Stiffness::Cells(cells, _) = &self.matrices.stiffness {
            return cells.kernel().sweep(vectors, sums, upcoming, finish, &mut self.scratch.cells);
        }
        let mut product = std::mem::take(&mut self.scratch.product);
        product.resize(self.unknowns(), 0.0);
        self.apply([0.0, 0.0, 1.0], vectors[0], &mut product);
        blocks::finish_blocks(&mut product, vectors, sums, &mut self.scratch.block_sums, finish);
        self.scratch.product = product;
    }

    /// Factorises mM + cC + kK, which must be positive definite. M's factor is made once.
    #[doc(hidden)]
    pub fn factor(&self, weights: Weights) -> Result<Arc<Solver>> {
        let factor = || {
            let solver = self.cache.factoriser.factor(&self.combination(weights))?;
            Ok(Arc::new(match self.condensation() {
                Some(parts) if weights[2] != 0.0 => solver.padded(parts.kept_rows(), parts.rows()),
                _ => solver,
            }))
        };
        if weights == [1.0, 0.0, 0.0] { cached(&self.cache.mass_solver, factor) } else { factor() }
    }

    /// How many entries `factor(weights)` would have, without any numerical work.
    #[doc(hidden)]
    pub fn factor_entries(&self, weights: Weights) -> u64 {
        self.cache.factoriser.cost(&self.combination(weights)).entries
    }

    /// M, if it is diagonal.
    #[doc(hidden)]
    pub fn mass_diagonal(&self) -> Option<&Arc<Vec<f64>>> {
        match &self.matrices.mass {
            Matrix::Diagonal(diagonal) => Some(diagonal),
            _ => None,
        }
    }

    /// The sorted non-zeros of C, if it is diagonal or zero.
    #[doc(hidden)]
    pub fn damping_diagonal(&self) -> Option<&[(u32, f64)]> {
        match &self.matrices.damping {
            Matrix::SparseDiagonal(entries) => Some(entries),
            _ => None,
        }
    }

    /// K on the sorted `unknowns`, by place in that list: both triangles, and repeats add.
    /// A condensed K has no entries to give.
    #[doc(hidden)]
    pub fn stiffness_block(&self, unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        match &self.matrices.stiffness {
            Stiffness::Assembled(matrix) => {
                let block = matrix.select(unknowns, unknowns);
                Some(block.entries().map(|(i, j, value)| (i as u32, j as u32, value)).collect())
            }
            Stiffness::Condensed(_) => None,
            Stiffness::Cells(cells, _) => Some(cells.block(unknowns)),
        }
    }

    /// How unknowns without mass were condensed, if there are any.
    #[doc(hidden)]
    pub fn condensation(&self) -> Option<&Condensation> {
        match &self.matrices.stiffness {
            Stiffness::Condensed(condensation) => Some(condensation),
            _ => None,
        }
    }

    /// mM + cC + kK, assembled. Condensed rows are put back, so it has the given matrices' size.
    #[doc(hidden)]
    pub fn matrix(&self, weights: Weights) -> CsMat<f64> {
        let matrix = self.combination(weights);
        match self.condensation() {
            Some(parts) if weights[2] == 0.0 => matrix.embed(parts.kept_rows(), parts.rows()),
            _ => matrix,
        }
        .to_sprs()
    }

    /// K before any condensation.
    fn stored_stiffness(&self) -> &Csr {
        match &self.matrices.stiffness {
            Stiffness::Assembled(matrix) => matrix,
            Stiffness::Condensed(condensation) => &condensation.stiffness,
            Stiffness::Cells(cells, assembled) => assembled.get().unwrap_or_else(|| {
                // Assembly may use rayon, which must not run while the cell is locked.
                let matrix = Csr::from_sprs(cells.assemble());
                assembled.get_or_init(|| matrix)
            }),
        }
    }

    /// mM + cC + kK. It includes the condensed rows unless k is zero.
    fn combination(&self, [m, c, k]: Weights) -> Csr {
        let Matrices { unknowns, mass, damping, .. } = &*self.matrices;
        let used = [(m, mass), (c, damping)].into_iter().filter(|term| term.0 != 0.0);
        let used: Vec<_> = used.map(|(weight, term)| (weight, term.to_csr(*unknowns))).collect();
        let mut terms: Vec<_> = used.iter().map(|(weight, term)| (*weight, &**term)).collect();
        if k != 0.0 {
            let stiffness = (k, self.stored_stiffness());
            if let Some(parts) = self.condensation() {
                let inertia =
                    Csr::combine(*unknowns, &terms).embed(parts.kept_rows(), parts.rows());
                return Csr::combine(parts.rows(), &[(1.0, &inertia), stiffness]);
            }
            terms.push(stiffness);
        }
        Csr::combine(*unknowns, &terms)
    }
}

/// The value in `cell`, computed first if need be. Errors are not remembered.
fn cached<T: Clone>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<T> {
    if let Some(value) = cell.get() {
        return Ok(value.clone());
    }
    let value = compute()?;
    Ok(cell.get_or_init(|| value).clone())
}
