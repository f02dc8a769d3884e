//! Convergence studies and the paper's experiments.

mod converge;
mod experiment;

#[track_caller]
fn assert_within(found: impl Into<Option<f64>>, [low, high]: [f64; 2]) {
    let found = found.into().expect("a value");
    assert!((low..=high).contains(&found), "{found} is not within {low} to {high}");
}
