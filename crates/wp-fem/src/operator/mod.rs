//! M, C and K behind one interface, whether K is assembled, condensed or matrix-free.

mod across;
mod blocks;
mod build;
mod complex;
mod condense;
mod damping;
mod eigenvalues;
mod forecast;
mod given;
mod lowest_modes;
mod mechanism;
mod modal;
mod root;
mod saddle;
mod sharing;
mod singular_mass;
mod solver;
pub(crate) mod validate;
mod zero_rows;

use std::fmt;
use std::sync::{Arc, OnceLock};

use sprs::CsMat;

use crate::assembled::{Csr, Matrix};
use crate::cholesky::{Backend, Factoriser};
use crate::matrix_free::{self, Finish, MatrixFree};
use crate::{Error, Result};
pub(crate) use build::{ModelDamping, ModelMass, ModelMatrices, ModelStiffness};
pub use complex::ComplexSolver;
pub use condense::Condensation;
pub use given::OperatorBuilder;
pub use solver::Solver;

/// The weights m, c and k of the combination mM + cC + kK.
pub type Weights = [f64; 3];

/// A stiffness matrix that is applied cell by cell.
pub(crate) trait CellStiffness: Send + Sync {
    fn kernel(&self) -> &MatrixFree;
    /// M in the same form, where that is faster than its matrix.
    fn mass(&self) -> Option<&MatrixFree>;
    fn assemble(&self) -> CsMat<f64>;
    /// K on the sorted `unknowns`, by place in that list: both triangles, and repeats add.
    fn submatrix(&self, unknowns: &[u32]) -> Vec<(u32, u32, f64)>;
    /// A safe upper bound on the eigenvalues of M⁻¹K, if the element is lumped.
    fn eigenvalue_bound(&self, mass: &[f64]) -> Option<Result<f64>>;
}

enum Stiffness {
    Assembled(Csr),
    Condensed(Box<Condensation>),
    /// With the assembled matrix, once a factorisation has needed it.
    ByCells(Arc<dyn CellStiffness>, OnceLock<Csr>),
}

struct Matrices {
    unknowns: usize,
    mass: Matrix,
    /// Empty if C is not diagonal, and is given by `rayleigh` or held by a singular mass.
    damping: Matrix,
    stiffness: Stiffness,
    rayleigh: Option<[f64; 2]>,
    is_damped: bool,
    is_stiffness_definite: bool,
    notes: Vec<(&'static str, String)>,
    /// If they are one rank's share.
    across: Option<across::Across>,
}

/// What is dear to compute and the same for every clone.
#[derive(Default)]
struct Cache {
    factoriser: Factoriser,
    mass_solver: OnceLock<Arc<Solver>>,
    largest_eigenvalue: OnceLock<f64>,
    smallest_eigenvalue: OnceLock<Option<f64>>,
    lowest_modes: lowest_modes::Known,
    sharing: sharing::Sharing,
}

#[derive(Default)]
struct Scratch {
    product: Vec<f64>,
    block_sums: Vec<f64>,
    condensed: [Vec<f64>; 2],
    modal: Vec<f64>,
    cells: matrix_free::Scratch,
    across: across::Scratch,
}

/// The matrices of M u'' + C u' + K u = b.
///
/// It comes from a model or from [`Operator::from_matrices`]. Clones share the matrices and
/// factorisations, so they are cheap.
pub struct Operator {
    matrices: Arc<Matrices>,
    cache: Arc<Cache>,
    modal: Option<Arc<modal::Modal>>,
    scratch: Scratch,
    may_skip: bool,
}

impl Clone for Operator {
    fn clone(&self) -> Self {
        let (matrices, cache) = (self.matrices.clone(), self.cache.clone());
        Self {
            matrices,
            cache,
            modal: self.modal.clone(),
            scratch: Scratch::default(),
            may_skip: self.may_skip,
        }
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
        Self { matrices, cache, modal: None, scratch: Scratch::default(), may_skip: true }
    }

