//! How a run goes through time.

use crate::schema::{self, Count, NotNegative, Positive, Time, set};

/// How the steps are chosen. The default is 0.9 of the stability limit.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Steps(pub(super) Time);

impl Steps {
    /// This many equal steps.
    pub fn count(steps: usize) -> Self {
        Self(Time { steps: set(Count(steps)), ..Default::default() })
    }

    /// Equal steps of at most this length.
    pub fn longest(step: f64) -> Self {
        Self(Time { step: set(Positive(step)), ..Default::default() })
    }

    /// Equal steps of at most this share of the stability limit.
    pub fn cfl(share: f64) -> Self {
        Self(Time { cfl: set(Positive(share)), ..Default::default() })
    }

    /// Steps that keep the bound within this share of the solution's largest energy norm.
    pub fn tolerance(share: f64) -> Self {
        Self(Time { tolerance: set(Positive(share)), ..Default::default() })
    }

    /// Steps that keep the bound within this value.
    pub fn absolute_tolerance(bound: f64) -> Self {
        Self(Time { absolute_tolerance: set(Positive(bound)), ..Default::default() })
    }

    /// The most steps that a tolerance may ask for. The default is 10⁷.
    pub fn at_most(self, steps: usize) -> Self {
        Self(Time { max_steps: set(Count(steps)), ..self.0 })
    }

    /// Whether a tolerance may change the step during a run whose every step is stable. By
    /// default it may.
    pub fn changing(self, changing: bool) -> Self {
        Self(Time { adapt: Some(changing), ..self.0 })
    }
}

/// Damping that is added to any that the matrices, the boundaries and the sponges have.
#[derive(Clone, Debug)]
pub struct Damping(pub(super) schema::Damping);

impl Damping {
    /// C = `mass` × M + `stiffness` × K.
    pub fn rayleigh(mass: f64, stiffness: f64) -> Self {
        let [mass, stiffness] = [mass, stiffness].map(|weight| Some(NotNegative(weight)));
        Self::of(schema::Rayleigh { mass, stiffness, ..Default::default() })
    }

    /// Rayleigh damping with this share of critical damping at both `frequencies`, in cycles per
    /// unit time.
    pub fn ratio(ratio: f64, frequencies: [f64; 2]) -> Self {
        let (ratio, frequencies) =
            (Some(NotNegative(ratio)), Some(frequencies.map(Positive).into()));
        Self::of(schema::Rayleigh { ratio, frequencies, ..Default::default() })
    }

    /// The same at the frequencies of two `modes`, which count from 1.
    pub fn ratio_at_modes(ratio: f64, modes: [usize; 2]) -> Self {
        let (ratio, modes) = (Some(NotNegative(ratio)), Some(modes.map(Count).into()));
        Self::of(schema::Rayleigh { ratio, modes, ..Default::default() })
    }

    /// These shares of critical damping in the modes from the lowest up; the last goes on. They
    /// reach all modes of a system with at most 500, and otherwise the lowest 100 or all that are
    /// listed. A higher mode decays as fast as the last one that they reach.
    pub fn modal(ratios: impl IntoIterator<Item = f64>) -> Self {
        let ratios = schema::Ratios(ratios.into_iter().map(NotNegative).collect());
        Self(schema::Damping { modal: set(ratios), ..Default::default() })
    }

    /// How many modes the ratios of [`modal`](Self::modal) damping reach.
    #[must_use]
    pub fn modes(self, count: usize) -> Self {
        Self(schema::Damping { modes: set(Count(count)), ..self.0 })
    }

    fn of(rayleigh: schema::Rayleigh) -> Self {
        Self(schema::Damping { rayleigh: set(rayleigh), ..Default::default() })
    }
}
