//! wp-cli
