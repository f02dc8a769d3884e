//! The names in an output folder that more than one module knows.

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const HISTORY: &str = "history.csv";
pub(crate) const HISTORY_HEADERS: [&str; 4] = ["t", "bound", "eta1", "energy"];
pub(crate) const READINGS: &str = "receivers.csv";
pub(crate) const READINGS_ARRAY: &str = "receivers.npy";
pub(crate) const READINGS_SEGY: &str = "receivers.sgy";
pub(crate) const ERROR_BARS: &str = "receiver_bounds.csv";
pub(crate) const END_STATE: [&str; 2] = ["u_end.mtx", "v_end.mtx"];
pub(crate) const REPORT: &str = "report.html";
pub(crate) const ERROR_MAP: &str = "error_map.vtu";
pub(crate) const SNAPSHOT_INDEX: &str = "snapshots.pvd";
pub(crate) const SNAPSHOTS: &str = "snapshots";
pub(crate) const STUDY: [&str; 3] = ["converge.csv", "converge.json", "converge.svg"];
/// The history's and the receivers' rows, in a work folder.
pub(crate) const JOURNALS: [&str; 2] = ["history.rows", "receivers.rows"];

/// A snapshot's name in a work folder.
pub(crate) fn staged_snapshot(index: usize, on_mesh: bool) -> String {
    format!("snapshot_{index:06}.{}", if on_mesh { "vtu" } else { "mtx" })
}

/// A snapshot's name in the output folder.
pub(crate) fn snapshot(index: usize, on_mesh: bool) -> String {
    format!("{SNAPSHOTS}/{}", staged_snapshot(index, on_mesh))
}

pub(super) fn is_staged_snapshot(name: &str) -> bool {
    let index = name.get("snapshot_".len()..).and_then(|rest| rest.split('.').next()?.parse().ok());
    index.is_some_and(|index| [true, false].iter().any(|&it| staged_snapshot(index, it) == name))
}
