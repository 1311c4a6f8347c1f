//! The choice of vector instructions. Every level gives the same results.

use fearless_simd::Level;

/// The best that the processor has or, without `std`, the best that the build may assume.
pub(crate) fn best() -> Level {
    Level::try_detect().unwrap_or(Level::baseline())
}

/// Every level that this processor can run.
#[cfg(test)]
pub(crate) fn all() -> alloc::vec::Vec<Level> {
    let mut levels = alloc::vec![best(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        [best().as_avx2().map(Level::Avx2), best().as_sse4_2().map(Level::Sse4_2)].into_iter().flatten(),
    );
    levels.push(Level::fallback());
    levels
}
