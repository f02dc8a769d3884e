use std::fmt;
use std::sync::Arc;

use crate::Result;

type Solve = Box<dyn FnMut(&mut [f64]) -> Result<()> + Send>;
type ComplexSolve = Box<dyn FnMut(&mut [f64], &mut [f64]) -> Result<()> + Send>;
type Whiten = Box<dyn FnMut(&mut [f64]) -> bool + Send>;

/// A way to solve with one [`Mix`](crate::Mix) of a system's matrices, many times.
pub struct Factor(Method);

enum Method {
    Diagonal(Arc<Vec<f64>>),
    Solver { solve: Solve, whiten: Option<Whiten>, exact: bool },
}

impl Factor {
    /// The matrix is diagonal, with these positive entries.
    pub fn diagonal(entries: impl Into<Arc<Vec<f64>>>) -> Self {
        Self(Method::Diagonal(entries.into()))
    }

    /// `solve` overwrites a right-hand side with the solution, exactly up to rounding.
    pub fn direct(solve: impl FnMut(&mut [f64]) + Send + 'static) -> Self {
        Self::fallible_direct(never_failing(solve))
    }

    /// Like [`Factor::direct`], for a solve that can fail. Its error comes back unchanged from the
    /// call that needed the solve.
    pub fn fallible_direct(solve: impl FnMut(&mut [f64]) -> Result<()> + Send + 'static) -> Self {
        Self(Method::Solver { solve: Box::new(solve), whiten: None, exact: true })
    }

    /// Like [`Factor::direct`] for a solver that stops early. The error bounds do not cover its
    /// residual, and carry a caveat that says so.
    pub fn iterative(solve: impl FnMut(&mut [f64]) + Send + 'static) -> Self {
        Self::fallible_iterative(never_failing(solve))
    }

    /// Like [`Factor::iterative`], for a solve that can fail.
    pub fn fallible_iterative(
        solve: impl FnMut(&mut [f64]) -> Result<()> + Send + 'static,
    ) -> Self {
        Self(Method::Solver { solve: Box::new(solve), whiten: None, exact: false })
    }

    #[cfg(feature = "fem")]
    pub(crate) fn with_whitening(solve: Solve, whiten: Whiten) -> Self {
        Self(Method::Solver { solve, whiten: Some(whiten), exact: true })
    }

    /// Overwrites the right-hand side `x` with the solution.
    pub fn try_solve(&mut self, x: &mut [f64]) -> Result<()> {
        match &mut self.0 {
            Method::Diagonal(entries) => x.iter_mut().zip(&**entries).for_each(|(x, d)| *x /= d),
            Method::Solver { solve, .. } => solve(x)?,
        }
        Ok(())
    }

    /// [`Factor::try_solve`] for a factor that cannot fail. One that does gives NaN.
    pub fn solve(&mut self, x: &mut [f64]) {
        if self.try_solve(x).is_err() {
            x.fill(f64::NAN);
        }
    }

    /// Half a solve, after which plain dot products are inner products in the inverse matrix.
    /// Returns false, and leaves `x` alone, if this factor cannot do that.
    pub fn whiten(&mut self, x: &mut [f64]) -> bool {
        match &mut self.0 {
            Method::Solver { whiten: Some(whiten), .. } => whiten(x),
            _ => false,
        }
    }

    /// The entries, if the matrix is diagonal.
    pub fn as_diagonal(&self) -> Option<&[f64]> {
        match &self.0 {
            Method::Diagonal(entries) => Some(entries),
            Method::Solver { .. } => None,
        }
    }

    /// Whether it solves exactly up to rounding, and not [iteratively](Factor::iterative).
    pub fn is_exact(&self) -> bool {
        !matches!(self.0, Method::Solver { exact: false, .. })
    }
}

fn never_failing(mut solve: impl FnMut(&mut [f64])) -> impl FnMut(&mut [f64]) -> Result<()> {
    move |x| {
        solve(x);
        Ok(())
    }
}

impl fmt::Debug for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factor").field("diagonal", &self.as_diagonal().is_some()).finish()
    }
}

/// A way to solve with a complex sum of a system's matrices. See
/// [`System::factor_complex`](crate::System::factor_complex).
pub struct ComplexFactor(ComplexSolve);

impl ComplexFactor {
    /// `solve` overwrites the real and imaginary parts of a right-hand side with those of the
    /// solution, exactly up to rounding.
    pub fn direct(
        solve: impl FnMut(&mut [f64], &mut [f64]) -> Result<()> + Send + 'static,
    ) -> Self {
        Self(Box::new(solve))
    }

    /// Overwrites the two parts of a right-hand side with those of the solution.
    pub fn try_solve(&mut self, real: &mut [f64], imaginary: &mut [f64]) -> Result<()> {
        (self.0)(real, imaginary)
    }
}

impl fmt::Debug for ComplexFactor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ComplexFactor").finish_non_exhaustive()
    }
}
