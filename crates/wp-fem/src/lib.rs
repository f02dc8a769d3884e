//! wp-fem

#[allow(dead_code)]
mod coefficient;
#[allow(dead_code, unused_imports)]
mod matrix_free;
