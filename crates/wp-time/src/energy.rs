/// √(UᵀKU + VᵀMV), from those two sums.
#[inline]
pub fn energy_norm(potential: f64, kinetic: f64) -> f64 {
    if !(potential.is_finite() && kinetic.is_finite()) {
        return f64::INFINITY;
    }
    // Rounding can leave either sum just below zero.
    (potential.max(0.0) + kinetic.max(0.0)).sqrt()
}
