//! The explicit method of order 4. With A = M⁻¹K, B = M⁻¹C, f = M⁻¹b and v = (Uⁿ − Uⁿ⁻¹)/k:
//!
//! ```text
//! r  = fⁿ − AUⁿ − Bv
//! a* = (I + kB/2)⁻¹ r                 leap-frog's acceleration
//! aⁿ = (I + kB/2 + k²B²/12)⁻¹ (r + k²/12 (f″ + Bf′ − Aa* − BA(v + k a*/2)))
//! Uⁿ⁺¹ = Uⁿ + k (v + k aⁿ)
//! ```
//!
//! It has no velocity of its own. So a run stays some levels ahead of the step that it shows, and
//! takes what else is asked of it from the levels on both sides.

mod front;
mod fused;
pub(crate) mod hook;
pub(crate) mod loads;
pub(crate) mod ring;
pub(crate) mod run;
mod solving;
pub(crate) mod stamp;
mod start;
pub(crate) mod stencil;
pub(crate) mod stepping;

/// A hook sees this many steps at once, and so reads their levels from memory only once.
pub const STEPS_AT_ONCE: usize = 4;

/// A step is judged by this many levels before it and after it.
const REACH: isize = 3;

/// How many aⁿ, and how many fⁿ − AUⁿ, the steps of one pass look at.
const ACCELERATIONS: usize = STEPS_AT_ONCE + 5;
const FORCES: usize = STEPS_AT_ONCE + 7;
