//! What the command writes and draws.

mod outputs;
mod plots;

use std::fmt::Debug;

#[track_caller]
fn assert_refused<T: Debug>(result: wp_cli::Result<T>, expected: &str) {
    let error = result.expect_err(expected);
    assert_eq!(wp_cli::status(&error), 2);
    assert!(error.to_string().contains(expected), "`{error}` lacks `{expected}`");
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
