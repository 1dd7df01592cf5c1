//! From samples to subbands.

use super::dft::Dft;
use super::{TAPS, bin_of, half_sample_angle, phasor, prototype, time_rotations};
use crate::lanes::{Complex, LANES, Real, load, store, transpose};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};

/// An analysis bank for one channel.
#[derive(Clone, Debug)]
pub struct Analysis {
    bands: usize,
    /// The prototype, with the oldest sample's coefficient first.
    window: Vec<f32>,
    time_rotations: Vec<[f32; 2]>,
    band_rotations: Vec<[f32; 2]>,
    dft: Dft,
    /// Nine slots of past samples, then those of the batch in hand.
    samples: Vec<f32>,
}

impl Analysis {
    /// A bank of 16, 24, 32 or 64 bands; any other number panics.
    pub fn new(bands: usize) -> Self {
        let gain = QMF_BANDS as f64 / bands as f64;
        Self {
            bands,
            dft: Dft::new(bands),
            window: prototype(bands).into_iter().rev().collect(),
            time_rotations: time_rotations(bands),
            band_rotations: (0..bands).map(|band| phasor(gain, -half_sample_angle(band))).collect(),
            samples: vec![0.0; (TAPS - 1 + LANES) * bands],
        }
    }

    /// Forgets the past signal.
    pub fn reset(&mut self) {
        self.samples.fill(0.0);
    }

    /// Fills each slot from as many samples as there are bands. Higher bands are left alone, except that a bank of
    /// 24 clears the next eight.
    pub fn process(&mut self, input: &[f32], slots: &mut [Slot]) {
        crate::vectorized!(simd => self.process_with(simd, input, slots));
    }

    #[inline(always)]
    pub(super) fn process_with<S: Simd>(&mut self, simd: S, input: &[f32], slots: &mut [Slot]) {
        assert_eq!(input.len(), slots.len() * self.bands, "each slot takes one sample for each band");
        let past = (TAPS - 1) * self.bands;
        let mut spectrum = [Complex::splat(simd, [0.0; 2]); QMF_BANDS];
        let spectrum = &mut spectrum[..self.bands];
        for (input, slots) in input.chunks(LANES * self.bands).zip(slots.chunks_mut(LANES)) {
            self.samples[past..][..input.len()].copy_from_slice(input);
            self.fold(simd, spectrum);
            self.dft.run(simd, spectrum);
            self.scatter(simd, spectrum, slots);
            self.samples.copy_within(input.len()..input.len() + past, 0);
        }
    }

    /// Windows and folds each slot's samples, and pairs the two halves of the result as the DFT's input.
    #[inline(always)]
    fn fold<S: Simd>(&self, simd: S, spectrum: &mut [Complex<S>]) {
        let (bands, period) = (self.bands, 2 * self.bands);
        for column in (0..period).step_by(LANES) {
            let mut rows = [Real::splat(simd, 0.0); LANES];
            for at in (column..TAPS * bands).step_by(period) {
                let weights = load(simd, &self.window, at);
                let samples = &self.samples[at..][..(LANES - 1) * bands + LANES];
                for (slot, row) in rows.iter_mut().enumerate() {
                    *row = load(simd, samples, slot * bands).mul_add(weights, *row);
                }
            }
            for (position, folded) in (column..).zip(transpose(rows)) {
                let age = period - 1 - position;
                match age.checked_sub(bands) {
                    None => spectrum[age].re = folded,
                    Some(age) => spectrum[age].im = folded,
                }
            }
        }
        for (value, &rotation) in spectrum.iter_mut().zip(&self.time_rotations) {
            *value = *value * Complex::splat(simd, rotation);
        }
    }

    /// Picks each band from its bin, and each slot from its lane.
    #[inline(always)]
    fn scatter<S: Simd>(&self, simd: S, spectrum: &[Complex<S>], slots: &mut [Slot]) {
        for (first, rotations) in (0..).step_by(LANES).zip(self.band_rotations.chunks(LANES)) {
            let [mut re, mut im] = [[Real::splat(simd, 0.0); LANES]; 2];
            for (row, &rotation) in rotations.iter().enumerate() {
                let bin = spectrum[self.dft.position(bin_of(first + row, self.bands))];
                let band = if row % 2 == 0 { bin } else { bin.conj() } * Complex::splat(simd, rotation);
                (re[row], im[row]) = (band.re, band.im);
            }
            for (slot, bands) in slots.iter_mut().zip(&transpose(re)) {
                store(*bands, &mut slot.re, first);
            }
            for (slot, bands) in slots.iter_mut().zip(&transpose(im)) {
                store(*bands, &mut slot.im, first);
            }
        }
    }
}
