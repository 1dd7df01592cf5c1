//! Phase multiplication by complex powers, with no angle ever computed.
//!
//! The *root* of a sample keeps its phase and has the T-th root of its magnitude. A product of T roots then has
//! the sum of their phases and the geometric mean of their magnitudes.

use crate::lanes::{Complex, Real};
use crate::simd::Simd;
use crate::simd::vector::i32x16;
use crate::simd::vector::prelude::*;

/// The highest order that [`root`] takes.
pub const HIGHEST_ROOT: usize = 4;

/// Keeps silence from dividing by zero: 2^−52, as in the standard.
const ENERGY_FLOOR: f32 = f64::EPSILON as f32;

/// `x · |x|^(1/order − 1)`, for orders 2 to 4.
#[inline(always)]
pub fn root<S: Simd>(simd: S, x: Complex<S>, order: usize) -> Complex<S> {
    let energy = x.energy() + ENERGY_FLOOR;
    if order == 3 {
        return x.scale(inverse_cube_root(energy));
    }
    let fourth_root = energy.sqrt().sqrt();
    let divisor = if order == 2 { fourth_root } else { fourth_root * fourth_root.sqrt() };
    x.scale(Real::splat(simd, 1.0) / divisor)
}

/// `x^exponent`, for an exponent from 1 up.
#[inline(always)]
pub fn power<S: Simd>(x: Complex<S>, exponent: usize) -> Complex<S> {
    let mut product = x;
    for _ in 1..exponent {
        product = product * x;
    }
    product
}

/// `x` with its phase multiplied by `order`, from 2 up.
#[inline(always)]
pub fn multiply_phase<S: Simd>(simd: S, x: Complex<S>, order: usize) -> Complex<S> {
    let mut direction = x.scale(Real::splat(simd, 1.0) / (x.energy() + f32::MIN_POSITIVE).sqrt());
    // The direction to the power of `order − 1`, by squaring.
    let (mut product, mut exponent) = (x, order - 1);
    while exponent > 1 {
        if exponent % 2 == 1 {
            product = product * direction;
        }
        (direction, exponent) = (direction * direction, exponent / 2);
    }
    product * direction
}

#[inline(always)]
fn inverse_cube_root<S: Simd>(value: Real<S>) -> Real<S> {
    // A float's bits are nearly its logarithm, so a third of them, negated, is within 4 %.
    const BIAS: f32 = 0x54a2_3400 as f32;
    let bits: i32x16<S> = value.bitcast();
    let logarithm: Real<S> = bits.to_float();
    let guess: i32x16<S> = logarithm.mul_add(-1.0 / 3.0, BIAS).to_int();
    let mut root: Real<S> = guess.bitcast();
    // Each of Newton's steps squares the error.
    for _ in 0..3 {
        root *= (value * root * root * root).mul_add(-1.0 / 3.0, 4.0 / 3.0);
    }
    root
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft;
    use crate::simd::{levels, vector::dispatch};

    #[inline(always)]
    fn both_ways<S: Simd>(simd: S, x: fft::Complex, order: usize) -> [fft::Complex; 2] {
        let x = Complex::splat(simd, [x.re, x.im]);
        let direct = multiply_phase(simd, x, order);
        let by_root = if order <= HIGHEST_ROOT { power(root(simd, x, order), order) } else { direct };
        [direct, by_root].map(|y| fft::Complex::new(y.re[0], y.im[0]))
    }

    #[test]
    fn powers_equal_the_polar_form_at_every_level() {
        let mut random = fastrand::Rng::with_seed(1);
        for level in levels() {
            for _ in 0..500 {
                let (magnitude, phase) = (10_f32.powf(13.0 * random.f32() - 4.0), 6.0 * random.f32() - 3.0);
                let (x, order) = (fft::Complex::from_polar(magnitude, phase), random.usize(2..=8));
                let plain = fft::Complex::from_polar(magnitude, phase * order as f32);
                let found = dispatch!(level, simd => both_ways(simd, x, order));
                assert!(found.iter().all(|y| (y - plain).norm() < 4e-6 * magnitude), "{found:?} for {plain}");
            }
            assert_eq!(
                dispatch!(level, simd => both_ways(simd, fft::Complex::ZERO, 3)),
                [fft::Complex::ZERO; 2]
            );
        }
    }
}
