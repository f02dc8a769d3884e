//! `wp export`: the discrete system, in the documented order, for another solver.

use std::path::{Path, PathBuf};

use wp_fem::matrix_market::{write_array, write_matrix, write_vector};
use wp_problem::observer::Observer;
use wp_problem::{Export, Simulation};

use crate::folder::{Command, Folder};
use crate::output::atomic::{AtomicFile, Batch};
use crate::output::journal::Journal;
use crate::output::{csv, npy};
use crate::{Error, Result};

/// Returns the files that it wrote.
pub fn export(
    simulation: &Simulation,
    folder: &Path,
    observer: &mut dyn Observer,
) -> Result<Vec<PathBuf>> {
    simulation.export().check_size()?;
    let (system, mut folder) =
        (simulation.export(), Folder::open(folder, Command::Export, simulation)?);
    folder.reserve(names(simulation))?;
    let mut files = Files { folder: &folder, observer, batch: Batch::new(), paths: Vec::new() };
    files.write("mass.mtx", |file| write_matrix(file, system.mass().view()))?;
    files.write("stiffness.mtx", |file| write_matrix(file, system.stiffness().view()))?;
    if system.is_damped() {
        files.write("damping.mtx", |file| write_matrix(file, system.damping().view()))?;
    }
    for (name, vector) in ["u0.mtx", "v0.mtx"].into_iter().zip(system.initial_state()) {
        files.write(name, |file| write_vector(file, &vector))?;
    }
    if let Some(points) = system.points() {
        files.write("nodes.mtx", |file| write_array(file, points.view()))?;
    }
    if let Some(directions) = system.directions() {
        files.write("directions.mtx", |file| write_array(file, directions.view()))?;
    }
    files.write_load(system, simulation.documented_len())?;
    let Files { batch, paths, .. } = files;
    folder.publish(Vec::new(), batch)?;
    Ok(paths)
}

fn names(simulation: &Simulation) -> impl Iterator<Item = &'static str> {
    let system = simulation.export();
    let optional = [
        ("damping.mtx", system.is_damped()),
        ("nodes.mtx", simulation.model().is_some()),
        ("directions.mtx", simulation.model().is_some_and(|model| model.components() > 1)),
        ("loads.mtx", system.terms() > 0),
        ("signals.csv", system.terms() > 0),
        ("other_load.npy", system.has_other_load()),
    ];
    let wanted = optional.into_iter().filter_map(|(name, is_wanted)| is_wanted.then_some(name));
    ["mass.mtx", "stiffness.mtx", "u0.mtx", "v0.mtx"].into_iter().chain(wanted)
}

struct Files<'a> {
    folder: &'a Folder,
    observer: &'a mut dyn Observer,
    batch: Batch,
    paths: Vec<PathBuf>,
}

impl Files<'_> {
    fn write(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut AtomicFile) -> std::io::Result<()>,
    ) -> Result<()> {
        self.check_interrupt()?;
        self.observer.working(&format!("writing {name}"));
        self.paths.push(self.folder.join(name));
        self.batch.write(&self.folder.join(name), fill)
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.observer.is_interrupted() { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// b(t) is `loads.mtx` times a row of `signals.csv`, plus a row of `other_load.npy`.
    fn write_load(&mut self, system: Export<'_>, unknowns: usize) -> Result<()> {
        let (times, terms) = (system.sample_times()?, system.terms());
        if terms > 0 {
            self.write("loads.mtx", |file| write_array(file, system.load_vectors().view()))?;
            let names: Vec<_> = (1..=terms).map(|term| format!("signal{term}")).collect();
            let headers: Vec<_> =
                std::iter::once("t").chain(names.iter().map(|it| &**it)).collect();
            let rows = self.sample(&times, terms, |time| system.signals(time))?;
            let columns: Vec<_> = (0..=terms).collect();
            self.write("signals.csv", |file| csv::write(file, &rows, &headers, &columns))?;
        }
        if system.has_other_load() {
            let rows = self.sample(&times, unknowns, |time| system.other_load(time))?;
            let columns: Vec<_> = (0..=unknowns).collect();
            self.write("other_load.npy", |file| npy::write(file, &rows, &columns))?;
        }
        Ok(())
    }

    /// Rows of a time and its `count` values.
    fn sample(
        &mut self,
        times: &[f64],
        count: usize,
        values: impl Fn(f64) -> Result<Vec<f64>>,
    ) -> Result<Journal> {
        self.observer.working("sampling the load");
        let mut rows = Journal::temporary(self.folder.path(), 1 + count)?;
        for &time in times {
            self.check_interrupt()?;
            rows.push(&[vec![time], values(time)?].concat())?;
        }
        Ok(rows)
    }
}
