//! Results as dicts of NumPy arrays, of which the package makes its classes.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use serde::Serialize;
use wp_cli::run::{self, Kept};
use wp_problem::ndarray::Array2;
use wp_problem::sprs::CsMat;

use crate::supervisor::Supervisor;

/// A dict with these keys and values.
macro_rules! dict {
    ($py:expr, $($key:ident = $value:expr),* $(,)?) => {{
        let dict = pyo3::types::PyDict::new($py);
        $(dict.set_item(stringify!($key), $value)?;)*
        dict
    }};
}
pub(crate) use dict;

/// A report, which may not have been drawn yet.
#[pyclass(frozen, module = "wavebound._core")]
pub struct Page {
    page: Arc<Mutex<run::Page>>,
    threads: Option<usize>,
}

#[pymethods]
impl Page {
    fn html(&self, py: Python<'_>) -> PyResult<String> {
        let page = Arc::clone(&self.page);
        let supervisor = Supervisor { threads: self.threads, raised: None, writes: false };
        supervisor
            .run(py, None, move |_| page.lock().unwrap_or_else(PoisonError::into_inner).html())
    }
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("a summary has only text and numbers")
}

pub fn results<'py>(
    py: Python<'py>,
    kept: Kept,
    supervisor: &Supervisor,
) -> PyResult<Bound<'py, PyDict>> {
    let (snapshots, threads) = (kept.snapshots, supervisor.threads);
    let snapshots = [snapshots.times, snapshots.displacements, snapshots.velocities];
    let maps = kept.maps.iter().map(|map| (map.name(), PyArray1::from_slice(py, map.values())));
    Ok(dict!(
        py,
        summary = json(&kept.summary),
        text = kept.summary.to_string(),
        history = kept.history.into_pyarray(py),
        readings = kept.readings.into_pyarray(py),
        snapshots = snapshots.map(|values| values.into_pyarray(py)),
        end_state = kept.end_state.map(|state| state.map(|values| values.into_pyarray(py))),
        maps = maps.into_py_dict(py)?,
        nodes = kept.nodes.map(|nodes| Array2::from(nodes).into_pyarray(py)),
        components = kept.components,
        page = kept.page.map(|page| Page { page: Arc::new(Mutex::new(page)), threads }),
    ))
}

/// The arguments of SciPy's `csr_array`.
pub fn compressed_rows(py: Python<'_>, matrix: CsMat<f64>) -> impl IntoPyObject<'_> {
    let (starts, columns, values) = matrix.into_raw_storage();
    let signed = |indices: Vec<usize>| Vec::from_iter(indices.into_iter().map(|it| it as i64));
    (values.into_pyarray(py), signed(columns).into_pyarray(py), signed(starts).into_pyarray(py))
}
