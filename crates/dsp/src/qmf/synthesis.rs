//! From subbands to samples.

use super::dft::Dft;
use super::{TAPS, bin_of, half_sample_angle, phasor, prototype, time_rotations};
use crate::lanes::{Complex, LANES, Real, load, store, transpose};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};

/// A synthesis bank for one channel.
#[derive(Clone, Debug)]
pub struct Synthesis {
    bands: usize,
    /// The prototype, a row for each slot of age. Odd rows are negated to suit `modulated`.
    window: Vec<[f32; QMF_BANDS]>,
    band_rotations: Vec<[f32; 2]>,
    time_rotations: Vec<[f32; 2]>,
    dft: Dft,
    /// Nine past slots after modulation, then the batch in hand. Each is a period of twice as many samples as
    /// there are bands: the first half in `re`, and the second negated in `im`.
    modulated: Vec<Slot>,
}

impl Synthesis {
    /// A bank of 16, 24, 32 or 64 bands; any other number panics.
    pub fn new(bands: usize) -> Self {
        let dft = Dft::new(bands);
        let mut window = vec![[0.0; QMF_BANDS]; TAPS];
        for (tap, weight) in prototype(bands).into_iter().enumerate() {
            let age = tap / bands;
            window[age][tap % bands] = if age % 2 == 0 { weight } else { -weight };
        }
        let gain = -1.0 / QMF_BANDS as f64;
        Self {
            bands,
            window,
            band_rotations: (0..bands).map(|band| phasor(gain, half_sample_angle(band))).collect(),
            time_rotations: time_rotations(bands),
            dft,
            modulated: vec![Slot::ZERO; TAPS - 1 + LANES],
        }
    }

    /// Forgets the past signal.
    pub fn reset(&mut self) {
        self.modulated.fill(Slot::ZERO);
    }

    /// Turns each slot into as many samples as there are bands. Higher bands are ignored.
    pub fn process(&mut self, slots: &[Slot], output: &mut [f32]) {
        crate::vectorized!(simd => self.process_with(simd, slots, output));
    }

    #[inline(always)]
    pub(super) fn process_with<S: Simd>(&mut self, simd: S, slots: &[Slot], output: &mut [f32]) {
        assert_eq!(output.len(), slots.len() * self.bands, "each slot gives one sample for each band");
        let mut spectrum = [Complex::splat(simd, [0.0; 2]); QMF_BANDS];
        let spectrum = &mut spectrum[..self.bands];
        for (slots, output) in slots.chunks(LANES).zip(output.chunks_mut(LANES * self.bands)) {
            self.gather(simd, slots, spectrum);
            self.dft.run(simd, spectrum);
            self.unfold(simd, spectrum);
            self.overlap(simd, output);
            self.modulated.copy_within(slots.len()..slots.len() + TAPS - 1, 0);
        }
    }

    /// Puts each slot in a lane, and each band in its bin.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, slots: &[Slot], spectrum: &mut [Complex<S>]) {
        for (first, rotations) in (0..).step_by(LANES).zip(self.band_rotations.chunks(LANES)) {
            let [mut re, mut im] = [[Real::splat(simd, 0.0); LANES]; 2];
            for row in 0..LANES {
                // A short batch repeats its last slot in the lanes that nobody reads.
                let bands = Complex::load(simd, &slots[row.min(slots.len() - 1)], first);
                (re[row], im[row]) = (bands.re, bands.im);
            }
            let (re, im) = (transpose(re), transpose(im));
            for (row, &rotation) in rotations.iter().enumerate() {
                let band = Complex { re: re[row], im: im[row] } * Complex::splat(simd, rotation);
                spectrum[bin_of(first + row, self.bands)] = if row % 2 == 0 { band } else { band.conj() };
            }
        }
    }

    /// Ends the modulation, and takes the slots back out of their lanes.
    #[inline(always)]
    fn unfold<S: Simd>(&mut self, simd: S, spectrum: &[Complex<S>]) {
        let batch = &mut self.modulated[TAPS - 1..][..LANES];
        for (first, rotations) in (0..).step_by(LANES).zip(self.time_rotations.chunks(LANES)) {
            let [mut re, mut im] = [[Real::splat(simd, 0.0); LANES]; 2];
            for (row, &rotation) in rotations.iter().enumerate() {
                let value = spectrum[self.dft.position(first + row)] * Complex::splat(simd, rotation);
                (re[row], im[row]) = (value.re, value.im);
            }
            for (slot, samples) in batch.iter_mut().zip(&transpose(re)) {
                store(*samples, &mut slot.re, first);
            }
            for (slot, samples) in batch.iter_mut().zip(&transpose(im)) {
                store(*samples, &mut slot.im, first);
            }
        }
    }

    /// Windows and adds the ten slots that overlap in each slot of output.
    #[inline(always)]
    fn overlap<S: Simd>(&self, simd: S, output: &mut [f32]) {
        for column in (0..self.bands).step_by(LANES) {
            let mut weights = [Real::splat(simd, 0.0); TAPS];
            for (weight, row) in weights.iter_mut().zip(&self.window) {
                *weight = load(simd, row, column);
            }
            for (output, slots) in output.chunks_exact_mut(self.bands).zip(self.modulated.windows(TAPS)) {
                let [mut even, mut odd] = [Real::splat(simd, 0.0); 2];
                for age in (0..TAPS / 2).map(|pair| 2 * pair) {
                    even = load(simd, &slots[TAPS - 1 - age].re, column).mul_add(weights[age], even);
                    odd = load(simd, &slots[TAPS - 2 - age].im, column).mul_add(weights[age + 1], odd);
                }
                if column + LANES <= output.len() {
                    store(even + odd, output, column);
                } else {
                    output[column..].copy_from_slice(&(even + odd).as_slice()[..LANES / 2]);
                }
            }
        }
    }
}
