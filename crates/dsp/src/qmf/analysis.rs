//! From samples to subbands.

use super::dft::Dft;
use super::rotation::{Places, Rotations, Spectrum, bin_of, half_sample_angle, mirror, phasor, places};
use super::{TAPS, prototype};
use crate::lanes::{Complex, LANES, Real, covering, load, transpose};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};

/// An analysis bank for one channel.
#[derive(Clone, Debug)]
pub struct Analysis {
    bands: usize,
    /// The prototype, with the oldest sample's coefficient first.
    window: Vec<f32>,
    time_rotations: Rotations,
    dft: Dft,
    /// Where the DFT leaves each band.
    places: Places,
    band_rotations: Rotations,
    /// Nine slots of past samples, then those of the batch in hand.
    samples: Vec<f32>,
}

impl Analysis {
    /// A bank of 16, 24, 32 or 64 bands; any other number panics.
    pub fn new(bands: usize) -> Self {
        let dft = Dft::new(bands);
        let band_rotations = Rotations::new(bands, |band| {
            let [cos, sin] = phasor(QMF_BANDS as f64 / bands as f64, -half_sample_angle(band));
            [[cos, -sin * mirror(band)], [sin, cos * mirror(band)]]
        });
        Self {
            bands,
            window: prototype(bands).into_iter().rev().collect(),
            time_rotations: Rotations::of_time(bands),
            places: places(bands, |band| dft.position(bin_of(band, bands))),
            dft,
            band_rotations,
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
        let spectrum = &mut [Complex::splat(simd, [0.0; 2]); QMF_BANDS];
        for (input, slots) in input.chunks(LANES * self.bands).zip(slots.chunks_mut(LANES)) {
            self.samples[past..][..input.len()].copy_from_slice(input);
            self.fold(simd, spectrum);
            self.dft.run(simd, &mut spectrum[..self.bands]);
            for first in covering(0..self.bands) {
                self.band_rotations.scatter(simd, spectrum, &self.places, first, slots);
            }
            self.samples.copy_within(input.len()..input.len() + past, 0);
        }
    }

    /// Windows and folds each slot's samples, and pairs the two halves of the result as the DFT's input.
    #[inline(always)]
    fn fold<S: Simd>(&self, simd: S, spectrum: &mut Spectrum<S>) {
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
            // The columns run backwards in age, and the older half of a period is the imaginary part.
            for (row, &folded) in transpose(rows).iter().enumerate() {
                let age = period - 1 - column - row;
                match age.checked_sub(bands) {
                    None => spectrum[age % QMF_BANDS].re = folded,
                    Some(age) => spectrum[age % QMF_BANDS].im = folded,
                }
            }
        }
        for (time, value) in spectrum.iter_mut().enumerate().take(bands) {
            let rotations = &self.time_rotations;
            *value = Complex { re: rotations.turn(time, *value, 0), im: rotations.turn(time, *value, 1) };
        }
    }
}
