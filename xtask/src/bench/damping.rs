//! What damping adds to a step with its bound.

use wp_apost::Options;
use wp_time::{Load, Rayleigh};

use super::duel::{Duels, explicit_schemes};
use super::line::Line;
use super::line::Target::AtMost;
use crate::Result;

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    let plain = duels.square(2, 250)?.build()?;
    let ramp = |[x, ..]: [f64; 3]| 100.0 * (3.0 * x - 2.0).max(0.0).powi(2);
    let sponge = duels.square(2, 250)?.sponge(ramp).build()?;
    // βK needs a solve, whose factor would take long on the larger mesh.
    let small = duels.square(2, 80)?.build()?;
    let (alpha, beta) = (Rayleigh::new(1.0, 0.0)?, Rayleigh::new(0.0, 1e-5)?);
    let (bounded, bare) = (Options::default(), Options::default().sharp(false).paper(false));

    let mut lines = Vec::new();
    for (order, scheme) in explicit_schemes() {
        let run = || (scheme, Load::new());
        let mut against_plain = |work: &str, damped| -> Result<()> {
            let (work, both) = (format!("{order}, {work}"), [damped, duels.plain(&plain, scheme)?]);
            duels.ratio(&work, both, " × a plain step", AtMost(1.5)).map(|line| lines.push(line))
        };
        against_plain("a sponge over a third", duels.plain(&sponge, scheme)?)?;
        let system = alpha.damp(plain.operator());
        against_plain("Rayleigh's αM", duels.wave(&plain, system, run(), bounded)?)?;

        let stiff = |options| duels.wave(&small, beta.damp(small.operator()), run(), options);
        let (work, both) = (format!("{order}, Rayleigh's βK"), [stiff(bounded)?, stiff(bare)?]);
        lines.push(duels.ratio(&work, both, " × no bound", AtMost(3.0))?);
    }
    Ok(lines)
}
