//! wp-apost
