//! The processes that a launcher such as `mpirun` has started together.

#[cfg(feature = "mpi")]
mod mpi;

use std::sync::Arc;

use wp_problem::ranks::Team;

/// All of them. Only the thread that joined may call it.
pub(crate) trait Cluster: Send + Sync {
    fn team(&self) -> &Team;

    /// The ranks that give the same `group`. All call it.
    fn split(&self, group: usize) -> Team;

    /// The threads that this rank can use without taking another's cores.
    fn cores(&self) -> usize;

    /// Tells the others if this rank `wants` to stop, and returns whether any does. It never waits.
    fn stops(&self, wants: bool) -> bool;

    /// All call it last.
    fn leave(&self);
}

/// What a launcher has said of this process under any of some names.
fn told(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

fn launched_rank() -> Option<usize> {
    told(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"])
}

/// `None` without a launcher, which spares a plain run the start of MPI.
#[cfg(feature = "mpi")]
pub(crate) fn join() -> Option<Arc<dyn Cluster>> {
    launched_rank().and_then(|_| mpi::join())
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn join() -> Option<Arc<dyn Cluster>> {
    None
}

/// For the first of several processes, if they cannot work together.
pub(crate) fn warning() -> Option<String> {
    let ranks = told(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"])
        .filter(|&ranks| ranks > 1 && !cfg!(feature = "mpi"))?;
    (launched_rank() == Some(0)).then(|| {
        format!("this wp has no MPI, so each of the {ranks} processes works alone; build it with `--features mpi`")
    })
}
