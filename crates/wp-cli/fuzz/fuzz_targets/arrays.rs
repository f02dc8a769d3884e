//! Any bytes give finite arrays, stations and snapshots, or an error.
#![no_main]

use std::path::Path;

use wp_problem::input::{npy, segy, snapshots, stations};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(array) = npy::parse(bytes, Path::new("fuzz.npy")) {
        assert!(array.iter().all(|value| value.is_finite()));
    }
    if let Ok(traces) = segy::parse(bytes, Path::new("fuzz.sgy")) {
        assert!(traces.values.iter().all(|value| value.is_finite()));
    }
    if let Ok(list) = stations::parse(bytes, Path::new("fuzz.csv"), 1000, None) {
        assert!(list.rows.iter().all(|row| row.coordinates[0].is_some_and(f64::is_finite)));
    }
    for name in ["fuzz.npy", "fuzz.csv", "fuzz.mtx"] {
        let Ok(mut rows) = snapshots::parse(bytes, Path::new(name), 2) else { continue };
        while let Ok(Some(row)) = rows.next_row() {
            assert!(row.time.is_finite() && row.displacement.len() == 2);
        }
    }
});
