//! Whether a file holds the whole of a partitioned mesh.

use std::collections::BTreeSet;

/// What a file says of partitions, for each dimension of element.
#[derive(Default)]
pub(super) struct Partitions {
    /// Those that should have elements in a complete file.
    pub(super) expected: [BTreeSet<i64>; 4],
    /// Those that have.
    pub(super) held: [BTreeSet<i64>; 4],
    /// Format 2.2 does not say how many there are.
    pub(super) is_count_unknown: bool,
}

impl Partitions {
    /// A warning, if cells of this dimension are missing or may be.
    pub(super) fn warning(&self, dimension: usize) -> Option<String> {
        const ADVICE: &str = "To save the whole mesh, set Mesh.PartitionSplitMeshFiles = 0";
        let (held, expected) = (&self.held[dimension], &self.expected[dimension]);
        let total = held.union(expected).count();
        match held.first() {
            Some(only) if self.is_count_unknown && held.len() == 1 => Some(format!(
                "the file holds only partition {only}. If the mesh has other partitions, they are \
                 missing, and the cuts count as boundary. {ADVICE}"
            )),
            Some(_) if held.len() < total => Some(format!(
                "the file holds only {} of the mesh's {total} partitions, and the cuts count as \
                 boundary. {ADVICE}",
                held.len()
            )),
            _ => None,
        }
    }
}
