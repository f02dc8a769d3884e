//! Operators given by matrices, against dense arithmetic, closed forms and published values.

mod condensation;
mod eigenvalues;
mod files;
mod matrices;
mod solves;
mod validation;
