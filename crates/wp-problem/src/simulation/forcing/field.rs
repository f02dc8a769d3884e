//! Proves the part of the error bound that comes from a formula which does not separate.

use wp_fem::Field;

use crate::expression::{Expression, Misfit, Region, region_of};

type Norm = Box<dyn Fn(&dyn Field) -> f64 + Send + Sync>;

/// A formula, and how its values weigh in the norm of a load.
pub(in crate::simulation) struct FieldBound {
    formula: Expression,
    /// About its largest value.
    scale: f64,
    region: Region,
    /// At least the norm of the load of any values that are no larger than a field.
    norm: Norm,
    norm_of_one: f64,
}

impl FieldBound {
    pub(in crate::simulation) fn new(
        formula: &Expression,
        scale: f64,
        [low, high]: Region,
        norm: impl Fn(&dyn Field) -> f64 + Send + Sync + 'static,
    ) -> Self {
        // A quadrature point can round to just outside the mesh.
        let margin = |axis: usize| 8.0 * f64::EPSILON * low[axis].abs().max(high[axis].abs());
        let region =
            [[0, 1, 2].map(|i| low[i] - margin(i)), [0, 1, 2].map(|i| high[i] + margin(i))];
        let scale = if scale.is_finite() { scale } else { 0.0 };
        Self {
            formula: formula.clone(),
            scale,
            region,
            norm_of_one: norm(&1.0),
            norm: Box::new(norm),
        }
    }

    /// For a load whose squared norm is at most Σ (gain · value)² over some points.
    pub(in crate::simulation) fn at_points(
        formula: &Expression,
        scale: f64,
        gains: Vec<([f64; 3], f64)>,
    ) -> Self {
        let (points, gains): (Vec<_>, Vec<_>) = gains.into_iter().unzip();
        Self::new(formula, scale, region_of(points.iter().copied()), move |field| {
            let mut values = vec![0.0; points.len()];
            field.sample(&points, &mut values);
            values.iter().zip(&gains).fold(0.0_f64, |norm, (value, gain)| norm.hypot(value * gain))
        })
    }

    /// What [`wp_time::Load::with_enclosed_field`] asks for.
    pub(super) fn misfit(&self, times: &[f64], negligible: f64) -> f64 {
        if self.norm_of_one == 0.0 {
            return 0.0;
        }
        let misfit = Misfit::new(&self.formula, times, negligible / self.norm_of_one, self.scale);
        match misfit.throughout(self.region) {
            Some(everywhere) => everywhere * self.norm_of_one,
            None => (self.norm)(&misfit),
        }
    }
}
