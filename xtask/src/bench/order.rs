//! The explicit scheme of order 4 against leap-frog.

use wp_apost::{Certified, Tolerance};
use wp_fem::{Condition, Model, Region};
use wp_time::{Load, Scheme, Signal, Stepper};

use super::duel::{Contender, Duels, explicit_schemes};
use super::line::Line;
use super::line::Target::{AtLeast, AtMost};
use crate::Result;

/// The wavelet has about three cells to a wavelength, and has crossed the sides by the end.
const SIDE: usize = 32;
const FREQUENCY: f64 = 10.0;
const END: f64 = 0.9;

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    let [(_, second), (_, fourth)] = explicit_schemes();
    let plain = duels.square(2, 250)?.build()?;
    let both = [duels.plain(&plain, fourth)?, duels.plain(&plain, second)?];
    let mut lines = vec![duels.ratio("order 4, a step", both, " × order 2", AtMost(2.3))?];

    let model = duels.square(3, SIDE)?.boundary(Region::rest(), Condition::absorbing()).build()?;
    for (tolerance, target) in [(1e-3, 2.0), (1e-5, 6.0)] {
        let work = format!("order 4, a Ricker shot on lumped P3 certified to {tolerance:e}");
        let both = [shot(&model, second, tolerance)?, shot(&model, fourth, tolerance)?];
        lines.push(duels.ratio(&work, both, " × faster than order 2", AtLeast(target))?);
    }
    Ok(lines)
}

/// The whole search for the steps, its pilot runs included.
fn shot(model: &Model, scheme: Scheme, tolerance: f64) -> Result<Contender<'_>> {
    let source = model.point_source([0.45, 0.55, 0.0])?;
    let load = Load::new().with_sparse(source, Signal::ricker(FREQUENCY, 1.5 / FREQUENCY));
    let limit = scheme.stable_step(model.operator().largest_eigenvalue()?);
    let tolerance = Tolerance::relative(tolerance)?;
    Ok(Contender::job(move || {
        tolerance.meet(END, limit, |grid| {
            let builder = Stepper::builder(model.operator(), scheme, grid);
            Certified::new(builder.load(load.clone()).build()?)
        })?;
        Ok(())
    }))
}
