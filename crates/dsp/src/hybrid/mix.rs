//! Mixing two signals by matrices that glide from one parameter set to the next.

use super::{BandMap, Complex32, HybridSlot};
use crate::lanes::{self, Complex, LANES, Real};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::vectorized;

/// The weights of two inputs (inner index) in two outputs (outer index).
pub type Matrix = [[Complex32; 2]; 2];

/// Mixes two signals in place, with a matrix for each parameter band.
/// The matrices move in even steps from `from`, which the slot before the first had, to `to` at the last slot.
pub fn mix(map: &BandMap, from: &[Matrix], to: &[Matrix], [first, second]: [&mut [HybridSlot]; 2]) {
    let is_complex = |band: usize| {
        [from[band], to[band]].as_flattened().as_flattened().iter().any(|weight| weight.im != 0.0)
    };
    let complex_bands = map.span((0..map.count()).rfind(|&band| is_complex(band)).map_or(0, |band| band + 1));
    vectorized!(simd => for band in map.split().vectors() {
        let ramp = [spread(simd, map, from, band), spread(simd, map, to, band)];
        if band < complex_bands {
            mix_vector::<_, true>(simd, ramp, band, first, second);
        } else {
            mix_vector::<_, false>(simd, ramp, band, first, second);
        }
    });
}

/// The four weights for the vector of hybrid bands from `first` up.
#[inline(always)]
fn spread<S: Simd>(simd: S, map: &BandMap, matrices: &[Matrix], first: usize) -> [Complex<S>; 4] {
    let mut parts = [[[0.0; LANES]; 2]; 4];
    for lane in 0..LANES {
        let sign = if map.split().is_mirrored(first + lane) { -1.0 } else { 1.0 };
        for ([re, im], weight) in parts.iter_mut().zip(matrices[map.of(first + lane)].as_flattened()) {
            (re[lane], im[lane]) = (weight.re, sign * weight.im);
        }
    }
    let mut weights = [Complex::splat(simd, [0.0; 2]); 4];
    for (weight, [re, im]) in weights.iter_mut().zip(&parts) {
        *weight = Complex { re: lanes::load(simd, re, 0), im: lanes::load(simd, im, 0) };
    }
    weights
}

#[inline(always)]
fn mix_vector<S: Simd, const COMPLEX: bool>(
    simd: S,
    [from, to]: [[Complex<S>; 4]; 2],
    band: usize,
    first: &mut [HybridSlot],
    second: &mut [HybridSlot],
) {
    let step = 1.0 / first.len() as f32;
    for (number, (first, second)) in (1..).zip(first.iter_mut().zip(second)) {
        let progress = Real::splat(simd, number as f32 * step);
        let inputs = [first.load(simd, band), second.load(simd, band)];
        let mut terms = from;
        for at in 0..4 {
            let weight = from[at] + (to[at] - from[at]).scale(progress);
            terms[at] = if COMPLEX { inputs[at % 2] * weight } else { inputs[at % 2].scale(weight.re) };
        }
        first.store(band, terms[0] + terms[1]);
        second.store(band, terms[2] + terms[3]);
    }
}

/// Turns a signal by an angle for each parameter band, in radians, that moves as [`mix`]'s matrices do.
pub fn rotate(map: &BandMap, from: &[f32], to: &[f32], slots: &mut [HybridSlot]) {
    let turned =
        (0..map.count()).rfind(|&band| from[band] != 0.0 || to[band] != 0.0).map_or(0, |band| band + 1);
    let (mut start, mut step) = (HybridSlot::ZERO, HybridSlot::ZERO);
    start.re.fill(1.0);
    step.re.fill(1.0);
    let bands = map.span(turned);
    for band in 0..bands {
        let sign = if map.split().is_mirrored(band) { -1.0 } else { 1.0 };
        let (from, to) = (sign * from[map.of(band)], sign * to[map.of(band)]);
        start.set(band, Complex32::cis(from));
        step.set(band, Complex32::cis((to - from) / slots.len() as f32));
    }
    vectorized!(simd => for band in (0..bands).step_by(LANES) {
        let mut turn = start.load(simd, band);
        for slot in slots.iter_mut() {
            turn = turn * step.load(simd, band);
            slot.store(band, slot.load(simd, band) * turn);
        }
    });
}
