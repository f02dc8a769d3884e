//! Loads on the rows of a structure: on motions without mass, and by base excitation.

use wp_fem::Condensation;

use super::context::Context;
use super::forcing::{Forcing, Ground, elastic};
use super::unknowns::{Unknowns, non_zeros};
use super::waveform::{Form, Waveform};
use crate::Result;
use crate::schema::{self, At};
use crate::text::rounded;

impl Forcing {
    pub(super) fn add_vector(
        &mut self,
        spec: &At<schema::Values>,
        waveform: &Waveform,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let documented = unknowns.without_copies(unknowns.read(spec, context)?);
        if unknowns.operator.condensation().is_some_and(|rows| rows.moves_a_mechanism(&documented))
        {
            return Err(context.error(spec, "moves a mechanism, a motion that has neither mass nor stiffness, so there is no solution; support it, or use full integration"));
        }
        let (condensed, on_massless) = unknowns.condense(&documented);
        if !on_massless.is_empty() {
            self.add_massless_response(&documented, waveform, unknowns, context);
        }
        if on_massless.is_empty() || condensed.iter().any(|&entry| entry != 0.0) {
            self.add_dense(condensed, spec.key, waveform, context)?;
        }
        if let Some(rows) = unknowns.operator.condensation() {
            if let Some(row) = rows.held_rows().iter().find(|&&row| documented[row as usize] != 0.0)
            {
                context.warn(spec, format!("loads row {}, which is held at zero; the load on a held row goes into its support, and moves nothing", row + 1));
            }
            self.add_given(documented, rows, waveform);
        }
        Ok(())
    }

    fn add_given(&mut self, mut load: Vec<f64>, rows: &Condensation, waveform: &Waveform) {
        rows.held_rows().iter().for_each(|&row| load[row as usize] = 0.0);
        let given = &mut self.known.given_load;
        *given = std::mem::take(given).with(load, waveform.signal.clone());
    }

    /// The β of all damping αM + βK, by which motions without mass lag.
    fn time_constant(&self, unknowns: &Unknowns) -> f64 {
        let own = unknowns.operator.rayleigh_coefficients().map_or(0.0, |[_, beta]| beta);
        self.rayleigh.stiffness() + own
    }

    fn add_massless_response(
        &mut self,
        load: &[f64],
        waveform: &Waveform,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) {
        let Some(condensed) = unknowns.operator.condensation() else { return };
        let at_rest = vec![0.0; unknowns.operator.unknowns()];
        let response = non_zeros(condensed.recover(&at_rest, Some(load)));
        self.is_driven = true;
        let time_constant = self.time_constant(unknowns);
        if time_constant == 0.0 {
            return self.known.add_product(response, waveform);
        }
        if !self.known.add_lagged(response, waveform, time_constant, context.end) {
            context.warn(waveform.key, "has no finite enclosure, so the motions without mass that lag behind it have no guarantee, and their readings no finite error bar");
        }
        context.note(waveform.key, format!("the load acts on motions without mass, which the damping makes lag by {}; they start from `initial.u`", rounded(time_constant)));
        context.note_misread(waveform.key, "the lag of loaded unknowns without mass was left out");
    }

    /// Lets motions without mass that lag behind a load start from the initial displacement.
    pub(super) fn start_lag(
        &mut self,
        initial: &schema::Initial,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let rows = unknowns.operator.condensation().filter(|_| self.known.has_lag());
        let (Some(rows), Some(spec)) = (rows, &initial.u) else { return Ok(()) };
        // The initial state reads the vector again, and lists its file then.
        let files = context.files.len();
        let mut excess = unknowns.read(spec, context)?;
        context.files.truncate(files);
        let balanced = rows.recover(&rows.restrict(&excess), None);
        let terms = non_zeros(excess.iter().zip(&balanced).map(|(a, b)| a.abs() + b.abs()));
        excess.iter_mut().zip(balanced).for_each(|(excess, balanced)| *excess -= balanced);
        // What rounding has left in the motions with mass would relax too, at the rate 1/β.
        let left = rows.recover(&rows.restrict(&excess), None);
        excess.iter_mut().zip(left).for_each(|(excess, left)| *excess -= left);
        rows.held_rows().iter().for_each(|&row| excess[row as usize] = 0.0);
        self.known.set_relaxing(non_zeros(excess), terms, self.time_constant(unknowns));
        Ok(())
    }

    pub(super) fn add_base_excitation(
        &mut self,
        spec: &At<schema::Values>,
        waveform: &Waveform,
        unknowns: &Unknowns,
        context: &mut Context<'_>,
    ) -> Result<()> {
        if unknowns.model.is_some() && unknowns.solid().is_none() {
            return Err(context.error(
                spec,
                "base excitation needs [matrices] or a solid; for the scalar equation, move a Dirichlet boundary",
            ));
        }
        if let Form::Table { file, record, .. } = &waveform.form
            && let Some(motion) = record.motion
        {
            return Err(context.error(
                waveform.key,
                format!(
                    "{file} records a {motion}, but base excitation needs the ground's acceleration"
                ),
            ));
        }
        if let Some(model) = unknowns.solid() {
            let direction = elastic::base_direction(spec, model, context)?;
            let inertia = model.along(direction.map(|entry| -entry)).inertia();
            let (influence, acceleration) =
                (elastic::translation(direction, model), waveform.signal.clone());
            self.add_ground(Ground { influence, direction, acceleration }, spec, context);
            return self.add_dense(inertia, spec.key, waveform, context);
        }
        let influence = unknowns.read(spec, context)?;
        let inertia = base_inertia(&influence, unknowns).iter().map(|force| -force).collect();
        if let Some(rows) = unknowns.operator.condensation() {
            let mut given = rows.support_inertia(&influence);
            for (mass, (row, column)) in &unknowns.operator.matrix([1.0, 0.0, 0.0]) {
                given[row] += mass * influence[column];
            }
            self.add_given(given.iter().map(|inertia| -inertia).collect(), rows, waveform);
        }
        self.add_dense(inertia, spec.key, waveform, context)?;
        let acceleration = waveform.signal.clone();
        self.add_ground(Ground { influence, direction: [0.0; 3], acceleration }, spec, context);
        Ok(())
    }

    fn add_ground(&mut self, ground: Ground, spec: &At<schema::Values>, context: &mut Context<'_>) {
        if self.ground.is_empty() {
            context.note(
                spec,
                "results are relative to the ground, except for \"absolute_acceleration\"",
            );
        }
        self.ground.push(ground);
    }
}

/// The force on the unknowns that gives them the acceleration `influence`, as the supports get it.
pub(super) fn base_inertia(influence: &[f64], unknowns: &Unknowns) -> Vec<f64> {
    let mut inertia = vec![0.0; unknowns.operator.unknowns()];
    unknowns.operator.clone().apply([1.0, 0.0, 0.0], &unknowns.restrict(influence), &mut inertia);
    if let Some(rows) = unknowns.operator.condensation() {
        let of_supports = rows.condense(&rows.support_inertia(influence));
        inertia.iter_mut().zip(of_supports).for_each(|(sum, part)| *sum += part);
    }
    inertia
}
