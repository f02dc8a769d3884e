//! Where a block keeps its values.
//!
//! Its *slots* hold first the unknowns that it owns, then a gap, then its ghosts. Fixed dofs all
//! share one slot, where x is zero and y is never read.

/// The lanes of the widest vector.
pub(super) const MOST_LANES: usize = wp_mesh::ChainLink::BUNDLE;

/// A block's values. Every `u16` is a valid index, so the kernels need neither bounds checks nor
/// `unsafe`; the pages that a block does not use are never touched.
pub(super) type Values = [f64; (1 << 16) + MOST_LANES];

pub(super) const FIXED_SLOT: u16 = u16::MAX;

/// From here on there is room for three vectors, for a kernel's own use.
pub(super) const SPARE_SLOTS: u16 = FIXED_SLOT - (4 * MOST_LANES - 1) as u16;

/// An unknown that a block touches and a later one owns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost {
    pub unknown: u32,
    pub mailbox: u32,
}
