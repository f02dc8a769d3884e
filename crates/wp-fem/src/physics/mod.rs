//! The equations. Each module implements `Physics`, and has all that is particular to its own.

pub(crate) mod elastic;
pub(crate) mod scalar;
pub(crate) mod spectral;
