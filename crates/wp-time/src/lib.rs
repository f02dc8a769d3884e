//! wp-time
