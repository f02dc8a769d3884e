//! What the stepper keeps of each time level.

/// One time level tⁿ. Vectors that a run has no use for are empty.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Level {
    /// aⁿ = M⁻¹(bⁿ − KUⁿ − CVⁿ)
    pub acceleration: Vec<f64>,
    /// Maⁿ, unless the step is explicit.
    pub inertia: Vec<f64>,
    /// Kaⁿ, if q > 0.
    pub stiffness: Vec<f64>,
    /// The part of bⁿ that is not a vector times a signal.
    pub field: Vec<f64>,
    /// The value of each signal.
    pub signals: Vec<f64>,
    /// Indexed by the constants below.
    pub sums: Vec<f64>,
}

impl Level {
    /// UᵀKU
    pub const POTENTIAL: usize = 0;
    /// VᵀMV
    pub const KINETIC: usize = 1;
    /// dᵀMd, with d = aⁿ − aⁿ⁻¹. This and the next two are made only on request.
    pub const CHANGE_SQUARED: usize = 2;
    /// dᵀM(aⁿ⁻¹ − aⁿ⁻²)
    pub const CHANGE_BY_PREVIOUS: usize = 3;
    /// dᵀMaⁿ
    pub const CHANGE_BY_LEVEL: usize = 4;
    /// From here on, each load vector's product with aⁿ.
    pub const LOADS: usize = 5;

    pub fn energy_norm(&self) -> f64 {
        // Rounding can leave either sum just below zero.
        let parts = [Self::POTENTIAL, Self::KINETIC].map(|part| self.sums[part]);
        if !parts.iter().all(|part| part.is_finite()) {
            return f64::INFINITY;
        }
        (parts[0].max(0.0) + parts[1].max(0.0)).sqrt()
    }

    pub(super) fn zeroed_like(&self) -> Self {
        let zeros = |like: &[f64]| crate::vector::zeros(like.len());
        Self {
            acceleration: zeros(&self.acceleration),
            inertia: zeros(&self.inertia),
            stiffness: zeros(&self.stiffness),
            field: zeros(&self.field),
            signals: zeros(&self.signals),
            sums: zeros(&self.sums),
        }
    }

    pub(super) fn visit(&mut self, age: usize, visitor: &mut Visitor<'_>) {
        for (part, name, values) in [
            (Part::Vector, "acceleration", &mut self.acceleration),
            (Part::Vector, "inertia", &mut self.inertia),
            (Part::Vector, "stiffness_acceleration", &mut self.stiffness),
            (Part::Vector, "field_load", &mut self.field),
            (Part::Scalars, "signals", &mut self.signals),
            (Part::Scalars, "sums", &mut self.sums),
        ] {
            if !values.is_empty() {
                visitor(part, &format!("{name}.{age}"), values);
            }
        }
    }
}

/// Whether an array of a run's state has one entry for each unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Part {
    Vector,
    Scalars,
}

/// Is shown every named array of a run's state: to save it, or to overwrite it with a saved one.
#[doc(hidden)]
pub type Visitor<'a> = dyn FnMut(Part, &str, &mut [f64]) + 'a;
