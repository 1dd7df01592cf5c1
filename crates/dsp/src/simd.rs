//! Run-time choice of the vector instruction set.
//!
//! A kernel is an `#[inline(always)]` function, and its caller wraps it in [`vectorized!`](crate::vectorized),
//! which compiles it once for each instruction set.

use std::sync::OnceLock;

pub use fearless_simd::{self as vector, Level, Simd};

/// The environment variable that caps the level: `baseline`, `sse2`, `avx2` or `avx512`.
pub const LEVEL_VARIABLE: &str = "AACORD_SIMD";

/// The level that kernels run at, chosen once.
#[inline]
pub fn level() -> Level {
    static CHOSEN: OnceLock<Level> = OnceLock::new();
    *CHOSEN.get_or_init(|| {
        let forced = std::env::var(LEVEL_VARIABLE).ok().and_then(|name| named(&name));
        forced.unwrap_or_else(Level::new)
    })
}

/// Every level that this processor runs, so that tests can hold each against a plain version.
pub fn levels() -> impl Iterator<Item = Level> {
    ["baseline", "avx2", "avx512"].into_iter().filter_map(named)
}

fn named(name: &str) -> Option<Level> {
    match name {
        "baseline" | "sse2" => Some(Level::baseline()),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "avx2" => Level::new().as_avx2().map(Level::Avx2),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "avx512" => Level::new().as_avx512().map(Level::Avx512),
        _ => None,
    }
}

/// Evaluates an expression with the best vector instructions.
///
/// `vectorized!(kernel(a, b))` leaves the work to the compiler's vectoriser; `vectorized!(simd => kernel(simd, a))`
/// hands over a token for explicit vector types.
#[macro_export]
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {
        $crate::simd::vector::dispatch!($crate::simd::level(), $simd => $body)
    };
    ($body:expr) => {
        $crate::simd::vector::dispatch!($crate::simd::level(), _ => $body)
    };
}
