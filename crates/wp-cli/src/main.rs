//! The `wp` command.

fn main() {}
