//! The flux through sides with an impedance, and what it leaves of their condition.

use super::lanes::{Gram, Lanes, ZERO, scaled};
use super::local::Local;
use super::{Meter, Window};
use crate::Result;
use crate::discretisation::boundary::Kind;

pub(super) struct Wall {
    position: usize,
    face: usize,
    /// β times the face's size, at the points of its rule.
    admittance: Vec<f64>,
}

impl Wall {
    pub fn all(meter: &Meter) -> Result<Vec<Self>> {
        let Meter { discretisation, reference, cells, .. } = meter;
        let (mesh, mut walls) = (discretisation.space.mesh(), Vec::new());
        for boundary in &discretisation.boundaries {
            let Kind::Impedance(impedance) = boundary.kind else { continue };
            for &facet in &boundary.faces {
                let (position, face) =
                    cells.place_of(&discretisation.space, &reference.outline, facet);
                let at =
                    reference.face_rule.points().iter().map(|&at| mesh.shape().on_side(face, at));
                let at = Vec::from_iter(at.map(|at| cells.sorting.unsorted(position, &at)));
                let mut admittance = discretisation.physics.admittance(mesh, facet, &at)?;
                admittance.iter_mut().for_each(|it| *it *= mesh.face_size(facet) / impedance);
                walls.push(Self { position, face, admittance });
            }
        }
        Ok(walls)
    }
}

/// Gives each wall the projection of −βV̂. Returns the Gram of ∫ (Σ·n + βV̂)²/β, times the window.
pub(super) fn set_fluxes(meter: &Meter, window: &Window<'_>, fluxes: &mut [Lanes]) -> Gram {
    let (reference, kernels, mut gram) = (&meter.reference, meter.kernels, Gram::default());
    let weights = reference.face_rule.weights();
    let (mut local, mut values) = (Local::new(meter, window), vec![ZERO; weights.len()]);
    for wall in &meter.walls {
        local.gather(wall.position);
        reference.traces[wall.face].write(kernels, 1.0, &local.velocity, &mut values);
        let number = meter.cells.face(wall.position, wall.face).0;
        let numbers = &mut fluxes[number * reference.face..][..reference.face];
        values.iter_mut().zip(&wall.admittance).for_each(|(it, &beta)| *it = scaled(it, beta));
        reference.face_numbers.write(kernels, -1.0, &values, numbers);
        reference.face_values.add(kernels, 1.0, numbers, &mut values);
        for (at, value) in values.iter_mut().enumerate() {
            *value =
                scaled(value, (window.length * weights[at]).sqrt() / wall.admittance[at].sqrt());
        }
        kernels.add_gram(&values, &values, &mut gram);
    }
    gram
}
