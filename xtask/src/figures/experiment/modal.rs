//! The exact solution of a membrane's system, as a sum of its modes.

use ndarray::{Array1, aview1};

use super::Membrane;

/// Mode by mode, y = a cos ωt + b sin ωt + c g(t), where g is the load's factor in time.
pub(super) struct ModalSolution<'a> {
    membrane: &'a Membrane,
    frequencies: Array1<f64>,
    cosines: Array1<f64>,
    sines: Array1<f64>,
    driven: Array1<f64>,
}

impl<'a> ModalSolution<'a> {
    pub fn new(membrane: &'a Membrane, displacement: &[f64], velocity: &[f64]) -> Self {
        let (shapes, eigenvalues) =
            (membrane.modes.vectors(), aview1(membrane.modes.eigenvalues()));
        let coordinates = |vector: &[f64]| {
            let mut weighted = vec![0.0; vector.len()];
            membrane.operator().apply([1.0, 0.0, 0.0], vector, &mut weighted);
            aview1(&weighted).dot(&shapes)
        };
        let driven = match membrane.wave.driven_at {
            Some(rate) => aview1(&membrane.force).dot(&shapes) / (&eigenvalues - rate * rate),
            None => Array1::zeros(eigenvalues.len()),
        };
        let (frequencies, [value, rate]) = (eigenvalues.sqrt(), membrane.wave.swing(0.0));
        let cosines = coordinates(displacement) - &driven * value;
        let sines = (coordinates(velocity) - &driven * rate) / &frequencies;
        Self { membrane, frequencies, cosines, sines, driven }
    }

    /// The displacement and the velocity.
    pub fn at(&self, time: f64) -> (Vec<f64>, Vec<f64>) {
        let [value, rate] = self.membrane.wave.swing(time);
        let phases = &self.frequencies * time;
        let (sin, cos) = (phases.sin(), phases.cos());
        let y = &self.cosines * &cos + &self.sines * &sin + &self.driven * value;
        let dy =
            (&self.sines * &cos - &self.cosines * &sin) * &self.frequencies + &self.driven * rate;
        let shapes = self.membrane.modes.vectors();
        shapes.rows().into_iter().map(|row| (row.dot(&y), row.dot(&dy))).unzip()
    }
}
