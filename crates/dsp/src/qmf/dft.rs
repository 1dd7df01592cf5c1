//! A short DFT of one signal in each vector lane, which needs no shuffles at all.

use super::rotation::phasor;
use crate::lanes::{Complex, Real};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;

/// An in-place DFT with a positive exponent, by decimation in frequency.
#[derive(Clone, Debug)]
pub(super) struct Dft {
    radices: &'static [usize],
    roots: Vec<[f32; 2]>,
    /// Where each output bin ends up.
    positions: Vec<usize>,
}

impl Dft {
    pub(super) fn new(length: usize) -> Self {
        let radices: &[usize] = match length {
            16 => &[4, 4],
            24 => &[2, 3, 4],
            32 => &[2, 4, 4],
            64 => &[4, 4, 4],
            _ => panic!("a QMF bank has 16, 24, 32 or 64 bands, not {length}"),
        };
        let reverse_digits = |bin: usize| {
            radices
                .iter()
                .fold((0, bin), |(position, rest), radix| (position * radix + rest % radix, rest / radix))
                .0
        };
        Self {
            radices,
            roots: (0..length).map(|index| phasor(1.0, (2 * index) as f64 / length as f64)).collect(),
            positions: (0..length).map(reverse_digits).collect(),
        }
    }

    /// Where [`run`](Self::run) leaves a bin.
    pub(super) fn position(&self, bin: usize) -> usize {
        self.positions[bin]
    }

    #[inline(always)]
    pub(super) fn run<S: Simd>(&self, simd: S, data: &mut [Complex<S>]) {
        let mut span = data.len();
        for &radix in &self.radices[..self.radices.len() - 1] {
            match radix {
                2 => self.pass::<S, 2>(simd, data, span),
                3 => self.pass::<S, 3>(simd, data, span),
                _ => self.pass::<S, 4>(simd, data, span),
            }
            span /= radix;
        }
        for points in data.as_chunks_mut::<4>().0 {
            butterfly(simd, points);
        }
    }

    /// Splits each transform of `span` points into `RADIX` shorter ones.
    #[inline(always)]
    fn pass<S: Simd, const RADIX: usize>(&self, simd: S, data: &mut [Complex<S>], span: usize) {
        let (stride, root_step) = (span / RADIX, data.len() / span);
        for part in data.chunks_exact_mut(span) {
            for offset in 0..stride {
                let mut points = [part[offset]; RADIX];
                for arm in 1..RADIX {
                    points[arm] = part[offset + arm * stride];
                }
                butterfly(simd, &mut points);
                part[offset] = points[0];
                for arm in 1..RADIX {
                    let root = Complex::splat(simd, self.roots[arm * offset * root_step]);
                    part[offset + arm * stride] = points[arm] * root;
                }
            }
        }
    }
}

/// The DFT of two, three or four points.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, points: &mut [Complex<S>]) {
    const SIN_THIRD_TURN: f32 = 0.866_025_4;
    match points {
        [a, b] => (*a, *b) = (*a + *b, *a - *b),
        [a, b, c] => {
            let middle = *a - (*b + *c).scale(Real::splat(simd, 0.5));
            let side = (*b - *c).scale(Real::splat(simd, SIN_THIRD_TURN)).times_i();
            (*a, *b, *c) = (*a + (*b + *c), middle + side, middle - side);
        }
        [a, b, c, d] => {
            let (even_sum, even_difference) = (*a + *c, *a - *c);
            let (odd_sum, odd_difference) = (*b + *d, (*b - *d).times_i());
            (*a, *c) = (even_sum + odd_sum, even_sum - odd_sum);
            (*b, *d) = (even_difference + odd_difference, even_difference - odd_difference);
        }
        _ => unreachable!("the radix is 2, 3 or 4"),
    }
}
