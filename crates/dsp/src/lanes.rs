//! Vectors of real and complex samples for the subband kernels.

use std::ops::{Add, Mul, Range, Sub};

use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::simd::vector::{f32x16, mask32x16};
use crate::subband::Slot;

/// Samples in a vector. Narrower instruction sets use several registers for one.
pub const LANES: usize = 16;

/// A vector of real samples.
pub type Real<S> = f32x16<S>;

/// Where the aligned vectors start that together hold a range.
#[inline(always)]
pub fn covering(range: Range<usize>) -> impl Iterator<Item = usize> {
    (range.start / LANES..range.end.div_ceil(LANES)).map(|vector| vector * LANES)
}

/// The vector that starts at `values[at]`.
#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> Real<S> {
    Real::from_slice(simd, &values[at..at + LANES])
}

/// Stores a vector from `values[at]` on.
#[inline(always)]
pub fn store<S: Simd>(vector: Real<S>, values: &mut [f32], at: usize) {
    vector.store_slice(&mut values[at..at + LANES]);
}

/// The binary logarithm of positive values, within 0.002.
#[inline(always)]
pub fn log2<S: Simd>(values: Real<S>) -> Real<S> {
    const ONE: u32 = 1.0_f32.to_bits();
    let bits = values.to_bits();
    let exponent = (bits >> 23).to_float::<Real<S>>() - 127.0;
    let fraction = Real::from_bits((bits & 0x7f_ffff) | ONE) - 1.0;
    fraction.mul_add(0.156_386, -0.577_251).mul_add(fraction, 1.420_865).mul_add(fraction, exponent)
}

/// Turns rows into columns.
#[inline(always)]
pub fn transpose<S: Simd>(rows: [Real<S>; LANES]) -> [Real<S>; LANES] {
    // Each perfect shuffle rotates an element's eight-bit index by one, so four swap row and column.
    shuffle(shuffle(shuffle(shuffle(rows))))
}

#[inline(always)]
fn shuffle<S: Simd>(rows: [Real<S>; LANES]) -> [Real<S>; LANES] {
    let mut shuffled = rows;
    for row in 0..LANES / 2 {
        (shuffled[2 * row], shuffled[2 * row + 1]) = rows[row].interleave(rows[row + LANES / 2]);
    }
    shuffled
}

/// A vector of complex samples.
#[derive(Clone, Copy)]
pub struct Complex<S: Simd> {
    /// The real parts.
    pub re: Real<S>,
    /// The imaginary parts.
    pub im: Real<S>,
}

impl<S: Simd> Complex<S> {
    /// The same real and imaginary part in every lane.
    #[inline(always)]
    pub fn splat(simd: S, [re, im]: [f32; 2]) -> Self {
        Self { re: Real::splat(simd, re), im: Real::splat(simd, im) }
    }

    /// The bands of a slot from `band` up.
    #[inline(always)]
    pub fn load(simd: S, slot: &Slot, band: usize) -> Self {
        Self { re: load(simd, &slot.re, band), im: load(simd, &slot.im, band) }
    }

    /// Replaces the bands of a slot from `band` up.
    #[inline(always)]
    pub fn store(self, slot: &mut Slot, band: usize) {
        store(self.re, &mut slot.re, band);
        store(self.im, &mut slot.im, band);
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The product with the imaginary unit.
    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    /// The squared magnitude.
    #[inline(always)]
    pub fn energy(self) -> Real<S> {
        self.re * self.re + self.im * self.im
    }

    /// The product with the conjugate of `other`.
    #[inline(always)]
    pub fn times_conj(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, self.im * other.im),
            im: self.im.mul_sub(other.re, self.re * other.im),
        }
    }

    /// The quotient by real divisors.
    #[inline(always)]
    pub fn divide(self, divisor: Real<S>) -> Self {
        Self { re: self.re / divisor, im: self.im / divisor }
    }

    /// This vector's lanes where `keep` is set, and elsewhere those of `other`.
    #[inline(always)]
    pub fn or_else(self, keep: mask32x16<S>, other: Self) -> Self {
        Self { re: keep.select(self.re, other.re), im: keep.select(self.im, other.im) }
    }

    /// The product with real factors.
    #[inline(always)]
    pub fn scale(self, factor: Real<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}
