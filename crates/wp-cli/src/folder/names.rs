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
/// Several ranks write this in its place, with a folder for its pieces.
pub(crate) const ERROR_MAP_UNION: &str = "error_map.pvtu";
pub(crate) const ERROR_MAP_PIECES: &str = "error_map";
pub(crate) const SNAPSHOT_INDEX: &str = "snapshots.pvd";
pub(crate) const SNAPSHOTS: &str = "snapshots";
pub(crate) const STUDY: [&str; 3] = ["converge.csv", "converge.json", "converge.svg"];
/// The history's and the receivers' rows, in a work folder.
pub(crate) const JOURNALS: [&str; 2] = ["history.rows", "receivers.rows"];

/// A snapshot's name in a work folder.
pub(crate) fn staged_snapshot(index: usize, on_mesh: bool) -> String {
    format!("{}.{}", snapshot_stem(index), if on_mesh { "vtu" } else { "mtx" })
}

/// A snapshot's name in the output folder.
pub(crate) fn snapshot(index: usize, on_mesh: bool) -> String {
    published(&staged_snapshot(index, on_mesh))
}

/// One rank's piece of a file whose name begins with `stem`.
pub(crate) fn piece(stem: &str, piece: usize) -> String {
    format!("{stem}.p{piece:04}.vtu")
}

pub(crate) fn snapshot_stem(index: usize) -> String {
    format!("snapshot_{index:06}")
}

/// The names in a work folder of a snapshot that may be in `pieces`. The first is the one to open.
pub(crate) fn staged_files(index: usize, on_mesh: bool, pieces: usize) -> Vec<String> {
    let stem = snapshot_stem(index);
    let first = if pieces > 0 { format!("{stem}.pvtu") } else { staged_snapshot(index, on_mesh) };
    [first].into_iter().chain((0..pieces).map(|it| piece(&stem, it))).collect()
}

/// The name in the output folder of one of those.
pub(crate) fn published(staged: &str) -> String {
    format!("{SNAPSHOTS}/{staged}")
}

/// Whether a run gives this name to a file in its work folder.
pub(super) fn is_staged(name: &str) -> bool {
    let Some((stem, rest)) = name.split_once('.') else { return false };
    let number = rest.strip_prefix('p').and_then(|it| it.strip_suffix(".vtu")?.parse().ok());
    let is_piece = number.is_some_and(|number| piece(stem, number) == name);
    let index = stem.strip_prefix("snapshot_").and_then(|index| index.parse().ok());
    let is_snapshot = index.is_some_and(|index| snapshot_stem(index) == stem);
    (is_snapshot && (is_piece || ["vtu", "pvtu", "mtx"].contains(&rest)))
        || (stem == ERROR_MAP_PIECES && is_piece)
}
