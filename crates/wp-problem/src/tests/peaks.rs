//! Receivers by weights, and peaks, against exact solutions.

use std::f64::consts::PI;

use sprs::CsMat;

use super::{CHAIN, Folder, GAPPED, assert_close};
use crate::summary::Peak;
use crate::{Problem, Quantity, Receiver, Results, Source, Steps};

fn peak(results: &Results, name: &str) -> Peak {
    results.receiver(name).unwrap().certified_peak().unwrap()
}

#[track_caller]
fn assert_holds(peak: Peak, exact: f64, width: f64) {
    let (low, high) = (peak.low.unwrap(), peak.high.unwrap());
    assert!(low <= exact.min(peak.value) && exact.max(peak.value) <= high, "{peak:?} for {exact}");
    assert!(high - low <= width * exact, "{peak:?} for {exact}");
}

/// u'' + 4u = b
fn oscillator() -> Problem {
    Problem::on_matrices(CsMat::eye(1), CsMat::<f64>::eye(1).map(|one| 4.0 * one))
}

#[test]
fn peaks_lie_between_the_rows() {
    // Under a ground acceleration of 1, u = (cos 2t − 1)/4.
    let mut problem = oscillator().source(Source::base_excitation(vec![1.0], "1")).read_every(2.0);
    let cases = [
        ("u", Quantity::Displacement, 0.5, PI / 2.0),
        ("v", Quantity::Velocity, 0.5, PI / 4.0),
        ("a", Quantity::AbsoluteAcceleration, 2.0, PI / 2.0),
    ];
    for (name, quantity, ..) in cases {
        problem = problem.receiver(name, Receiver::unknown(1).quantity(quantity));
    }
    let problem = problem.until(2.0, Steps::count(37));
    let results = problem.clone().run().unwrap();
    for (name, _, exact, time) in cases {
        let peak = peak(&results, name);
        assert_holds(peak, exact, 0.01);
        assert!((peak.time - time).abs() < 2e-3, "{peak:?}");
        assert!(results.receiver(name).unwrap().peak() < 0.9 * exact);
    }
    let dense = problem.clone().read_every(1e-4).run().unwrap();
    let bare = problem.error_bars(false).run().unwrap();
    for (name, ..) in cases {
        let value = peak(&results, name).value;
        assert_close(dense.receiver(name).unwrap().peak(), value, 1e-8, name);
        assert_eq!((peak(&bare, name).value, peak(&bare, name).high), (value, None));
    }
}

#[test]
fn a_pulse_within_one_step_is_in_the_peak_of_an_acceleration() {
    let results = oscillator()
        .source(Source::vector(vec![1.0], "7*exp(-((t - 0.503)/1e-6)^2)"))
        .receiver("a", Receiver::unknown(1).quantity(Quantity::Acceleration))
        .until(1.0, Steps::count(50))
        .run()
        .unwrap();
    // The mass has had no time to move.
    let peak = peak(&results, "a");
    assert_holds(peak, 7.0 - 1e-11, 1e-4);
    assert!((peak.time - 0.503).abs() < 1e-8, "{peak:?}");
}

#[test]
fn a_part_that_can_only_be_sampled_leaves_the_peak_open() {
    // The joint without mass follows the slope of the record.
    let lines = "source = { vector = [0, 1, 0], signal = { file = 'record.csv' } }\ntime.steps = 50\n\
                 receiver = [{ unknown = 2 }, { name = 'joint', unknown = 2, quantity = 'velocity' }]";
    let results = Folder::new().load(GAPPED, lines).run_with(&mut ()).unwrap();
    assert!(peak(&results, "receiver_1").high.is_some());
    assert!(peak(&results, "joint").high.is_none() && peak(&results, "joint").low > Some(4.0));
    assert!(results.summary().notes.concat().contains("\"joint\" has no proven upper end"));
}

#[test]
fn weights_and_matrices_read_as_vectors_do() {
    let folder = Folder::new();
    folder.write(
        "L.mtx",
        "%%MatrixMarket matrix coordinate real general\n2 3 3\n1 3 1\n1 2 -1\n2 1 5\n",
    );
    let lines = "initial.v = [1, 0, -2]\ntime.steps = 20\nreceiver = [\
                 { vector = [0, -1, 1] }, { vector = [5, 0, 0] }, { weights = { 3 = 1, 2 = -1 } },\
                 { name = 'storey', matrix = 'L.mtx' }]";
    for base in [CHAIN, GAPPED] {
        let results = folder.load(base, lines).run_with(&mut ()).unwrap();
        for (name, same) in [("receiver_3", 1), ("storey_1", 1), ("storey_2", 2)] {
            let [one, other] =
                [name, &format!("receiver_{same}")].map(|it| results.receiver(it).unwrap());
            assert!(one.peak() > 0.1);
            assert_eq!(
                (one.values(), one.certified_peak()),
                (other.values(), other.certified_peak())
            );
        }
    }
    for (receiver, cause) in [
        ("weights = { 4 = 1 }", "there is no unknown 4"),
        ("weights = { 0 = 1 }", "there is no unknown 0"),
        ("weights = { 1 = nan }", "the weight of unknown 1 is NaN"),
        ("weights = {}", "is empty"),
        ("matrix = 'F.mtx'", "seems to be transposed"),
        ("matrix = 'L.mtx', unknown = 1", "only one of"),
    ] {
        let error =
            folder.describe(&format!("{CHAIN}receiver = {{ {receiver} }}")).build().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn an_interval_is_rounded_outwards() {
    let peak = |low, high| Peak { low: Some(low), high, ..Peak::default() }.interval().unwrap();
    assert_eq!(peak(0.123_456_78, Some(0.123_472_1)), "0.123456 to 0.123473");
    assert_eq!(peak(0.0, Some(0.0)), "0 to 0");
    assert_eq!(peak(2.999_99, None), "at least 2.999");
}
