//! What only the command makes of an error.

use std::path::Path;

use wp_problem::Error;

/// The exit status: 2 for bad input, 3 for a run without what was asked, 1 otherwise.
pub fn status(error: &Error) -> u8 {
    match error {
        Error::Unmet(_) => 3,
        _ if error.is_bad_input() => 2,
        _ => 1,
    }
}

/// A file in the way of an output, which is not wp's to replace.
pub(crate) fn foreign(path: &Path) -> Error {
    let cause = "wp did not write this, or it has changed since, and the outputs would replace it; \
                 move it away, or choose another --out";
    Error::input(path, None, cause)
}
