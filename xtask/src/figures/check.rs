//! Whether the files on the disk still match what the code gives.

use std::fs;

use super::Output;
use crate::Result;

/// Far above what another processor's rounding does, and far below a change of method.
const TOLERANCE: f64 = 2e-4;

pub fn against_disk(outputs: &[Output]) -> Result<()> {
    let stale: Vec<String> = outputs.iter().filter_map(complaint).collect();
    if stale.is_empty() {
        return Ok(());
    }
    Err(format!("out of date; run `cargo xtask figures`\n{}", stale.join("\n")).into())
}

fn complaint(Output { path, text }: &Output) -> Option<String> {
    let stored = match fs::read_to_string(path) {
        Ok(stored) => stored,
        Err(cause) => return Some(format!("{}: {cause}", path.display())),
    };
    // Rounding can change which points of a curve are kept, so a picture need only be there.
    if path.extension().is_some_and(|it| it == "svg") {
        return None;
    }
    let (mut stored, mut fresh) = (stored.lines(), text.lines());
    for number in 1.. {
        match (stored.next(), fresh.next()) {
            (None, None) => break,
            (Some(stored), Some(fresh)) if lines_agree(stored, fresh) => {}
            lines => {
                let [stored, fresh] = [lines.0, lines.1].map(|it| it.unwrap_or("(no more lines)"));
                let path = path.display();
                return Some(format!("{path}:{number}:\n  file: {stored}\n  code: {fresh}"));
            }
        }
    }
    None
}

fn lines_agree(stored: &str, fresh: &str) -> bool {
    let [stored, fresh] =
        [stored, fresh].map(|line| line.split([',', ' ', ';']).collect::<Vec<_>>());
    stored.len() == fresh.len()
        && stored
            .iter()
            .zip(fresh)
            .all(|(&stored, fresh)| stored == fresh || numbers_agree(stored, fresh))
}

/// Counts must be equal. Other numbers may also differ in the rounding of their last digit.
fn numbers_agree(stored: &str, fresh: &str) -> bool {
    let (Some((stored, _)), Some((fresh, last_digit))) = (decimal(stored), decimal(fresh)) else {
        return false;
    };
    (stored - fresh).abs() <= f64::max(TOLERANCE * fresh.abs(), 1.01 * last_digit)
}

/// A number with a decimal point, and the worth of its last digit.
fn decimal(word: &str) -> Option<(f64, f64)> {
    let (digits, exponent) = word.split_once('e').unwrap_or((word, "0"));
    let decimals = digits.split_once('.')?.1.len() as i32;
    Some((word.parse().ok()?, 10f64.powi(exponent.parse::<i32>().ok()?.saturating_sub(decimals))))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRESH: &str = "n,eta1,eoc\n15,7.3284e-3,0.000\n| Example 1 | IEI 0.31 | yes |\n";

    fn check(stored: Option<&str>) -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("data.csv");
        stored.map(|text| fs::write(&path, text)).transpose()?;
        against_disk(&[Output { path, text: FRESH.into() }])
    }

    #[test]
    fn rounding_and_line_ends_pass() {
        for (from, to) in
            [("7.3284", "7.3285"), ("0.000", "-0.001"), ("0.31", "0.30"), ("\n", "\r\n")]
        {
            check(Some(&FRESH.replace(from, to))).unwrap();
        }
    }

    #[test]
    fn a_real_change_fails_and_names_its_line() {
        let changes = [
            ("eta1", "eta", 1),
            ("7.3284", "7.3314", 2),
            ("e-3", "e-4", 2),
            ("7.3284e-3", "NaN", 2),
            ("15", "16", 2),
            (",0.000", "", 2),
            ("0.31", "0.33", 3),
            ("yes", "no", 3),
            ("| Example 1 | IEI 0.31 | yes |\n", "", 3),
            ("yes |\n", "yes |\nmore\n", 4),
        ];
        for (from, to, line) in changes {
            let error = check(Some(&FRESH.replace(from, to))).unwrap_err().to_string();
            assert!(error.contains(&format!("data.csv:{line}:")), "{from}: {error}");
        }
        assert!(check(None).unwrap_err().to_string().contains("data.csv"));
    }
}
