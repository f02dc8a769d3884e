use crate::{Error, Result};

/// A method of the cosine family. Those of order 2 are Newmark's with γ = ½ and β = q.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scheme(Family);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Cosine(f64),
    ExplicitFourth,
    ImplicitFourth,
}

impl Scheme {
    /// The explicit method of order 2, q = 0.
    pub fn leap_frog() -> Self {
        Self(Family::Cosine(0.0))
    }

    /// The method of order 2 with parameter `q` ≥ 0. It is stable for every step when q ≥ ¼.
    pub fn cosine(q: f64) -> Result<Self> {
        if q.is_finite() && q >= 0.0 {
            return Ok(Self(Family::Cosine(q)));
        }
        Err(Error::invalid(format!("q must be finite and not negative, but is {q}")))
    }

    /// The explicit method of order 4. A step makes two products with K, and may be √3 times as
    /// long as leap-frog's. All steps of a run must be equal.
    pub fn fourth_order() -> Self {
        Self(Family::ExplicitFourth)
    }

    /// The implicit method of order 4, the (2, 2) Padé approximant. A step makes one complex solve.
    /// It is stable for every step, and the step may change freely.
    pub fn implicit_fourth_order() -> Self {
        Self(Family::ImplicitFourth)
    }

    /// The power of the step at which the error falls: 2 or 4.
    pub fn order(self) -> u32 {
        if matches!(self.0, Family::Cosine(_)) { 2 } else { 4 }
    }

    /// Whether a step solves with a matrix that has K in it.
    pub fn is_implicit(self) -> bool {
        self.q() > 0.0 || self.0 == Family::ImplicitFourth
    }

    /// The parameter q of a method of order 2. Those of order 4 have none, and give 0.
    pub fn q(self) -> f64 {
        if let Family::Cosine(q) = self.0 { q } else { 0.0 }
    }

    /// The step below which the method is stable, given an upper bound on the eigenvalues of
    /// M⁻¹K. `None` if every step is.
    pub fn stable_step(self, largest_eigenvalue: f64) -> Option<f64> {
        let excess = match self.0 {
            Family::Cosine(q) => (1.0 - 4.0 * q) * largest_eigenvalue,
            Family::ExplicitFourth => largest_eigenvalue / 3.0,
            Family::ImplicitFourth => 0.0,
        };
        (excess > 0.0).then(|| 2.0 / excess.sqrt())
    }

    pub(crate) fn family(self) -> Family {
        self.0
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
