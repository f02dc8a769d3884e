//! Only meshes are large enough to gain from these, so they do nothing special without `wp-fem`.

/// A vector that every step will stream through.
pub fn zeros(len: usize) -> Vec<f64> {
    #[cfg(feature = "fem")]
    return wp_fem::memory::filled(len, 0.0);
    #[cfg(not(feature = "fem"))]
    return vec![0.0; len];
}

/// Asks for the memory at an index, which may lie past the end.
#[inline(always)]
#[cfg_attr(not(feature = "fem"), allow(unused_variables))]
pub fn prefetch<T>(vector: &[T], index: usize) {
    #[cfg(feature = "fem")]
    wp_fem::memory::prefetch(vector.as_ptr().wrapping_add(index).cast());
}
