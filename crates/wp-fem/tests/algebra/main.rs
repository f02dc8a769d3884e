//! Operators given by matrices, against dense arithmetic, closed forms and published values.

mod condensation;
mod damping;
mod eigenvalues;
mod exported;
mod files;
mod matrices;
mod modal;
mod modes;
mod singular_mass;
mod solves;
mod validation;
