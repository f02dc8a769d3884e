//! The bounds against exact solutions, reference values and their own definitions.

mod callbacks;
mod cost;
mod engines;
mod explicit_fourth;
mod front;
mod implicit;
mod literal;
mod loads;
mod membranes;
mod oracle;
mod promises;
mod properties;
mod random;
mod readings;
mod reference;
mod rounding;
mod snapshots;
mod three_unknowns;
mod tolerance;

use wp_time::Formulation;

fn formulation(number: u8) -> Formulation {
    if number == 2 { Formulation::Second } else { Formulation::First }
}

/// The reference bounds come from a quadrature that is good to a relative 1e-5.
#[track_caller]
fn assert_just_above(value: f64, reference: f64) {
    assert!(
        value >= reference * (1.0 - 1e-5) && value <= 1.01 * reference + 1e-13,
        "{value} against {reference}"
    );
}

#[track_caller]
fn assert_within_percent(value: f64, reference: f64) {
    assert!((value / reference - 1.0).abs() <= 0.01, "{value} against {reference}");
}
