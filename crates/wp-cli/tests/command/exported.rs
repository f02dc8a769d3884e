//! Matrices as structural programs export them.
