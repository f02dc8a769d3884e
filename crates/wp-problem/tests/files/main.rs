//! Records, arrays and snapshots, as files hold them.

mod arrays;
mod headers;
mod records;
mod segy;
mod stations;
mod strong_motion;

use std::fmt::Debug;

#[track_caller]
fn assert_refused<T: Debug>(result: wp_problem::Result<T>, expected: &str) {
    let error = result.expect_err(expected);
    assert!(error.is_bad_input());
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
