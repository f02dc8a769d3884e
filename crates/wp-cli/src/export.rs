//! `wp export`: the discrete system, in the documented order, for another solver.

use std::path::{Path, PathBuf};

use ndarray::Array2;
use sprs::TriMat;
use wp_fem::matrix_market::{write_array, write_matrix, write_vector};
use wp_time::Load;

use crate::folder::{Command, Folder};
use crate::observer::Observer;
use crate::output::atomic::{AtomicFile, Batch};
use crate::output::journal::Journal;
use crate::output::{csv, npy};
use crate::problem::{Part, Problem, Stepping};
use crate::{Error, Result};

/// Unless `output.interval` is set, signals are sampled this often in each step, within limits.
const SAMPLES_PER_STEP: usize = 4;
const FEWEST_SAMPLES: usize = 4096;
const MOST_SAMPLES: usize = 1 << 20;
/// The most numbers in a table of loads.
const MOST_VALUES: usize = 1 << 30;

/// Returns the files that it wrote.
pub fn export(
    problem: &Problem,
    folder: &Path,
    observer: &mut dyn Observer,
) -> Result<Vec<PathBuf>> {
    let mut folder = Folder::open(folder, Command::Export, problem)?;
    folder.reserve(files(problem))?;
    let (batch, files) = (Batch::new(), Vec::new());
    let mut export = Export { problem, folder: &folder, observer, batch, files };
    export.matrices()?;
    for (name, vector, part) in [
        ("u0.mtx", &problem.displacement, Part::Displacement),
        ("v0.mtx", &problem.velocity, Part::Velocity),
    ] {
        export.write(name, |file| {
            write_vector(file, &problem.to_documented_order(vector, 0.0, part))
        })?;
    }
    export.nodes()?;
    export.loads()?;
    let Export { batch, files, .. } = export;
    folder.publish(Vec::new(), batch)?;
    Ok(files)
}

/// Condensed matrices are dense, so such a system is exported as it was given, with all its rows.
fn is_condensed(problem: &Problem) -> bool {
    problem.operator.condensation().is_some()
}

fn load(problem: &Problem) -> &Load {
    if is_condensed(problem) { problem.given_load() } else { &problem.load }
}

fn is_damped(problem: &Problem) -> bool {
    problem.operator.is_damped() || problem.rayleigh.is_some()
}

fn files(problem: &Problem) -> impl Iterator<Item = &'static str> {
    let has_terms = load(problem).terms().len() > 0;
    let optional = [
        ("damping.mtx", is_damped(problem)),
        ("nodes.mtx", problem.model.is_some()),
        ("loads.mtx", has_terms),
        ("signals.csv", has_terms),
        ("other_load.npy", load(problem).has_field()),
    ];
    let wanted = optional.into_iter().filter_map(|(name, is_wanted)| is_wanted.then_some(name));
    ["mass.mtx", "stiffness.mtx", "u0.mtx", "v0.mtx"].into_iter().chain(wanted)
}

struct Export<'a> {
    problem: &'a Problem,
    folder: &'a Folder,
    observer: &'a mut dyn Observer,
    batch: Batch,
    files: Vec<PathBuf>,
}

