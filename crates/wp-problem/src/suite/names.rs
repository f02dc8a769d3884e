//! A case's name is that of its folder, on any system.

use std::collections::HashMap;

pub(super) const MAX_CASES: usize = 10_000;
const MAX_BYTES: usize = 100;
/// What a suite's own folder may hold.
const TAKEN: [&str; 5] = ["summary.json", "peaks.csv", "report.html", "checkpoint.wp", "snapshots"];

/// Refuses names that could not each be a folder of its own, inside another, on every system.
///
/// # Errors
/// The index of the first such name, and the cause.
pub fn check_names(names: &[&str]) -> Result<(), (usize, String)> {
    if names.len() > MAX_CASES {
        return Err((MAX_CASES, format!("a suite may have at most {MAX_CASES} cases")));
    }
    let mut seen = HashMap::new();
    for (index, &name) in names.iter().enumerate() {
        let shown: String = name.chars().take(MAX_BYTES).collect();
        let cause = match (fault(name), seen.insert(name.to_uppercase().to_lowercase(), name)) {
            (Some(fault), _) => format!("{shown:?} cannot name a case's folder: {fault}"),
            (_, Some(other)) if other == name => format!("two cases are named {name:?}"),
            (_, Some(other)) => format!(
                "the cases {other:?} and {name:?} differ only in letter case, and would share a \
                 folder on some systems"
            ),
            (None, None) => continue,
        };
        return Err((index, cause));
    }
    Ok(())
}

fn fault(name: &str) -> Option<String> {
    let lower = name.to_lowercase();
    let is_device = match lower.split('.').next().unwrap_or_default().trim_end().as_bytes() {
        b"con" | b"prn" | b"aux" | b"nul" => true,
        [b'c', b'o', b'm', digit] | [b'l', b'p', b't', digit] => digit.is_ascii_digit(),
        _ => false,
    };
    if let Some(c) = name.chars().find(|&c| c.is_control() || r#"/\<>:"|?*"#.contains(c)) {
        return Some(format!("it holds {c:?}"));
    }
    let faults = [
        (name.is_empty(), "it is empty"),
        (name.len() > MAX_BYTES, "it is longer than 100 bytes"),
        (name.trim().trim_matches('.') != name, "it begins or ends with a dot or a space"),
        (is_device, "Windows keeps that name for a device"),
        (TAKEN.contains(&lower.as_str()), "wp has an output of that name"),
    ];
    faults.into_iter().find_map(|(applies, fault)| applies.then(|| fault.to_owned()))
}
