//! Loads that only matrices can have: on unknowns without mass, and by base excitation.

use super::context::Context;
use super::forcing::Forcing;
use super::schema::{self, At};
use super::unknowns::{Unknowns, non_zeros};
use super::waveform::{Form, Waveform};
use crate::Result;

impl Forcing {
    pub(super) fn add_vector(
        &mut self,
        spec: &At<schema::Values>,
        waveform: &Waveform,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let documented = unknowns.read(spec, context)?;
        let (condensed, on_massless) = unknowns.condense(&documented);
        if !on_massless.is_empty() {
            self.add_static_response(&documented, waveform, unknowns, context);
        }
        if on_massless.is_empty() || condensed.iter().any(|&entry| entry != 0.0) {
            self.add_dense(condensed, spec.span, waveform, context)?;
        }
        Ok(())
    }

    fn add_static_response(
        &mut self,
        load: &[f64],
        waveform: &Waveform,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) {
        let Some(condensed) = unknowns.operator.condensation() else { return };
        let response = condensed.recover(&vec![0.0; unknowns.operator.unknowns()], Some(load));
        let on_massless = condensed.massless_rows().iter().map(|&row| response[row as usize]);
        self.known.add_product(non_zeros(on_massless), waveform);
        self.is_driven = true;
        if self.rayleigh.stiffness() > 0.0 {
            context.warn(waveform.span, "the load acts on unknowns without mass, whose own values leave out the lag that stiffness-proportional damping gives them");
        }
    }

    pub(super) fn add_base_excitation(
        &mut self,
        spec: &At<schema::Values>,
        waveform: &Waveform,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) -> Result<()> {
        if unknowns.model.is_some() {
            return Err(context.error(
                spec,
                "base excitation needs [matrices]; on a mesh, move a Dirichlet boundary",
            ));
        }
        if let Form::Table { file, record, .. } = &waveform.form
            && let Some(motion) = record.motion
        {
            return Err(context.error(
                waveform.span,
                format!(
                    "{file} records a {motion}, but base excitation needs the ground's acceleration"
                ),
            ));
        }
        let influence = unknowns.read(spec, context)?;
        let mut inertia = vec![0.0; unknowns.operator.unknowns()];
        unknowns.operator.clone().apply(
            [-1.0, 0.0, 0.0],
            &unknowns.restrict(&influence),
            &mut inertia,
        );
        self.add_dense(inertia, spec.span, waveform, context)?;
        if self.ground.is_empty() {
            context.note(
                spec,
                "results are relative to the ground, except for \"absolute_acceleration\"",
            );
        }
        self.ground.push((influence, waveform.signal.clone()));
        Ok(())
    }
}
