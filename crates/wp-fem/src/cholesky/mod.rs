//! Sparse Cholesky factorisation, built for many solves with one factor.
//!
//! `ordering` picks a permutation, `symbolic` finds the factor's structure, `numeric` has faer
//! compute it, `packed` lays it out for streaming, and `panels` does the arithmetic of a solve.
//! `complex` has the last three for complex symmetric matrices.
//! Each stage asks for its memory first, so a factor that cannot fit is an error and no abort.

mod complex;
#[cfg(feature = "sprs-ldl")]
mod ldl;
mod numeric;
mod ordering;
mod packed;
mod panels;
mod signed;
mod symbolic;

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::assembled::Csr;
use crate::capacity::{self, FactorSize};
use crate::{Error, Result};
pub(crate) use complex::ComplexCholesky;
use numeric::Analysis;
use packed::Packed;
use panels::Panels;
pub(crate) use signed::SignedFactor;
use symbolic::{Cost, Elimination};

const TO_ORDER: &str = "the memory to order a matrix for its Cholesky factorisation, in MB,";
const TO_FACTORISE: &str = "the memory for a Cholesky factorisation, in MB,";

/// Which library factorises sparse matrices. All get the same fill-reducing order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The supernodal Cholesky factorisation of faer, with this crate's triangular solves.
    #[default]
    Faer,
    /// The LDLᵀ factorisation of sprs-ldl, which is under the LGPL. Needs the feature `sprs-ldl`.
    #[cfg(feature = "sprs-ldl")]
    SprsLdl,
}

/// Which triangular solves to do with A = G Gᵀ.
#[derive(Clone, Copy, PartialEq)]
enum Halves {
    Forward,
    Backward,
    Both,
}

enum Factor {
    Diagonal(Vec<f64>),
    Packed(Packed<Panels>),
    #[cfg(feature = "sprs-ldl")]
    Ldl(Box<ldl::Ldl>),
}

/// A factorised positive definite matrix A = G Gᵀ.
pub struct Solver {
    factor: Factor,
    /// If A is a Schur complement of the factorised matrix: A's rows in it, and its size.
    padding: Option<(Vec<u32>, usize)>,
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").finish_non_exhaustive()
    }
}

impl Solver {
    /// x ← A⁻¹ x. The scratch vector grows on first use.
    pub fn solve(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        let Some((kept, rows)) = &self.padding else { return self.run(Halves::Both, x, scratch) };
        let (full, work) = at_least(scratch, rows + self.factor.work_len()).split_at_mut(*rows);
        full.fill(0.0);
        kept.iter().zip(&*x).for_each(|(&row, &x)| full[row as usize] = x);
        self.factor.run(Halves::Both, full, work);
        kept.iter().zip(x).for_each(|(&row, x)| *x = full[row as usize]);
    }

    /// x ← G⁻¹ x, whose squared length is xᵀA⁻¹x, at half the cost of a solve. Returns false and
    /// leaves x alone if A is condensed, as G is then not at hand.
    pub fn whiten(&self, x: &mut [f64], scratch: &mut Vec<f64>) -> bool {
        if self.padding.is_none() {
            self.run(Halves::Forward, x, scratch);
        }
        self.padding.is_none()
    }

    /// x ← G⁻ᵀ x
    pub(crate) fn solve_transposed_half(&self, x: &mut [f64], scratch: &mut Vec<f64>) {
        debug_assert!(self.padding.is_none());
        self.run(Halves::Backward, x, scratch);
    }

    /// The solver of the Schur complement on the `kept` rows out of `rows`.
    pub(crate) fn padded(self, kept: &[u32], rows: usize) -> Self {
        Self { padding: Some((kept.to_vec(), rows)), ..self }
    }

    fn run(&self, halves: Halves, x: &mut [f64], scratch: &mut Vec<f64>) {
        self.factor.run(halves, x, at_least(scratch, self.factor.work_len()));
    }
}

