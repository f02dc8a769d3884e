//! How closely a load must be fitted.

/// A fit is good once its error is this share of the departure. Where the response is nearly
/// static the residual is far smaller than the departure, hence the margin.
const FIT_TOLERANCE: f64 = 1e-6;
/// A field's misfit costs far more than a signal's, so at second and at fourth order it may also
/// add these shares of its quartic part.
const FIELD_TOLERANCES: [f64; 2] = [0.03, 0.002];

/// What a scheme of some order does not notice beside its own residual.
#[derive(Clone, Copy, Debug)]
pub(super) struct Accuracy {
    pub order: i32,
}

impl Accuracy {
    /// For a load of some `size` that departs from a straight line by `departure` within a step.
    pub fn of_fit(self, departure: f64, size: f64) -> f64 {
        // The departure goes as k², and its share of the size likewise.
        let share = if self.order > 2 { (16.0 * departure / size).min(1.0) } else { 1.0 };
        FIT_TOLERANCE * share * departure
    }

    /// For a field whose part beyond a cubic has the size `quartic`.
    pub fn of_field(self, departure: f64, quartic: f64, size: f64) -> f64 {
        self.of_fit(departure, size) + FIELD_TOLERANCES[usize::from(self.order > 2)] * quartic
    }
}
