//! Any bytes give finite samples at increasing times, or an error.
#![no_main]

use std::path::Path;

use wp_problem::input::record::{Keys, Label, parse};

/// Starts of files, so that the fuzzer need not guess what each format is known by.
const OPENINGS: [&str; 12] = [
    "",
    "Sampling Freq(Hz) 2Hz\nDuration Time(s) 2\nScale Factor 2(gal)/8\n",
    "SAMPLING_INTERVAL_S: 0.5\nNDATA: 4\n",
    "Sta Chan 1: Up\n0 Real-header values follow\n",
    "62 Real-header values follow\n",
    "Chan 1: Up\n4 points of accel data equally spaced at .5 sec",
    "No. of Points = 2\nUnits of uncor accel are sec and g/10\n",
    "2 CORRECTED ACCELEROGRAM\n0 0 0 0 0 0 0 0\n0 0 0 0 0 0 0 0\n4 0 0 0 0 0 0 0\n",
    "TIMESERIES A, 4 samples, 2 sps, 0, SLIST",
    "TIMESERIES A, 2 samples, 2 sps, 0, TSPAIR\nT0:0:0 1\n",
    "PEER\nNPTS=4, DT=.5\n",
    "4 0.5\n",
];

/// The headers that are too long to spell out.
fn opening(choice: usize) -> String {
    let numbers = match choice {
        4 => "5 ".repeat(62) + "\n4 acceleration pts",
        7 => "0 0 0 0 0 0 0 0\n".repeat(3) + &"2 2 2 2 2\n".repeat(9),
        _ => String::new(),
    };
    OPENINGS[choice].to_owned() + &numbers
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, flags, rest @ ..] = bytes else { return };
    let bytes = [opening(usize::from(*choice) % OPENINGS.len()).as_bytes(), rest].concat();
    let set = |bit: u8| flags >> bit & 1 == 1;
    let keys = Keys {
        interval: set(0).then_some(0.5),
        column: set(1).then_some(Label::Number(2)),
        time_column: set(2).then_some(Label::Number(1)),
        channel: set(3).then_some(Label::Name("up".into())),
        skip: set(4).then_some(1),
        wrapped: set(5).then_some(set(6)),
        quantity: None,
    };
    if let Ok(record) = parse(&bytes, Path::new(if set(7) { "fuzz.AT2" } else { "fuzz" }), &keys) {
        assert!(record.times.iter().chain(&record.values).all(|value| value.is_finite()));
        assert!(record.times.is_sorted_by(|earlier, later| earlier < later));
        assert_eq!(record.times.len(), record.values.len());
    }
});
