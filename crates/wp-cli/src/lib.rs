//! The machinery of the `wp` command. It never prints and never exits.
//!
//! This library serves the binary and the workspace's own tools, and promises nothing to
//! anyone else: build on `wp-mesh`, `wp-fem`, `wp-time` and `wp-apost` instead.
#![doc(hidden)]
#![allow(missing_docs)]

pub mod certify;
pub mod check;
pub mod converge;
mod error;
pub mod experiment;
pub mod export;
mod folder;
pub mod init;
pub mod input;
pub mod observer;
pub mod output;
pub mod plot;
pub mod problem;
pub mod run;

pub use error::{Error, Result};
