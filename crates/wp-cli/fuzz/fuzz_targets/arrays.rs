//! Any bytes give finite arrays and snapshots, or an error.
#![no_main]

use std::path::Path;

use wp_problem::input::{npy, snapshots};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(array) = npy::parse(bytes, Path::new("fuzz.npy")) {
        assert!(array.iter().all(|value| value.is_finite()));
    }
    for name in ["fuzz.npy", "fuzz.csv", "fuzz.mtx"] {
        let Ok(mut rows) = snapshots::parse(bytes, Path::new(name), 2) else { continue };
        while let Ok(Some(row)) = rows.next_row() {
            assert!(row.time.is_finite() && row.displacement.len() == 2);
        }
    }
});
