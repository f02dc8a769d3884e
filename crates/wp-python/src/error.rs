//! Errors as Python exceptions.

use std::sync::{Arc, OnceLock};

use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::import_exception;
use pyo3::prelude::*;
use wp_problem::Error;

import_exception!(wavebound._errors, InputError);
import_exception!(wavebound._errors, RunError);

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Setting { key, file, line, .. } => {
            InputError::new_err((message, Some(key).filter(|key| !key.is_empty()), file, line))
        }
        Error::Input { file, line, .. } => {
            InputError::new_err((message, None::<String>, file, line))
        }
        Error::Write { cause, .. } => match cause.raw_os_error() {
            Some(number) => PyOSError::new_err((number, message)),
            None => PyOSError::new_err(message),
        },
        Error::Unmet(_) => RunError::new_err(message),
        _ if error.is_bad_input() => InputError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

/// The first exception of a problem's functions. It is kept aside, since the solver may reword an
/// error, or make it one case's outcome.
#[derive(Clone, Default)]
pub struct Raised(Arc<OnceLock<PyErr>>);

impl Raised {
    pub fn set(&self, error: PyErr) {
        self.0.get_or_init(|| error);
    }

    pub fn is_set(&self) -> bool {
        self.0.get().is_some()
    }

    pub fn check(&self, py: Python<'_>) -> PyResult<()> {
        self.0.get().map_or(Ok(()), |error| Err(error.clone_ref(py)))
    }
}
