//! The machinery of the `wp` command: problem files, output folders and reports.
//!
//! This library serves the binary, the Python package and the workspace's own tools, and promises
//! nothing to anyone else: build on `wp-problem` instead. Only `command` prints, or catches
//! signals.
#![doc(hidden)]
#![allow(missing_docs)]

pub mod certify;
mod cluster;
pub mod command;
mod console;
pub mod converge;
mod error;
pub mod export;
pub mod file;
mod folder;
pub mod init;
pub mod modes;
pub mod output;
pub mod plot;
pub mod report;
pub mod run;
pub mod suite;

pub use console::Activity;
pub use error::status;
pub use wp_problem::{Error, Result};
