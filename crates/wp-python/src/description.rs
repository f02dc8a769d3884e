//! A problem as `wavebound._describe` hands it over.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use wp_cli::file::{self, Attached, Contents};
use wp_problem::observer::Observer;
use wp_problem::sprs::TriMat;
use wp_problem::wp_fem::capacity;
use wp_problem::{Data, Error, Problem, Result, Simulation};

use crate::error::Raised;
use crate::supervisor::{Monitor, Supervisor};

#[derive(FromPyObject)]
pub struct Description {
    /// Empty if there is a `text`.
    pub path: PathBuf,
    text: Option<String>,
    overrides: Vec<String>,
    case: Option<String>,
    data: HashMap<String, Given>,
    digest: Vec<u8>,
    threads: Option<usize>,
}

/// A copy of what stands for a file, so that Python may change the original during the run.
enum Given {
    Contents(Vec<u8>),
    Entries { shape: (usize, usize), rows: Vec<usize>, columns: Vec<usize>, values: Vec<f64> },
    Function(Py<PyAny>),
}

impl FromPyObject<'_, '_> for Given {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        type Indices<'py> = PyReadonlyArray1<'py, usize>;
        if let Ok(bytes) = object.cast::<PyBytes>() {
            return Ok(Self::Contents(bytes.as_bytes().to_vec()));
        }
        if object.is_callable() {
            return Ok(Self::Function(object.to_owned().unbind()));
        }
        let (shape, rows, columns, values): (_, Indices, Indices, PyReadonlyArray1<f64>) =
            object.extract()?;
        let [rows, columns] = [rows, columns].map(|indices| indices.as_array().to_vec());
        Ok(Self::Entries { shape, rows, columns, values: values.as_array().to_vec() })
    }
}

impl Given {
    fn into_data(self, raised: &Raised) -> Result<Data> {
        Ok(match self {
            Self::Contents(bytes) => Data::Contents(bytes),
            Self::Entries { shape, rows, columns, values } => {
                let bytes = 16.0 * (shape.0.max(shape.1) as f64 + 2.0 * values.len() as f64);
                capacity::ensure("megabytes for a matrix", bytes)?;
                Data::Matrix(TriMat::from_triplets(shape, rows, columns, values).to_csr().into())
            }
            Self::Function(function) => {
                let raised = raised.clone();
                let call = move |time: f64| {
                    let value = |py: Python<'_>| function.bind(py).call1((time,))?.extract();
                    let outcome = if raised.is_set() { None } else { Python::try_attach(value) };
                    outcome.and_then(|it| it.map_err(|error| raised.set(error)).ok())
                };
                Data::Function(Arc::new(move |time| call(time).ok_or("its function failed".into())))
            }
        })
    }
}

impl Description {
    /// Does `work` with the problem. It `writes` if it has an output folder.
    pub fn work_on<T: Send + 'static>(
        self,
        watch: &Bound<'_, PyAny>,
        writes: bool,
        work: impl FnOnce(Contents, &mut Monitor) -> Result<T> + Send + 'static,
    ) -> PyResult<(T, Supervisor)> {
        let has_functions = self.data.values().any(|given| matches!(given, Given::Function(_)));
        let (threads, raised) = (self.threads, Raised::default());
        let supervisor =
            Supervisor { threads, raised: has_functions.then(|| raised.clone()), writes };
        let value = supervisor.run(watch.py(), Some(watch), move |monitor| {
            monitor.preparing("setting up the problem");
            work(self.read(&raised)?, monitor)
        })?;
        Ok((value, supervisor))
    }

    fn read(self, raised: &Raised) -> Result<Contents> {
        let data = self.data.into_iter().map(|(name, given)| Ok((name, given.into_data(raised)?)));
        let attached = Attached { data: data.collect::<Result<_>>()?, digest: self.digest };
        let contents = match &self.text {
            Some(text) => file::parse_with(text, &self.path, &self.overrides, attached),
            None => file::read_with(&self.path, &self.overrides, attached),
        }?;
        let refuse = |cause| Error::setting("case", None, None, format!("case: {cause}"));
        match self.case {
            Some(name) => contents.choose(&name).map_err(refuse),
            None => Ok(contents),
        }
    }
}

/// Also passes on the problem's warnings.
pub fn build(problem: Problem, monitor: &mut Monitor) -> Result<Simulation> {
    let simulation = problem.build()?;
    monitor.warn_of(simulation.warnings());
    Ok(simulation)
}

/// For a job that takes one problem.
pub fn build_one(contents: Contents, monitor: &mut Monitor) -> Result<Simulation> {
    if !contents.cases.is_empty() {
        monitor.warn("this is the problem without what any case sets; case=NAME takes one");
    }
    build(contents.problem?, monitor)
}
