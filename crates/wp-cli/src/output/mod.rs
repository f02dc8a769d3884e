//! Writers of results. Every file appears whole or not at all.

pub mod atomic;
pub mod csv;
pub mod journal;
pub mod npy;
pub mod segy;
pub mod thin;
pub mod vtu;
pub mod wav;
