//! What the command can do, each as one call.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wp_cli::file::Contents;
use wp_cli::run::{Controls, Kept};
use wp_cli::suite;
use wp_problem::ndarray::Array2;
use wp_problem::observer::Observer;
use wp_problem::suite::SuiteSummary;
use wp_problem::{Error, Problem, Result, Revision, Simulation, check::Report};

use crate::arrays::{compressed_rows, dict, json, results};
use crate::description::{Description, build, build_one};
use crate::error::exception;
use crate::supervisor::{Monitor, Supervisor};

enum Ran {
    One(Box<Kept>),
    /// The error says that not all are done.
    Cases(Box<SuiteSummary>, Vec<(String, Kept)>, Option<Error>),
}

#[pyfunction]
pub fn run<'py>(
    description: Description,
    watch: &Bound<'py, PyAny>,
    out: Option<PathBuf>,
    resume: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, started, file) = (watch.py(), Instant::now(), description.path.clone());
    let (ran, supervisor) =
        description.work_on(watch, out.is_some(), move |contents, monitor| {
            let (Contents { problem, cases }, folder) = (contents, out.as_deref());
            if !cases.is_empty() {
                return run_cases(cases, &file, folder, resume, monitor);
            }
            let saved = folder.filter(|_| resume).map(wp_cli::run::saved_revision);
            let simulation =
                build(problem?.revision(saved.unwrap_or(Ok(Revision::default()))?), monitor)?;
            let kept = match folder {
                Some(folder) => {
                    let controls = Controls { started, resume, observer: monitor };
                    wp_cli::run::run_keeping(simulation, folder, controls)
                }
                None => wp_cli::run::in_memory(simulation, started, monitor),
            }?;
            monitor.warn_of(&kept.summary.warnings);
            Ok(Ran::One(Box::new(kept)))
        })?;
    match ran {
        Ran::One(kept) => results(py, *kept, &supervisor),
        Ran::Cases(summary, each, error) => {
            let cases = PyDict::new(py);
            for (name, kept) in each {
                cases.set_item(name, results(py, kept, &supervisor)?)?;
            }
            let (text, error) = (summary.to_string(), error.map(exception));
            Ok(dict!(py, summary = json(&summary), text = text, cases = cases, error = error))
        }
    }
}

fn run_cases(
    cases: Vec<(String, Result<Problem>)>,
    file: &Path,
    folder: Option<&Path>,
    resume: bool,
    monitor: &mut Monitor,
) -> Result<Ran> {
    let each = Mutex::new(Vec::new());
    let keep = |name: &str, kept| {
        each.lock().unwrap_or_else(PoisonError::into_inner).push((name.to_owned(), kept));
    };
    let (summary, outcome) = match folder {
        Some(folder) => suite::run_keeping(cases, file, folder, resume, monitor, Some(&keep)),
        None => suite::in_memory(cases, monitor, &keep),
    }?;
    Ok(Ran::Cases(
        Box::new(summary),
        each.into_inner().unwrap_or_else(PoisonError::into_inner),
        outcome.err(),
    ))
}

/// The report as JSON, and as text.
#[pyfunction]
pub fn check(description: Description, watch: &Bound<'_, PyAny>) -> PyResult<(String, String)> {
    let started = Instant::now();
    let work = move |Contents { problem, cases }, monitor: &mut Monitor| {
        if !cases.is_empty() {
            let (report, outcome) = suite::check(cases, monitor)?;
            return outcome.map(|()| (json(&report), report.to_string()));
        }
        let simulation = build(problem?, monitor)?;
        monitor.preparing("estimating the cost");
        let report = Report::after(&simulation, started.elapsed())?;
        monitor.warn_of(&report.warnings);
        Ok((json(&report), report.to_string()))
    };
    Ok(description.work_on(watch, false, work)?.0)
}

