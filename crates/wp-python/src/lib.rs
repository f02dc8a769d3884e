//! `wavebound._core`, the compiled part of the Python package. `_core.pyi` has its signatures.
#![cfg(feature = "extension")]

mod arrays;
mod description;
mod error;
mod jobs;
mod pool;
mod stepper;
mod supervisor;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::arrays::Page;
    #[pymodule_export]
    use crate::jobs::{Load, assemble, certify, check, command, modes, run};
    #[pymodule_export]
    use crate::stepper::Stepper;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
