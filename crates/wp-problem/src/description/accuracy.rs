//! What is asked of the whole error.

use crate::schema::{self, Count, Positive, set};

/// An estimate of the whole error from a *twin*, a second and better run of the same problem.
///
/// ```
/// use wp_problem::{Accuracy, Problem, Steps};
///
/// let drum = Problem::on_square(4).displacement("cos(pi*x)").until(1.0, Steps::default());
/// let results = drum.accuracy(Accuracy::tolerance(1e-2)).run()?;
/// assert!(results.estimate().unwrap().relative_energy.unwrap() <= 1e-2);
/// # Ok::<(), wp_problem::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Accuracy(pub(super) schema::Accuracy);

impl Accuracy {
    /// Estimates the error of the run as it is described.
    pub fn estimate() -> Self {
        Self(schema::Accuracy { estimate: set(true), ..Default::default() })
    }

    /// Picks the degree, the refinement, the scheme and the steps so that the estimate is within
    /// this share of the traces; without receivers, of the largest energy norm.
    pub fn tolerance(share: f64) -> Self {
        Self(schema::Accuracy { tolerance: set(Positive(share)), ..Default::default() })
    }

    /// The twin's degree. By default it is one more than the run's, if there is such an element.
    pub fn degree(self, degree: usize) -> Self {
        Self(schema::Accuracy { degree: set(Count(degree)), ..self.0 })
    }

    /// How often the twin halves the run's edges. By default it does so once if its degree is the
    /// run's, or a material is averaged.
    pub fn refine(self, times: usize) -> Self {
        Self(schema::Accuracy { refine: set(Count(times)), ..self.0 })
    }

    /// The most unknowns that a tolerance may give a run. By default the memory decides.
    pub fn at_most(self, unknowns: usize) -> Self {
        Self(schema::Accuracy { max_unknowns: set(Count(unknowns)), ..self.0 })
    }
}
