//! The flux through sides with an impedance, and what it leaves of their condition.

use super::lanes::{Gram, Lanes, ZERO, add, scaled};
use super::local::Local;
use super::reference::on_face_of;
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
        let (discretisation, mut walls) = (&meter.discretisation, Vec::new());
        let mesh = discretisation.space.mesh();
        for boundary in &discretisation.boundaries {
            let Kind::Impedance(impedance) = boundary.kind else { continue };
            for &facet in &boundary.faces {
                let (position, face) = meter.cells.place_of(&discretisation.space, facet);
                let mut at = on_face_of(face, &meter.reference.face_rule);
                at.iter_mut().for_each(|at| *at = meter.cells.sorting.unsorted(position, at));
                let mut admittance = discretisation.physics.admittance(mesh, facet, &at)?;
                admittance.iter_mut().for_each(|it| *it *= mesh.face_size(facet) / impedance);
                walls.push(Self { position, face, admittance });
            }
        }
        Ok(walls)
    }
}

/// Gives each wall the moments of −βV̂. Returns the Gram of ∫ (Σ·n + βV̂)²/β, times the window.
pub(super) fn set_fluxes(meter: &Meter, window: &Window<'_>, fluxes: &mut [Lanes]) -> Gram {
    let (reference, kernels, mut gram) = (&meter.reference, meter.kernels, Gram::default());
    let weights = reference.face_rule.weights();
    let (mut local, mut values) = (Local::new(meter, window), vec![ZERO; weights.len()]);
    for wall in &meter.walls {
        local.gather(wall.position);
        kernels.multiply(1.0, &reference.traces[wall.face].entries, &local.velocity, &mut values);
        let number = meter.cells.face(wall.position, wall.face).0;
        let moments = &mut fluxes[number * reference.face..][..reference.face];
        moments.fill(ZERO);
        for (at, value) in values.iter_mut().enumerate() {
            *value = scaled(value, wall.admittance[at]);
            for (mode, moment) in moments.iter_mut().enumerate() {
                add(moment, -weights[at] * reference.face_values.at(at, mode), value);
            }
        }
        kernels.multiply_add(1.0, &reference.face_values.entries, moments, &mut values);
        for (at, value) in values.iter_mut().enumerate() {
            *value =
                scaled(value, (window.length * weights[at]).sqrt() / wall.admittance[at].sqrt());
        }
        kernels.add_gram(&values, &values, &mut gram);
    }
    gram
}