fn at_least<T: Clone + Default>(scratch: &mut Vec<T>, len: usize) -> &mut [T] {
    if scratch.len() < len {
        scratch.resize(len, T::default());
    }
    &mut scratch[..len]
}

impl Factor {
    fn work_len(&self) -> usize {
        match self {
            Self::Diagonal(_) => 0,
            Self::Packed(factor) => factor.work_len(),
            #[cfg(feature = "sprs-ldl")]
            Self::Ldl(factor) => factor.work_len(),
        }
    }

    fn run(&self, halves: Halves, x: &mut [f64], work: &mut [f64]) {
        match self {
            Self::Diagonal(diagonal) => {
                assert_eq!(x.len(), diagonal.len());
                let pairs = x.iter_mut().zip(diagonal);
                if halves == Halves::Both {
                    pairs.for_each(|(x, entry)| *x /= entry);
                } else {
                    pairs.for_each(|(x, entry)| *x /= entry.sqrt());
                }
            }
            Self::Packed(factor) => factor.run(halves, x, work),
            #[cfg(feature = "sprs-ldl")]
            Self::Ldl(factor) => factor.run(halves, x, work),
        }
    }
}

/// Factorises symmetric matrices, and remembers the ordering of each pattern that it has seen.
#[derive(Default)]
pub(crate) struct Factoriser {
    backend: Backend,
    /// By rows and entries. Any order is valid for any matrix of its size, so a clash is harmless.
    orders: Mutex<Vec<([usize; 2], Order)>>,
    has_refused: AtomicBool,
}

type Order = Arc<Vec<u32>>;

impl Factoriser {
    pub fn with_backend(&self, backend: Backend) -> Self {
        Self { backend, orders: Mutex::new(self.orders().clone()), ..Self::default() }
    }

    pub fn factor(&self, matrix: &Csr) -> Result<Solver> {
        let factor = if matrix.is_diagonal() {
            Factor::Diagonal(positive_diagonal(matrix)?)
        } else {
            let elimination = self.eliminate_within_limit(matrix)?;
            match self.backend {
                Backend::Faer => {
                    let analysis = self.analyse(matrix, &elimination)?;
                    self.ensure(TO_FACTORISE, packed_size(&analysis, &elimination).peak_bytes)?;
                    let values = analysis.factorise(matrix, &elimination)?;
                    Factor::Packed(Packed::new(matrix, &elimination, &|column, end, rows, out| {
                        out.extend(analysis.layout.places(column, end, rows).map(|at| values[at]));
                    }))
                }
                #[cfg(feature = "sprs-ldl")]
                Backend::SprsLdl => {
                    self.ensure(TO_FACTORISE, ldl::size(matrix, &elimination).peak_bytes)?;
                    Factor::Ldl(Box::new(ldl::Ldl::new(matrix, elimination)?))
                }
            }
        };
        Ok(Solver { factor, padding: None })
    }

    /// The row (from 0) at which the factorisation breaks down; none if the matrix is definite.
    pub fn breakdown(&self, matrix: &Csr) -> Result<Option<usize>> {
        let outcome = if matrix.is_diagonal() {
            positive_diagonal(matrix).map(drop)
        } else {
            let elimination = self.eliminate_within_limit(matrix)?;
            let analysis = self.analyse(matrix, &elimination)?;
            self.ensure(TO_FACTORISE, analysis.factor_bytes() + analysis.working_bytes())?;
            analysis.factorise(matrix, &elimination).map(drop)
        };
        match outcome {
            Err(Error::NotPositiveDefinite { row }) => Ok(Some(row - 1)),
            other => other.map(|()| None),
        }
    }

    /// A fill-reducing order of the rows, in which every subtree of the elimination is contiguous.
    pub fn order(&self, matrix: &Csr) -> Result<Vec<u32>> {
        Ok(self.eliminate_within_limit(matrix)?.order)
    }

