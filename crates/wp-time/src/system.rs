use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::{Rayleigh, Result};

/// The weights of a sum m·M + c·C + k·K.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    mass: f64,
    damping: f64,
    stiffness: f64,
}

impl Mix {
    /// M alone.
    pub const MASS: Self = Self::new(1.0, 0.0, 0.0);
    /// C alone.
    pub const DAMPING: Self = Self::new(0.0, 1.0, 0.0);
    /// K alone.
    pub const STIFFNESS: Self = Self::new(0.0, 0.0, 1.0);

    /// `mass`·M + `damping`·C + `stiffness`·K.
    pub const fn new(mass: f64, damping: f64, stiffness: f64) -> Self {
        Self { mass, damping, stiffness }
    }

    /// The weight of M.
    pub fn mass(self) -> f64 {
        self.mass
    }

    /// The weight of C.
    pub fn damping(self) -> f64 {
        self.damping
    }

    /// The weight of K.
    pub fn stiffness(self) -> f64 {
        self.stiffness
    }
}

type Solve = Box<dyn FnMut(&mut [f64]) -> Result<()> + Send>;
type Whiten = Box<dyn FnMut(&mut [f64]) -> bool + Send>;

/// A way to solve with one [`Mix`] of a system's matrices, many times.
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
    #[doc(hidden)]
    pub fn whiten(&mut self, x: &mut [f64]) -> bool {
        match &mut self.0 {
            Method::Solver { whiten: Some(whiten), .. } => whiten(x),
            _ => false,
        }
    }

    #[doc(hidden)]
    pub fn as_diagonal(&self) -> Option<&[f64]> {
        match &self.0 {
            Method::Diagonal(entries) => Some(entries),
            Method::Solver { .. } => None,
        }
    }

    #[doc(hidden)]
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

/// Receives a range of unknowns, Kx on it, the sweep's vectors cut to it, and sums to add to.
#[doc(hidden)]
pub type Finish<'a> = dyn Fn(Range<usize>, &mut [f64], &mut [&mut [f64]], &mut [f64]) + Sync + 'a;

/// A product with K, fused with what is done with it.
#[doc(hidden)]
pub struct Sweep<'a, 'v> {
    /// The first is x. `finish` may overwrite all of them.
    pub vectors: &'a mut [&'v mut [f64]],
    pub sums: &'a mut [f64],
    /// What `finish` reads besides, for prefetching.
    pub upcoming: &'a [&'a [f64]],
    pub finish: &'a Finish<'a>,
    pub scratch: &'a mut Vec<f64>,
}

/// A linear second-order system M u'' + C u' + K u = b.
///
/// M must be symmetric positive definite, and C and K symmetric positive semi-definite: the error
/// bounds rest on that. Vectors hold the unknowns that this process owns.
///
/// ```
/// use wp_time::{Factor, Grid, Mix, Result, Scheme, Stepper, System};
///
/// struct Spring(f64);
///
/// impl System for Spring {
///     fn unknowns(&self) -> usize {
///         1
///     }
///     fn is_damped(&self) -> bool {
///         false
///     }
///     fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
///         y[0] = (mix.mass() + mix.stiffness() * self.0) * x[0];
///         Ok(())
///     }
///     fn factor(&mut self, mix: Mix) -> Result<Factor> {
///         Ok(Factor::diagonal(vec![mix.mass() + mix.stiffness() * self.0]))
///     }
/// }
///
/// let grid = Grid::uniform(1.0, 100)?;
/// let mut stepper = Stepper::builder(Spring(1.0), Scheme::cosine(0.25)?, grid).velocity(vec![1.0]).build()?;
/// while stepper.step()? {}
/// assert!((stepper.displacement()[0] - 1.0_f64.sin()).abs() < 1e-5);
/// # Ok::<(), wp_time::Error>(())
/// ```
pub trait System {
    /// The length of the vectors.
    fn unknowns(&self) -> usize;

    /// Whether C is other than zero.
    fn is_damped(&self) -> bool;

