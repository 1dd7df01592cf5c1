//! From subbands to samples.

use super::dft::Dft;
use super::rotation::{Places, Rotations, Spectrum, bin_of, half_sample_angle, mirror, phasor, places};
use super::{TAPS, prototype};
use crate::lanes::{Complex, LANES, Real, covering, load, store, transpose};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;
use crate::subband::{QMF_BANDS, Slot};

/// A synthesis bank for one channel.
#[derive(Clone, Debug)]
pub struct Synthesis {
    bands: usize,
    /// The prototype, a row for each slot of age. Odd rows are negated to suit `modulated`.
    window: Vec<[f32; QMF_BANDS]>,
    band_rotations: Rotations,
    /// Where each band enters the DFT.
    bins: Places,
    dft: Dft,
    /// Where the DFT leaves each time.
    places: Places,
    time_rotations: Rotations,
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
            window[age][tap % bands] = if age.is_multiple_of(2) { weight } else { -weight };
        }
        let band_rotations = Rotations::new(bands, |band| {
            let [cos, sin] = phasor(-1.0 / QMF_BANDS as f64, half_sample_angle(band));
            [[cos, -sin], [sin * mirror(band), cos * mirror(band)]]
        });
        Self {
            bands,
            window,
            band_rotations,
            // The bands that only fill up a vector go past the DFT's points.
            bins: places(QMF_BANDS, |band| if band < bands { bin_of(band, bands) } else { band }),
            places: places(bands, |time| dft.position(time)),
            dft,
            time_rotations: Rotations::of_time(bands),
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
        let spectrum = &mut [Complex::splat(simd, [0.0; 2]); QMF_BANDS];
        for (slots, output) in slots.chunks(LANES).zip(output.chunks_mut(LANES * self.bands)) {
            self.gather(simd, slots, spectrum);
            self.dft.run(simd, &mut spectrum[..self.bands]);
            let batch = &mut self.modulated[TAPS - 1..][..LANES];
            for first in covering(0..self.bands) {
                self.time_rotations.scatter(simd, spectrum, &self.places, first, batch);
            }
            self.overlap(simd, output);
            self.modulated.copy_within(slots.len()..slots.len() + TAPS - 1, 0);
        }
    }

    /// Puts each slot in a lane, and each band in its bin.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, slots: &[Slot], spectrum: &mut Spectrum<S>) {
        for first in covering(0..self.bands) {
            for (part, [of_re, of_im]) in self.band_rotations.0.iter().enumerate() {
                let (of_re, of_im) = (load(simd, of_re, first), load(simd, of_im, first));
                let mut rows = [of_re; LANES];
                for (index, row) in rows.iter_mut().enumerate() {
                    // A short batch repeats its last slot in the lanes that nobody reads.
                    let bands = Complex::load(simd, &slots[index.min(slots.len() - 1)], first);
                    *row = bands.re.mul_add(of_re, bands.im * of_im);
                }
                for (&band, &bin) in transpose(rows).iter().zip(&self.bins[first..first + LANES]) {
                    let point = &mut spectrum[usize::from(bin) % QMF_BANDS];
                    *(if part == 0 { &mut point.re } else { &mut point.im }) = band;
                }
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
