//! wp-fem
