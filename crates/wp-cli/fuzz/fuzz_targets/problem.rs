//! Any tables after a small mesh give a problem, or an error.
#![no_main]

use std::path::Path;

use wp_problem::Problem;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // These keys would read this machine's files, or rightly take long.
    if !["file", "refine", "\\"].iter().any(|key| text.contains(key)) {
        let _ =
            wp_cli::file::parse(&format!("mesh.square = 2\n{text}"), Path::new("fuzz.toml"), &[])
                .and_then(Problem::build);
    }
});
