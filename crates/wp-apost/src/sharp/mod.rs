//! The sharp bound η. Û is the cubic Hermite interpolant of the displacements U with slopes W, and
//! V̂ that of W with slopes Z = f − AU − BW. For any such pair,
//!
//! ```text
//! |||(u − Û, u' − V̂)(t)||| ≤ |||(u₀ − Û(0), v₀ − V̂(0))||| + ∫₀ᵗ |||(V̂ − Û', f − V̂' − BV̂ − AÛ)|||.
//! ```

pub(crate) mod decay;
pub(crate) mod reconstruction;
pub(crate) mod residual;
pub(crate) mod tally;