    /// Without end, if there is not the memory to find out.
    pub fn cost(&self, matrix: &Csr) -> Cost {
        if matrix.is_diagonal() {
            return Cost { entries: matrix.rows() as u64, operations: matrix.rows() as f64 };
        }
        let endless = Cost { entries: u64::MAX, operations: f64::INFINITY };
        self.eliminate(matrix).map_or(endless, |elimination| elimination.cost())
    }

    /// What [`factor`](Self::factor) would take.
    pub fn size(&self, matrix: &Csr) -> Result<FactorSize> {
        if matrix.is_diagonal() {
            let (entries, bytes) = (matrix.rows() as u64, 8.0 * matrix.rows() as f64);
            return Ok(FactorSize {
                entries,
                operations: 0.0,
                kept_bytes: bytes,
                peak_bytes: bytes,
            });
        }
        let elimination = self.eliminate_within_limit(matrix)?;
        Ok(match self.backend {
            Backend::Faer => packed_size(&self.analyse(matrix, &elimination)?, &elimination),
            #[cfg(feature = "sprs-ldl")]
            Backend::SprsLdl => ldl::size(matrix, &elimination),
        })
    }

    pub fn has_refused(&self) -> bool {
        self.has_refused.load(Ordering::Relaxed)
    }

    fn ensure(&self, what: &'static str, bytes: f64) -> Result<()> {
        capacity::ensure(what, bytes)
            .inspect_err(|_| self.has_refused.store(true, Ordering::Relaxed))
    }

    fn analyse(&self, matrix: &Csr, elimination: &Elimination) -> Result<Analysis> {
        self.ensure(TO_FACTORISE, Analysis::bytes_to_make(matrix, elimination))?;
        Ok(Analysis::new(matrix, elimination))
    }

    fn eliminate_within_limit(&self, matrix: &Csr) -> Result<Elimination> {
        let elimination = self.eliminate(matrix)?;
        let size = elimination.cost().entries;
        if size > FactorSize::MAX_ENTRIES {
            self.has_refused.store(true, Ordering::Relaxed);
            let what = "the number of entries in the Cholesky factor";
            return Err(Error::TooLarge { what, size, limit: FactorSize::MAX_ENTRIES });
        }
        Ok(elimination)
    }

    fn eliminate(&self, matrix: &Csr) -> Result<Elimination> {
        let key = [matrix.rows(), matrix.values.len()];
        let known = self.orders().iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone());
        let to_order = if known.is_some() { 0.0 } else { ordering::working_bytes(matrix) };
        self.ensure(TO_ORDER, to_order.max(Elimination::working_bytes(matrix)))?;
        let order = known.unwrap_or_else(|| {
            let order = Arc::new(ordering::fill_reducing(matrix));
            self.orders().push((key, order.clone()));
            order
        });
        Ok(Elimination::new(matrix, &order))
    }

    fn orders(&self) -> std::sync::MutexGuard<'_, Vec<([usize; 2], Order)>> {
        self.orders.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// faer's factor is held both while it is computed and while it is packed.
fn packed_size(analysis: &Analysis, elimination: &Elimination) -> FactorSize {
    let Cost { entries, operations } = elimination.cost();
    let [kept_bytes, to_pack] = Packed::<Panels>::bytes(elimination);
    let peak_bytes = analysis.factor_bytes() + analysis.working_bytes().max(kept_bytes + to_pack);
    FactorSize { entries, operations, kept_bytes, peak_bytes }
}

fn is_pivot(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

fn positive_diagonal(matrix: &Csr) -> Result<Vec<f64>> {
    let diagonal = matrix.diagonal();
    match diagonal.iter().position(|&entry| !is_pivot(entry)) {
        Some(row) => Err(Error::NotPositiveDefinite { row: row + 1 }),
        None => Ok(diagonal),
    }
}
