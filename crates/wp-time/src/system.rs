use std::ops::Range;

use crate::{ComplexFactor, Error, Factor, Mix, Rayleigh, Result};

/// Finishes one block of a [`Sweep`]. It gets the block's unknowns, Kx on them, the sweep's vectors
/// cut to them, and sums to add to.
pub type Finish<'a> = dyn Fn(Range<usize>, &mut [f64], &mut [&mut [f64]], &mut [f64]) + Sync + 'a;

/// A product Kx, fused with what is done with it. See [`System::sweep`].
pub struct Sweep<'a, 'v> {
    /// The first is x. `finish` may overwrite all of them.
    pub vectors: &'a mut [&'v mut [f64]],
    /// Zero at first, and in the end the total of what `finish` has added.
    pub sums: &'a mut [f64],
    /// What `finish` reads besides, for prefetching.
    pub upcoming: &'a [&'a [f64]],
    /// To be called once for each block, when no other block needs its part of x any more.
    pub finish: &'a Finish<'a>,
    pub(crate) scratch: &'a mut Vec<f64>,
    /// Those of an earlier sweep, which a system that [reduces late](System::reduces_late) adds up
    /// over the processes meanwhile.
    #[cfg_attr(not(feature = "fem"), allow(dead_code))]
    pub(crate) earlier: &'a mut [f64],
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

    /// Prepares solves with `real` + i·`imaginary`, as the fourth-order schemes need them. `real`
    /// is positive definite, and no weight of `imaginary` is larger in size, so a symmetric
    /// factorisation needs no pivoting. With `None`, each solve takes 29 with the factor of `real`.
    fn factor_complex(&mut self, real: Mix, imaginary: Mix) -> Result<Option<ComplexFactor>> {
        self.wrapped_mut().map_or(Ok(None), |inner| inner.factor_complex(real, imaginary))
    }

    /// The system inside this one, if both have the very same M, C and K. With
    /// [`System::wrapped_mut`], it makes the methods below pass on to that system, so a wrapper
    /// keeps its fused [sweep](System::sweep) and all else that makes runs fast and bounds sharp.
    ///
    #[cfg_attr(feature = "fem", doc = "```")]
    #[cfg_attr(not(feature = "fem"), doc = "```ignore")]
    /// use wp_fem::{Material, Model, Operator, Region};
    /// use wp_mesh::{Element, Mesh, Space};
    /// use wp_time::{Factor, Grid, Mix, Result, Scheme, Stepper, System};
    ///
    /// /// Counts the products that are made outside a sweep.
    /// struct Counted(Operator, usize);
    ///
    /// impl System for Counted {
    ///     fn unknowns(&self) -> usize {
    ///         self.0.unknowns()
    ///     }
    ///     fn is_damped(&self) -> bool {
    ///         self.0.is_damped()
    ///     }
    ///     fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
    ///         self.1 += 1;
    ///         System::apply(&mut self.0, mix, x, y)
    ///     }
    ///     fn factor(&mut self, mix: Mix) -> Result<Factor> {
    ///         System::factor(&mut self.0, mix)
    ///     }
    ///     fn wrapped(&self) -> Option<&dyn System> {
    ///         Some(&self.0)
    ///     }
    ///     fn wrapped_mut(&mut self) -> Option<&mut dyn System> {
    ///         Some(&mut self.0)
    ///     }
    /// }
    ///
    /// let space = Space::new(Mesh::unit_square(4)?, Element::lumped(2))?;
    /// let model = Model::scalar(space).material(Region::rest(), Material::acoustic(1.0, 1.0)).build()?;
    /// let counted = Counted(model.operator(), 0);
    /// let bump = (0..counted.unknowns()).map(|at| f64::from(at == 0)).collect();
    /// let grid = Grid::uniform(1.0, 100)?;
    /// let mut stepper = Stepper::builder(counted, Scheme::leap_frog(), grid).displacement(bump).build()?;
    /// stepper.advance(100)?;
    /// assert!(stepper.energy_norm() > 0.0);
    /// assert_eq!(stepper.system().1, 0, "every product was fused");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    fn wrapped(&self) -> Option<&dyn System> {
        None
    }

    /// The same system as [`System::wrapped`].
    fn wrapped_mut(&mut self) -> Option<&mut dyn System> {
        None
    }

    /// Whether K is known to be positive definite. If not, the energy is only a semi-norm.
    fn is_stiffness_definite(&self) -> bool {
        self.wrapped().is_some_and(System::is_stiffness_definite)
    }

    /// A positive lower bound on the eigenvalues of M⁻¹K, if one is known. With it, the error
    /// bound decays under [`Rayleigh`] damping.
    fn smallest_eigenvalue(&mut self) -> Result<Option<f64>> {
        self.wrapped_mut().map_or(Ok(None), System::smallest_eigenvalue)
    }

    /// Replaces each of this process's `sums` by the sum over all processes. Every inner product
    /// passes through here; an explicit, undamped step calls it once.
    fn reduce(&mut self, sums: &mut [f64]) -> Result<()> {
        self.wrapped_mut().map_or(Ok(()), |inner| inner.reduce(sums))
    }

    /// Whether a [sweep](System::sweep) can reduce the sums of an earlier one beside its own work. A
    /// certified run then stays one more level ahead, and no step waits. A wrapper does not inherit it.
    #[doc(hidden)]
    fn reduces_late(&self) -> bool {
        false
    }

    /// Whether symmetry, and the agreement of the methods with `apply`, hold by construction, and
    /// `apply` cannot fail. If not, the error bounds first try the system on a few vectors. A
    /// wrapper does not inherit this.
    fn is_trusted(&self) -> bool {
        false
    }

    /// Adds to `sizes` the size of any forces that cancel inside the product of K and `x`, yet do
    /// not show in the entries of K, as in a Schur complement. The bounds allow for their rounding.
    fn add_cancelled_forces(&mut self, x: &[f64], sizes: &mut [f64]) {
        if let Some(inner) = self.wrapped_mut() {
            inner.add_cancelled_forces(x, sizes);
        }
    }

    /// Forms Kx block by block, and has each block finished while it is in the cache. An explicit
    /// step is one such call. The blocks cover each unknown once, and are the same on every call.
    ///
    /// By default there is one block, whose product comes from [`System::apply`].
    fn sweep(&mut self, sweep: Sweep<'_, '_>) -> Result<()> {
        if let Some(inner) = self.wrapped_mut() {
            return inner.sweep(sweep);
        }
        let unknowns = self.unknowns();
        sweep.scratch.resize(unknowns, 0.0);
        self.apply(Mix::STIFFNESS, sweep.vectors[0], sweep.scratch)?;
        (sweep.finish)(0..unknowns, sweep.scratch, sweep.vectors, sweep.sums);
        Ok(())
    }

    /// The blocks of a sweep by their unknowns, each with all blocks that K couples it to. There are
    /// none unless [`System::sweep_blocks`] can leave some out. A wrapper does not inherit them.
    #[doc(hidden)]
    fn coupled_blocks(&self) -> Vec<(Range<usize>, Vec<usize>)> {
        Vec::new()
    }

    /// A sweep that finishes only the `wanted` ones of the [`System::coupled_blocks`]. Its x
    /// is zero on all that are not `moving`.
    #[doc(hidden)]
    fn sweep_blocks(
        &mut self,
        _sweep: Sweep<'_, '_>,
        _wanted: &[bool],
        _moving: &[bool],
    ) -> Result<()> {
        Err(Error::invalid("this system cannot leave out blocks"))
    }

    /// The non-zero entries of C by increasing unknown, if it is diagonal. With a
    /// [diagonal](Factor::diagonal) M, leap-frog then needs no solve.
    fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
        if !self.is_damped() {
            return Ok(Some(Vec::new()));
        }
        self.wrapped_mut().map_or(Ok(None), System::damping_diagonal)
    }

    /// The entries of K among the sorted `unknowns`, as rows and columns in that list. The bounds
    /// do without them.
    fn stiffness_block(&mut self, unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        self.wrapped_mut()?.stiffness_block(unknowns)
    }

    /// The coefficients, if all the damping is Rayleigh's.
    fn rayleigh(&self) -> Option<Rayleigh> {
        self.wrapped()?.rayleigh()
    }

    /// Rayleigh damping that is sure to damp no motion more than C does, if any is known. With
    /// [`System::most_damping`], it lets the error bound decay.
    fn least_damping(&self) -> Option<Rayleigh> {
        self.rayleigh().or_else(|| self.wrapped()?.least_damping())
    }

    /// Rayleigh damping that is sure to damp no motion less than C does, if any is known.
    fn most_damping(&self) -> Option<Rayleigh> {
        self.rayleigh().or_else(|| self.wrapped()?.most_damping())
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
        fn reduces_late(&$self) -> bool {
            $inner.reduces_late()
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
        fn coupled_blocks(&$self) -> Vec<(std::ops::Range<usize>, Vec<usize>)> {
            $inner.coupled_blocks()
        }
        fn sweep_blocks(&mut $self, sweep: $crate::Sweep<'_, '_>, wanted: &[bool], moving: &[bool]) -> Result<()> {
            $inner.sweep_blocks(sweep, wanted, moving)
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
            fn factor_complex(&mut self, real: Mix, imaginary: Mix) -> Result<Option<ComplexFactor>> {
                (**self).factor_complex(real, imaginary)
            }
            fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
                (**self).damping_diagonal()
            }
            fn rayleigh(&self) -> Option<Rayleigh> {
                (**self).rayleigh()
            }
            fn least_damping(&self) -> Option<Rayleigh> {
                (**self).least_damping()
            }
            fn most_damping(&self) -> Option<Rayleigh> {
                (**self).most_damping()
            }
        }
    };
}
impl_for_pointer!(Box<S>);
impl_for_pointer!(&mut S);