    /// The same operator, with `backend` for the factorisations from now on.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self {
            modal: self.modal,
            ..Self::new(self.matrices, self.cache.factoriser.with_backend(backend))
        }
    }

    /// The length of the vectors. Fixed and condensed unknowns do not count.
    pub fn unknowns(&self) -> usize {
        self.matrices.unknowns
    }

    /// Whether C is not zero.
    pub fn is_damped(&self) -> bool {
        self.matrices.is_damped || self.modal.is_some()
    }

    /// α and β, if the given C was recognised as αM + βK. Modal damping comes on top.
    pub fn rayleigh_coefficients(&self) -> Option<[f64; 2]> {
        self.matrices.rayleigh
    }

    /// What the user should know of how given matrices were taken. Each sentence comes after the
    /// name of its matrix: `"mass"`, `"stiffness"` or `"damping"`.
    pub fn notes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.matrices.notes.iter().map(|(matrix, note)| (*matrix, note.as_str()))
    }

    /// Whether K is positive definite. If not, the energy norm is only a semi-norm.
    pub fn is_stiffness_definite(&self) -> bool {
        self.matrices.is_stiffness_definite
    }

    /// Sets y = (mM + cC + kK) x.
    ///
    /// # Panics
    /// If `x` or `y` does not have [`unknowns`](Self::unknowns) entries.
    pub fn apply(&mut self, weights: Weights, x: &[f64], y: &mut [f64]) {
        self.apply_sparse(self.sparse_part(weights), x, y);
        if let Some(modal) = self.modal.as_ref().filter(|_| weights[1] != 0.0) {
            modal.multiply_add(weights[1], x, y, &mut self.scratch.modal);
        }
    }

    fn apply_sparse(&mut self, weights: Weights, x: &[f64], y: &mut [f64]) {
        let [m, c, k] = self.fold_rayleigh(weights);
        assert_eq!([x.len(), y.len()], [self.unknowns(); 2], "one entry for each unknown");
        if let ([1.0, 0.0, 0.0], Matrix::General(mass)) = ([m, c, k], &self.matrices.mass) {
            return match &self.matrices.stiffness {
                Stiffness::ByCells(cells, _) if let Some(mass) = cells.mass() => {
                    mass.apply(x, y, &mut self.scratch.cells)
                }
                _ => mass.multiply(x, y),
            };
        }
        if k == 0.0 {
            y.fill(0.0);
        } else {
            match &self.matrices.stiffness {
                Stiffness::Assembled(matrix) => matrix.multiply(x, y),
                Stiffness::Condensed(condensed) => {
                    condensed.multiply(x, y, &mut self.scratch.condensed)
                }
                Stiffness::ByCells(cells, _) => cells.kernel().apply(x, y, &mut self.scratch.cells),
            }
            self.cut().iter().for_each(|cut| cut.add_up(y));
            if k != 1.0 {
                y.iter_mut().for_each(|y| *y *= k);
            }
        }
        self.matrices.mass.multiply_add(m, x, y);
        self.matrices.damping.multiply_add(c, x, y);
        if let Some(singular) = self.singular_mass() {
            singular.add_damping(c, x, y);
        }
    }

    /// Adds to `sizes` how large the forces are that cancel inside the product of a condensed K
    /// with `x`, where they cannot be seen from outside. The product's rounding grows with them.
    pub fn cancelled_forces(&self, x: &[f64], sizes: &mut [f64]) {
        if let Some(condensed) = self.condensation() {
            condensed.add_cancelled_forces(x, sizes);
        }
    }

    /// Computes Kx for x = `vectors[0]` and calls `finish` once on each block, on any thread;
    /// it may overwrite x on its range. `sums` becomes the blocks' sums, added in block order.
    /// `upcoming` hints at what else `finish` reads.
    ///
    /// # Panics
    /// Unless there are one to four `vectors`, each with an entry for each unknown.
    pub fn sweep(
        &mut self,
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
    ) {
        if self.cut().is_some() {
            return self.sweep_across(vectors, [sums, &mut []], upcoming, finish);
        }
        if let Stiffness::ByCells(cells, _) = &self.matrices.stiffness {
            return cells.kernel().sweep(vectors, sums, upcoming, finish, &mut self.scratch.cells);
        }
        let mut product = std::mem::take(&mut self.scratch.product);
        product.resize(self.unknowns(), 0.0);
        self.apply([0.0, 0.0, 1.0], vectors[0], &mut product);
        blocks::finish_blocks(&mut product, vectors, sums, &mut self.scratch.block_sums, finish);
        self.scratch.product = product;
    }

    /// Makes a stepper follow even the faintest wave. On a lattice of spectral elements it may otherwise
    /// leave at rest what is weaker than the time error, which the bound then covers.
    pub fn skip_nothing(&mut self) {
        self.may_skip = false;
    }

    /// If a sweep can leave some out: each block's unknowns, and the blocks that K couples it to.
    #[doc(hidden)]
    pub fn coupled_blocks(&self) -> Vec<(std::ops::Range<usize>, Vec<usize>)> {
        match &self.matrices.stiffness {
            Stiffness::ByCells(cells, _) if self.may_skip && self.cut().is_none() => {
                cells.kernel().coupled_blocks()
            }
            _ => Vec::new(),
        }
    }

    /// A sweep. `blocks` says which of those are finished, and on which x may be other than zero.
    #[doc(hidden)]
    pub fn sweep_blocks(
        &mut self,
        blocks: [&[bool]; 2],
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
    ) {
        let Stiffness::ByCells(cells, _) = &self.matrices.stiffness else {
            return self.sweep(vectors, sums, upcoming, finish);
        };
        let scratch = &mut self.scratch.cells;
        cells.kernel().sweep_blocks(Some(blocks), vectors, sums, upcoming, finish, scratch);
    }

    /// Factorises mM + cC + kK, which must be positive definite. M's factor is made once.
    ///
    /// # Errors
    /// If it is not definite, or its factor is too large.
    pub fn factor(&self, weights: Weights) -> Result<Arc<Solver>> {
        if weights[2] != 0.0 && self.cut().is_some() {
            return Err(Error::model(
                "this needs a factorisation of K, which several ranks cannot share",
            ));
        }
        let make = || Solver::new(self, weights).map(Arc::new);
        let ratios = if weights[1] == 0.0 { &[] } else { self.modal_ratios() };
        let factor = || self.shared("factor", &[&weights[..], ratios], make);
        if weights == [1.0, 0.0, 0.0] { cached(&self.cache.mass_solver, factor) } else { factor() }
    }

    /// What `factor` makes of the matrix for mM + cC + kK.
    fn factorise<T>(&self, weights: Weights, factor: impl Fn(&Csr) -> Result<T>) -> Result<T> {
        let matrix = self.combination(weights);
        match factor(&matrix) {
            // In a very short step, the rounding of a singular M hides K. Any pivot will then
            // do for the motions without mass, so the diagonal is rounded up.
            Err(Error::NotPositiveDefinite { .. })
                if self.singular_mass().is_some() && weights[0] > 0.0 =>
            {
                let diagonal = Csr::from_diagonal(matrix.diagonal());
                let terms = [(1.0, &matrix), (4.0 * f64::EPSILON, &diagonal)];
                factor(&Csr::combine(matrix.rows(), &terms))
            }
            outcome => outcome,
        }
    }

    /// M, if it is diagonal.
    pub fn mass_diagonal(&self) -> Option<&Arc<Vec<f64>>> {
        match &self.matrices.mass {
            Matrix::Diagonal(diagonal) => Some(diagonal),
            _ => None,
        }
    }

    /// The sorted non-zeros of C, if it is diagonal or zero.
    pub fn damping_diagonal(&self) -> Option<&[(u32, f64)]> {
        match &self.matrices.damping {
            _ if self.modal.is_some() => None,
            Matrix::SparseDiagonal(entries)
                if entries.is_empty() != self.is_damped() || self.cut().is_some() =>
            {
                Some(entries)
            }
            _ => None,
        }
    }

    /// K on the sorted `unknowns`, by place in that list: both triangles, and repeats add.
    /// A condensed K has no entries to give.
    pub fn stiffness_submatrix(&self, unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        match &self.matrices.stiffness {
            Stiffness::Assembled(matrix) => {
                let selected = matrix.select(unknowns, unknowns);
                Some(selected.entries().map(|(i, j, value)| (i as u32, j as u32, value)).collect())
            }
            Stiffness::Condensed(_) => None,
            Stiffness::ByCells(cells, _) => self.cut().is_none().then(|| cells.submatrix(unknowns)),
        }
    }

    /// How the unknowns relate to the rows of the given matrices, unless they are those rows.
    pub fn condensation(&self) -> Option<&Condensation> {
        match &self.matrices.stiffness {
            Stiffness::Condensed(condensation) => Some(condensation),
            _ => None,
        }
    }

    /// mM + cC + kK, assembled. Condensed rows are put back, so it has the given matrices' size.
    /// Modal damping makes it dense.
    pub fn matrix(&self, weights: Weights) -> CsMat<f64> {
        let sparse = self.on_all_rows(self.sparse_part(weights));
        match (weights[1] != 0.0).then(|| self.dense_part()).flatten() {
            Some(dense) => {
                Csr::combine(sparse.rows(), &[(1.0, &sparse), (weights[1], &dense)]).to_sprs()
            }
            None => sparse.to_sprs(),
        }
    }

    fn singular_mass(&self) -> Option<&Arc<singular_mass::SingularMass>> {
        self.condensation()?.singular_mass()
    }

    /// The same combination without C, if C is αM + βK.
    fn fold_rayleigh(&self, [m, c, k]: Weights) -> Weights {
        self.matrices.rayleigh.map_or([m, c, k], |[alpha, beta]| [m + c * alpha, 0.0, k + c * beta])
    }

    /// The condensation, if this combination is sparse only with the condensed rows put back.
    fn condensation_for(&self, weights: Weights) -> Option<&Condensation> {
        let [_, c, k] = self.fold_rayleigh(weights);
        let has_damping = self.singular_mass().is_some_and(|singular| singular.damping.is_some());
        self.condensation().filter(|_| k != 0.0 || (c != 0.0 && has_damping))
    }

    /// K before any condensation.
    fn stored_stiffness(&self) -> &Csr {
        match &self.matrices.stiffness {
            Stiffness::Assembled(matrix) => matrix,
            Stiffness::Condensed(condensation) => &condensation.stiffness,
            Stiffness::ByCells(cells, assembled) => assembled.get().unwrap_or_else(|| {
                // Assembly may use rayon, which must not run while the cell is locked.
                let matrix = Csr::from_sprs(cells.assemble());
                assembled.get_or_init(|| matrix)
            }),
        }
    }

    /// The matrix to factorise for mM + cC + kK. Rows that it would leave free are pinned.
    fn combination(&self, weights: Weights) -> Csr {
        let Some(condensed) = self.condensation_for(weights) else {
            return self.on_unknowns(weights);
        };
        let matrix = self.on_all_rows(weights);
        if self.fold_rayleigh(weights)[2] != 0.0 {
            return matrix.with_unit_diagonal(condensed.held_rows());
        }
        // No load that is solved for does work on a motion without mass, so these springs stay slack.
        let mut springs = matrix.diagonal();
        springs.iter_mut().filter(|spring| **spring == 0.0).for_each(|spring| *spring = 1.0);
        condensed.kept_rows().iter().for_each(|&row| springs[row as usize] = 0.0);
        Csr::combine(condensed.rows(), &[(1.0, &matrix), (1.0, &Csr::from_diagonal(springs))])
    }

    /// mM + cC + kK on the unknowns, where each term is stored so.
    fn on_unknowns(&self, weights: Weights) -> Csr {
        let [m, c, k] = self.fold_rayleigh(weights);
        let Matrices { unknowns, mass, damping, .. } = &*self.matrices;
        let used = [(m, mass), (c, damping)].into_iter().filter(|term| term.0 != 0.0);
        let used: Vec<_> = used.map(|(weight, term)| (weight, term.to_csr(*unknowns))).collect();
        let mut terms: Vec<_> = used.iter().map(|(weight, term)| (*weight, &**term)).collect();
        terms.extend((k != 0.0).then(|| (k, self.stored_stiffness())));
        Csr::combine(*unknowns, &terms)
    }

    /// mM + cC + kK in the size of the given matrices.
    fn on_all_rows(&self, weights: Weights) -> Csr {
        let Some(condensed) = self.condensation() else { return self.on_unknowns(weights) };
        let [m, c, k] = self.fold_rayleigh(weights);
        let embedded;
        let mut terms = if let Some(singular) = condensed.singular_mass() {
            let damping = singular.damping.iter().map(|damping| (c, damping));
            damping.chain([(m, &singular.mass)]).collect()
        } else {
            embedded = self.on_unknowns([m, c, 0.0]).embed(condensed.kept_rows(), condensed.rows());
            vec![(1.0, &embedded)]
        };
        terms.push((k, &condensed.stiffness));
        terms.retain(|term| term.0 != 0.0);
        Csr::combine(condensed.rows(), &terms)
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
