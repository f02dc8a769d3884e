//! `wp-fem` comes first in the chain of crates, so it cannot name [`System`] itself.

use std::ops::Range;
use std::sync::Arc;

use wp_fem::Operator;

use crate::{ComplexFactor, Error, Factor, Mix, Rayleigh, Result, Sweep, System};

/// Beyond this many unknowns, the factorisations that prove a lower bound on the spectrum would
/// cost more than a typical explicit run.
const MAX_UNKNOWNS_FOR_LOWER_BOUND: usize = 200_000;

fn weights(mix: Mix) -> [f64; 3] {
    [mix.mass(), mix.damping(), mix.stiffness()]
}

fn rayleigh([mass, stiffness]: [f64; 2]) -> Option<Rayleigh> {
    Rayleigh::new(mass, stiffness).ok().filter(|&rayleigh| rayleigh != Rayleigh::default())
}

impl System for Operator {
    fn unknowns(&self) -> usize {
        Operator::unknowns(self)
    }

    fn is_damped(&self) -> bool {
        Operator::is_damped(self)
    }

    fn is_stiffness_definite(&self) -> bool {
        Operator::is_stiffness_definite(self)
    }

    fn is_trusted(&self) -> bool {
        true
    }

    fn add_cancelled_forces(&mut self, x: &[f64], sizes: &mut [f64]) {
        Operator::cancelled_forces(self, x, sizes);
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        Operator::apply(self, weights(mix), x, y);
        Ok(())
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        if let (Mix::MASS, Some(diagonal)) = (mix, self.mass_diagonal()) {
            return Ok(Factor::diagonal(Arc::clone(diagonal)));
        }
        let solver = Operator::factor(self, weights(mix)).map_err(Error::system)?;
        let whitener = Arc::clone(&solver);
        let (mut solve_scratch, mut whiten_scratch) = (Vec::new(), Vec::new());
        Ok(Factor::with_whitening(
            Box::new(move |x| {
                solver.solve(x, &mut solve_scratch);
                Ok(())
            }),
            Box::new(move |x| whitener.whiten(x, &mut whiten_scratch)),
        ))
    }

    fn factor_complex(&mut self, real: Mix, imaginary: Mix) -> Result<Option<ComplexFactor>> {
        let mut solver = Operator::factor_complex(self, weights(real), weights(imaginary))
            .map_err(Error::system)?;
        Ok(Some(ComplexFactor::direct(move |real, imaginary| {
            solver.solve(real, imaginary);
            Ok(())
        })))
    }

    fn smallest_eigenvalue(&mut self) -> Result<Option<f64>> {
        if Operator::unknowns(self) > MAX_UNKNOWNS_FOR_LOWER_BOUND {
            return Ok(None);
        }
        match Operator::smallest_eigenvalue(self) {
            Err(wp_fem::Error::TooLarge { .. }) => Ok(None),
            outcome => outcome.map_err(Error::system),
        }
    }

    fn rayleigh(&self) -> Option<Rayleigh> {
        rayleigh(self.rayleigh_coefficients().filter(|_| self.damped_modes() == 0)?)
    }

    fn least_damping(&self) -> Option<Rayleigh> {
        rayleigh(Operator::least_damping(self))
    }

    fn most_damping(&self) -> Option<Rayleigh> {
        rayleigh(Operator::most_damping(self)?)
    }

    fn sweep(&mut self, sweep: Sweep<'_, '_>) -> Result<()> {
        self.sweep_across(sweep.vectors, [sweep.sums, sweep.earlier], sweep.upcoming, sweep.finish);
        Ok(())
    }

    #[inline]
    fn reduce(&mut self, sums: &mut [f64]) -> Result<()> {
        self.team().sum(sums);
        Ok(())
    }

    fn reduces_late(&self) -> bool {
        self.cut().is_some()
    }

    fn coupled_blocks(&self) -> Vec<(Range<usize>, Vec<usize>)> {
        Operator::coupled_blocks(self)
    }

    fn sweep_blocks(
        &mut self,
        sweep: Sweep<'_, '_>,
        wanted: &[bool],
        moving: &[bool],
    ) -> Result<()> {
        let Sweep { vectors, sums, upcoming, finish, .. } = sweep;
        Operator::sweep_blocks(self, [wanted, moving], vectors, sums, upcoming, finish);
        Ok(())
    }

    fn damping_diagonal(&mut self) -> Result<Option<Vec<(u32, f64)>>> {
        Ok(Operator::damping_diagonal(self).map(<[_]>::to_vec))
    }

    fn stiffness_block(&mut self, unknowns: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        Operator::stiffness_submatrix(self, unknowns)
    }
}