    /// Overwrites `y` with the product of `mix` and `x`.
    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()>;

    /// Prepares solves with `mix`, which is positive definite.
    fn factor(&mut self, mix: Mix) -> Result<Factor>;

    /// Whether K is known to be positive definite. If not, the energy is only a semi-norm.
    fn is_stiffness_definite(&self) -> bool {
        false
    }

    /// A positive lower bound on the eigenvalues of M⁻¹K, if one is known. With it, the error
    /// bound decays under [`Rayleigh`] damping.
    fn smallest_eigenvalue(&mut self) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Replaces each of this process's `sums` by the sum over all processes. Every inner product
    /// passes through here; an explicit, undamped step calls it once.
    fn reduce(&mut self, _sums: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// Whether symmetry, and the agreement of `factor` with `apply`, hold by construction, and
    /// `apply` cannot fail. If not, the error bounds first try the system on a few vectors.
    fn is_trusted(&self) -> bool {
        false
    }

    /// Adds to `sizes` the size of any forces that cancel inside the product of K and `x`, yet do
    /// not show in the entries of K, as in a Schur complement. The bounds allow for their rounding.
    fn add_cancelled_forces(&mut self, _x: &[f64], _sizes: &mut [f64]) {}

    #[doc(hidden)]
    fn sweep(&mut self, sweep: Sweep<'_, '_>) -> Result<()> {
        let unknowns = self.unknowns();
        sweep.scratch.resize(unknowns, 0.0);
        self.apply(Mix::STIFFNESS, sweep.vectors[0], sweep.scratch)?;
        (sweep.finish)(0..unknowns, sweep.scratch, sweep.vectors, sweep.sums);
        Ok(())
    }

    /// The non-zero entries of C in order, if it is diagonal.
    #[doc(hidden)]
    fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
        Ok((!self.is_damped()).then(Vec::new))
    }

    /// The entries of K among the sorted `unknowns`, by position in that list.
    #[doc(hidden)]
    fn stiffness_block(&mut self, _unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        None
    }

    /// The coefficients, if all the damping is Rayleigh's.
    #[doc(hidden)]
    fn rayleigh(&self) -> Option<Rayleigh> {
        None
    }
}

/// Passes on the methods that do not depend on the damping.
macro_rules! forward_undamped {
    ($self:ident => $inner:expr) => {
        fn unknowns(&$self) -> usize {
            $inner.unknowns()
        }
        fn is_stiffness_definite(&$self) -> bool {
            $inner.is_stiffness_definite()
        }
        fn smallest_eigenvalue(&mut $self) -> Result<Option<f64>> {
            $inner.smallest_eigenvalue()
        }
        fn reduce(&mut $self, sums: &mut [f64]) -> Result<()> {
            $inner.reduce(sums)
        }
        fn is_trusted(&$self) -> bool {
            $inner.is_trusted()
        }
        fn add_cancelled_forces(&mut $self, x: &[f64], sizes: &mut [f64]) {
            $inner.add_cancelled_forces(x, sizes)
        }
        fn sweep(&mut $self, sweep: $crate::Sweep<'_, '_>) -> Result<()> {
            $inner.sweep(sweep)
        }
        fn stiffness_block(&mut $self, unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
            $inner.stiffness_block(unknowns)
        }
    };
}
pub(crate) use forward_undamped;

macro_rules! impl_for_pointer {
    ($pointer:ty) => {
        impl<S: System + ?Sized> System for $pointer {
            forward_undamped!(self => (**self));

            fn is_damped(&self) -> bool {
                (**self).is_damped()
            }
            fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
                (**self).apply(mix, x, y)
            }
            fn factor(&mut self, mix: Mix) -> Result<Factor> {
                (**self).factor(mix)
            }
            fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
                (**self).damping_diagonal()
            }
            fn rayleigh(&self) -> Option<Rayleigh> {
                (**self).rayleigh()
            }
        }
    };
}
impl_for_pointer!(Box<S>);
impl_for_pointer!(&mut S);
