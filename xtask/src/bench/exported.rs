//! Rows that hold our step against SciPy's with the very same matrices, for elements that the
//! peers do not have.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use wp_fem::{Model, Projection};
use wp_time::{Load, Scheme};
use xtask::{Method, standing_wave};

use super::duel::Contender;
use super::job::change_norm;
use super::line::{Line, Target};
use super::peers;
use super::session::{AGREEMENT, Session};
use crate::Result;

/// Leap-frog on the standing wave, with the bounds. The mass must be lumped.
pub fn against_scipy(
    session: &Session<'_>,
    work: &str,
    model: &Model,
    target: f64,
) -> Result<Line> {
    let (duels, unit, target) = (session.duels(), " × faster", Target::AtLeast(target));
    let step = duels.grid(model, Scheme::leap_frog())?.time(1);
    let initial = model.project(Projection::Interpolate, &standing_wave)?;
    let file = tempfile::NamedTempFile::new()?;
    export(model, &initial, file.path())?;

    eprintln!("timing {work}");
    let mut run = Method { q: 0.0, step, bounds: true }.start(model, initial, Load::new())?;
    let change = change_norm(model, &mut run)?;
    let [ours] = duels.best_times(&mut [Contender::steps(run)])?;
    let theirs = match peers::measure_exported(session.python(), file.path(), step) {
        Ok(theirs) => theirs,
        Err(reason) => {
            eprintln!("SciPy was skipped: {reason}");
            return Ok(Line::skipped(work, "no peer ran", unit, target));
        }
    };
    if (change - theirs.change_norm).abs() > AGREEMENT * change {
        let theirs = theirs.change_norm;
        return Err(format!("{work}: SciPy moves U by {theirs:e}, but wp by {change:e}").into());
    }
    let origin = format!("{ours:.2} ns; SciPy {:.2}", theirs.ns_best);
    Ok(Line::new(work, theirs.ns_best / ours, unit, origin, target))
}

/// Writes what `benches/peers/peer_exported.py` reads.
fn export(model: &Model, initial: &[f64], path: &Path) -> Result<()> {
    let operator = model.operator();
    let mass = operator.mass_diagonal().ok_or("the mass is not lumped")?;
    let (starts, columns, entries) = operator.matrix([0.0, 0.0, 1.0]).into_raw_storage();
    let mut file = BufWriter::new(File::create(path)?);
    for &index in [mass.len()].iter().chain(&starts).chain(&columns) {
        file.write_all(&i32::try_from(index)?.to_ne_bytes())?;
    }
    for value in entries.iter().chain(mass.iter()).chain(initial) {
        file.write_all(&value.to_ne_bytes())?;
    }
    Ok(file.flush()?)
}
