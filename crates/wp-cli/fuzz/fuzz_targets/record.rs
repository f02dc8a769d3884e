//! Any bytes give finite samples at increasing times, or an error.
#![no_main]

use std::path::Path;

use wp_cli::input::record::parse;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for (name, interval) in [("fuzz.csv", None), ("fuzz.csv", Some(0.01)), ("fuzz.AT2", None)] {
        if let Ok(record) = parse(bytes, Path::new(name), None, None, interval) {
            assert!(record.times.iter().chain(&record.values).all(|value| value.is_finite()));
            assert!(record.times.is_sorted_by(|earlier, later| earlier < later));
        }
    }
});
