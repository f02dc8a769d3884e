//! Operators given by matrices, against dense arithmetic, closed forms and published values.

mod eigenvalues;
mod matrices;
mod solves;
