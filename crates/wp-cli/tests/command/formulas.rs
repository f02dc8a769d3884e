//! Loads and boundary values that are formulas, against exact solutions.