#[pyfunction]
pub fn modes<'py>(
    description: Description,
    watch: &Bound<'py, PyAny>,
    count: usize,
    out: Option<PathBuf>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, writes) = (watch.py(), out.is_some());
    let work = move |contents: Contents, monitor: &mut Monitor| {
        monitor.preparing("finding the modes");
        let modes = match out {
            Some(folder) => wp_cli::modes::find(contents.problem?, count, &folder, monitor),
            None => contents.problem?.modes(count),
        }?;
        let summary = modes.summary().clone();
        monitor.warn_of(&summary.warnings);
        let found = 0..summary.frequencies.len();
        let shapes = Vec::from_iter(found.clone().flat_map(|mode| modes.shape(mode)));
        let on_mesh = modes.model().map(|model| {
            let nodal = Vec::from_iter(found.flat_map(|mode| modes.nodal_shape(mode)));
            (Array2::from(model.space().node_points()), nodal, model.components())
        });
        Ok((summary, shapes, on_mesh))
    };
    let ((summary, shapes, on_mesh), _) = description.work_on(watch, writes, work)?;
    Ok(dict!(
        py,
        summary = json(&summary),
        text = summary.to_string(),
        shapes = shapes.into_pyarray(py),
        on_mesh = on_mesh.map(|it| (it.0.into_pyarray(py), it.1.into_pyarray(py), it.2)),
    ))
}

/// The rows of `displacements` and `velocities` are as many as the `times`.
#[pyfunction]
pub fn certify<'py>(
    description: Description,
    watch: &Bound<'py, PyAny>,
    times: PyReadonlyArray1<'py, f64>,
    displacements: PyReadonlyArray2<'py, f64>,
    velocities: Option<PyReadonlyArray2<'py, f64>>,
    out: Option<PathBuf>,
) -> PyResult<Bound<'py, PyDict>> {
    let (started, writes) = (Instant::now(), out.is_some());
    let by_rows = |array: PyReadonlyArray2<f64>| array.as_array().as_standard_layout().into_owned();
    let (times, u, v) =
        (times.as_array().to_vec(), by_rows(displacements), velocities.map(by_rows));
    let (kept, supervisor) = description.work_on(watch, writes, move |contents, monitor| {
        let snapshots = (times.iter().enumerate())
            .map(|(index, &time)| (time, row(&u, index), v.as_ref().map(|v| row(v, index))));
        let (simulation, folder) = (build_one(contents, monitor)?, out.as_deref());
        let kept =
            wp_cli::certify::certify_keeping(simulation, snapshots, folder, started, monitor)?;
        monitor.warn_of(&kept.summary.warnings);
        Ok(kept)
    })?;
    results(watch.py(), kept, &supervisor)
}

fn row(array: &Array2<f64>, index: usize) -> &[f64] {
    array.row(index).to_slice().expect("the array is stored by rows")
}

/// b(t), in the documented order.
#[pyclass(frozen, module = "wavebound._core")]
pub struct Load {
    simulation: Arc<Simulation>,
    supervisor: Supervisor,
}

#[pymethods]
impl Load {
    fn at<'py>(&self, py: Python<'py>, time: f64) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let simulation = Arc::clone(&self.simulation);
        let load = self.supervisor.run(py, None, move |_| simulation.export().load_at(time))?;
        Ok(load.into_pyarray(py))
    }
}

#[pyfunction]
pub fn assemble<'py>(
    description: Description,
    watch: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (parts, supervisor) = description.work_on(watch, false, |contents, monitor| {
        let simulation = build_one(contents, monitor)?;
        monitor.preparing("assembling the matrices");
        let system = simulation.export();
        system.check_size()?;
        let damping = system.is_damped().then(|| system.damping());
        let matrices = [Some(system.mass()), damping, Some(system.stiffness())];
        Ok((matrices, system.initial_state(), [system.points(), system.directions()], simulation))
    })?;
    let (py, (matrices, initial, places, simulation)) = (watch.py(), parts);
    Ok(dict!(
        py,
        matrices = matrices.map(|matrix| matrix.map(|matrix| compressed_rows(py, matrix))),
        initial = initial.map(|values| values.into_pyarray(py)),
        places = places.map(|rows| rows.map(|rows| rows.into_pyarray(py))),
        load = Load { simulation: Arc::new(simulation), supervisor },
    ))
}

/// The `wp` command, and its exit status.
#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    /// That of a Rust program which panics.
    const PANICKED: u8 = 101;
    py.detach(|| {
        std::panic::catch_unwind(|| wp_cli::command::execute(arguments)).unwrap_or(PANICKED)
    })
}
