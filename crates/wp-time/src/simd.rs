use pulp::{Arch, Simd, WithSimd};

/// Compiles `work` for the processor's vector instructions. Given to `Arch::dispatch` as it is, a
/// closure would be called through a shim that lacks them. Mark it `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(arch: Arch, work: impl FnMut() -> T) -> T {
    struct Work<F>(F);
    impl<T, F: FnMut() -> T> WithSimd for Work<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<V: Simd>(mut self, _: V) -> T {
            (self.0)()
        }
    }
    arch.dispatch(Work(work))
}
