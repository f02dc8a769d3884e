//! The equations. Each module implements `Physics`, and has all that is particular to its own.

#[cfg(test)]
mod coupled;
pub(crate) mod scalar;
