//! Hints for long vectors: prefetching, and huge pages where the system gives them on request.
//!
//! Huge pages take far fewer faults to fill, and a time step that streams through them is not stopped
//! at every small page.

use std::collections::TryReserveError;

/// An empty vector with room for `capacity` entries.
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::with_capacity(capacity);
    ask_for_huge_pages(vector.spare_capacity_mut());
    vector
}

/// The same, if the memory can be had.
pub(crate) fn try_with_capacity<T>(capacity: usize) -> Result<Vec<T>, TryReserveError> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(capacity)?;
    ask_for_huge_pages(vector.spare_capacity_mut());
    Ok(vector)
}

/// `vec![value; len]`
pub fn filled<T: Clone>(len: usize, value: T) -> Vec<T> {
    let mut vector = with_capacity(len);
    vector.resize(len, value);
    vector
}

#[cfg(all(target_os = "linux", not(miri)))]
#[allow(unsafe_code, reason = "the standard library cannot give this advice")]
fn ask_for_huge_pages<T>(room: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = room.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(room).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside `room`, and this advice changes no contents. If the system
        // declines it, the pages stay small.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

/// The values in a cache line.
pub const LINE: usize = 8;

/// Asks for the cache line at an address, which need not be valid.
#[inline(always)]
#[allow(unsafe_code, reason = "the standard library has no safe prefetch")]
#[allow(clippy::not_unsafe_ptr_arg_deref, reason = "the address is not read")]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it cannot fault on any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
}
