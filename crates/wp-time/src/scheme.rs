use crate::{Error, Result};

/// A cosine method: Newmark's with γ = ½ and β = q.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scheme {
    q: f64,
}

impl Scheme {
    /// The explicit member of the family, q = 0.
    pub fn leap_frog() -> Self {
        Self { q: 0.0 }
    }

    /// The method with parameter `q` ≥ 0. It is stable for every step when q ≥ ¼.
    pub fn cosine(q: f64) -> Result<Self> {
        if q.is_finite() && q >= 0.0 {
            return Ok(Self { q });
        }
        Err(Error::invalid(format!("q must be finite and not negative, but is {q}")))
    }

    /// The parameter q.
    pub fn q(self) -> f64 {
        self.q
    }

    /// The step below which the method is stable, given an upper bound on the eigenvalues of
    /// M⁻¹K. `None` if every step is.
    pub fn stable_step(self, largest_eigenvalue: f64) -> Option<f64> {
        let excess = (1.0 - 4.0 * self.q) * largest_eigenvalue;
        (excess > 0.0).then(|| 2.0 / excess.sqrt())
    }
}

/// The paper's two ways to give a cosine method a velocity at the half steps. They share the
/// displacements, and are the same for leap-frog.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// Vⁿ⁺½ = (Uⁿ⁺¹ − Uⁿ)/k
    #[default]
    First,
    /// Vⁿ⁺½ = (I + qk²A)(Uⁿ⁺¹ − Uⁿ)/k
    Second,
}