impl Export<'_> {
    fn write(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut AtomicFile) -> std::io::Result<()>,
    ) -> Result<()> {
        self.check_interrupt()?;
        self.observer.working(&format!("writing {name}"));
        self.files.push(self.folder.join(name));
        self.batch.write(&self.folder.join(name), fill)
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.observer.is_interrupted() { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// The place of each unknown in the documented order.
    fn places(&self) -> Vec<usize> {
        if is_condensed(self.problem) {
            return (0..self.problem.documented_len()).collect();
        }
        let mut places = vec![0; self.problem.permutation().len()];
        (0..)
            .zip(self.problem.permutation())
            .for_each(|(place, &unknown)| places[unknown as usize] = place);
        places
    }

    fn matrices(&mut self) -> Result<()> {
        let (operator, rayleigh, places) =
            (&self.problem.operator, self.problem.rayleigh, self.places());
        let damping = is_damped(self.problem).then(|| {
            let rayleigh = rayleigh.unwrap_or_default();
            ("damping.mtx", [rayleigh.mass(), 1.0, rayleigh.stiffness()])
        });
        for (name, weights) in [("mass.mtx", [1.0, 0.0, 0.0]), ("stiffness.mtx", [0.0, 0.0, 1.0])]
            .into_iter()
            .chain(damping)
        {
            let matrix = operator.matrix(weights);
            let mut ordered = TriMat::with_capacity(matrix.shape(), matrix.nnz());
            matrix.iter().for_each(|(&value, (row, column))| {
                ordered.add_triplet(places[row], places[column], value)
            });
            self.write(name, |file| write_matrix(file, ordered.to_csr::<usize>().view()))?;
        }
        Ok(())
    }

    fn nodes(&mut self) -> Result<()> {
        let Some(model) = &self.problem.model else { return Ok(()) };
        let (places, mut points) = (self.places(), Array2::zeros((model.unknowns(), 3)));
        for (node, point) in model.space().node_points().iter().enumerate() {
            if let Some(unknown) = model.unknown_of_node(node) {
                points.row_mut(places[unknown]).assign(&ndarray::aview1(point));
            }
        }
        self.write("nodes.mtx", |file| write_array(file, points.view()))
    }

    fn sample_times(&self) -> Vec<f64> {
        let (problem, end) = (self.problem, self.problem.end);
        let count = match (problem.output.interval, problem.stepping) {
            (Some(interval), _) => (end / interval * (1.0 - 1e-12)).ceil() as usize,
            (_, Stepping::Steps(steps)) => {
                (steps * SAMPLES_PER_STEP.max(FEWEST_SAMPLES.div_ceil(steps))).min(MOST_SAMPLES)
            }
            _ => FEWEST_SAMPLES,
        };
        let breakpoints =
            load(problem).terms().flat_map(|(_, signal)| signal.breakpoints_between(0.0, end));
        let mut times: Vec<_> = (0..=count)
            .map(|n| end * n as f64 / count as f64)
            .chain(breakpoints.copied())
            .collect();
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier <= 1e-12 * end);
        times
    }

    /// b(t) is `loads.mtx` times a row of `signals.csv`, plus a row of `other_load.npy`.
    fn loads(&mut self) -> Result<()> {
        let (problem, times) = (self.problem, self.sample_times());
        let (load, unknowns, count) =
            (load(problem), problem.documented_len(), load(problem).terms().len());
        let columns = count + if load.has_field() { times.len() } else { 0 };
        if unknowns.saturating_mul(columns) > MOST_VALUES {
            let cause = format!(
                "the load would take more than {MOST_VALUES} numbers; use fewer sources, or a longer `output.interval`"
            );
            return Err(Error::input(problem.path(), None, cause));
        }
        let sampled = |add: &dyn Fn(&mut [f64])| {
            let mut vector = vec![0.0; unknowns];
            add(&mut vector);
            if is_condensed(problem) { vector } else { problem.permuted(&vector) }
        };
        if count > 0 {
            let vectors: Vec<_> =
                load.terms().map(|(shape, _)| sampled(&|sum| shape.add_to(0, sum, 1.0))).collect();
            let vectors =
                Array2::from_shape_fn((unknowns, count), |(row, column)| vectors[column][row]);
            self.write("loads.mtx", |file| write_array(file, vectors.view()))?;
            let headers: Vec<_> = std::iter::once("t".to_owned())
                .chain((1..=count).map(|n| format!("signal{n}")))
                .collect();
            self.write("signals.csv", |file| {
                let mut table = csv::TableWriter::new(file, &headers)?;
                for &time in &times {
                    table.row(
                        std::iter::once(time)
                            .chain(load.terms().map(|(_, signal)| signal.value(time))),
                    )?;
                }
                table.finish()
            })?;
        }
        if load.has_field() {
            self.observer.working("sampling the load");
            let mut rows = Journal::temporary(self.folder.path(), 1 + unknowns)?;
            for &time in &times {
                self.check_interrupt()?;
                rows.push(&[vec![time], sampled(&|sum| load.add_fields_to(time, sum))].concat())?;
            }
            self.write("other_load.npy", |file| {
                npy::write(file, &rows, &(0..=unknowns).collect::<Vec<_>>())
            })?;
        }
        problem.check_samples()
    }
}
