//! Bounds and bars where rounding or damping dominates.
