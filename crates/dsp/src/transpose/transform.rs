//! The windowed, oversampled DFT on either side of the phase multiplication.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::fft::{self, Fft};
use crate::lanes::{Complex, LANES, load, store};
use crate::simd::Simd;
use crate::simd::vector::prelude::*;

/// A window in the middle of a longer transform.
///
/// Phase multiplication moves a pulse T times as far from the middle. The padding gives it room, so that it does
/// not wrap round into the window as an echo.
#[derive(Clone, Debug)]
pub struct Framing {
    /// The window, of even length.
    pub window: Vec<f32>,
    /// The size of the transform: even, and at least the window's length.
    pub size: usize,
    /// The number that the transform's first bin has in a [`Patch`](super::Patch). It is above zero for a signal that holds one
    /// band of a wider one.
    pub first_bin: usize,
}

impl Framing {
    /// The numbers of its bins.
    pub fn bins(&self) -> Range<usize> {
        self.first_bin..self.first_bin + self.size / 2 + 1
    }
}

/// DFT bins with the parts apart, and a vector of zeros past the end.
#[derive(Clone, Debug)]
pub(super) struct Spectrum {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
}

impl Spectrum {
    pub fn new(bins: usize) -> Self {
        Self { re: vec![0.0; bins + LANES], im: vec![0.0; bins + LANES] }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, bin: usize) -> Complex<S> {
        Complex { re: load(simd, &self.re, bin), im: load(simd, &self.im, bin) }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, bin: usize, value: Complex<S>) {
        store(value.re, &mut self.re, bin);
        store(value.im, &mut self.im, bin);
    }

    #[inline(always)]
    pub fn get(&self, bin: usize) -> fft::Complex {
        fft::Complex::new(self.re[bin], self.im[bin])
    }
}

/// A real DFT whose time zero is the middle of the window. Each one only analyses or only synthesises.
///
/// It transforms pairs of samples as complex ones, and untangles the result in vectors. That step is scalar in
/// [`RealFft`](fft::RealFft), where it would take a third of the transposer's time.
#[derive(Clone)]
pub(super) struct Transform {
    pub framing: Framing,
    fft: Fft,
    samples: Vec<f32>,
    pairs: Vec<fft::Complex>,
    /// By bin, `(1 − i·exp(−2πi·k/size)) / 2`.
    weights: Spectrum,
    /// After a vector of zeros, for the mirror images of the lanes past the end.
    tangled: Spectrum,
    untangled: Spectrum,
}

impl Transform {
    pub fn new(framing: Framing) -> Self {
        let (size, bins) = (framing.size, framing.bins().len());
        let mut weights = Spectrum::new(bins);
        for bin in 0..bins {
            let (sin, cos) = (TAU * bin as f64 / size as f64).sin_cos();
            (weights.re[bin], weights.im[bin]) = ((0.5 - 0.5 * sin) as f32, (-0.5 * cos) as f32);
        }
        Self {
            framing,
            fft: Fft::new(size / 2),
            samples: vec![0.0; size],
            pairs: vec![fft::Complex::ZERO; size / 2],
            weights,
            tangled: Spectrum::new(LANES + bins),
            untangled: Spectrum::new(bins),
        }
    }

    /// Replaces the framing's bins with those of the start of `input`.
    #[inline(always)]
    pub fn analyse<S: Simd>(&mut self, simd: S, input: &[f32], spectrum: &mut Spectrum) {
        let (half, size) = (self.framing.window.len() / 2, self.framing.size);
        for (from, to) in [(0, size - half), (half, 0)] {
            let windowed = input[from..][..half].iter().zip(&self.framing.window[from..]);
            for (sample, (input, weight)) in self.samples[to..].iter_mut().zip(windowed) {
                *sample = input * weight;
            }
        }
        for (pair, &[even, odd]) in self.pairs.iter_mut().zip(self.samples.as_chunks().0) {
            *pair = fft::Complex::new(even, odd);
        }
        self.fft.forward(&mut self.pairs);
        let (re, im) = (&mut self.tangled.re[LANES..], &mut self.tangled.im[LANES..]);
        (re[size / 2], im[size / 2]) = (self.pairs[0].re, self.pairs[0].im);
        for ((re, im), pair) in re.iter_mut().zip(im).zip(&self.pairs) {
            (*re, *im) = (pair.re, pair.im);
        }
        for bin in (0..=size / 2).step_by(LANES) {
            spectrum
                .store(self.framing.first_bin + bin, self.untangle(simd, bin, self.weights.load(simd, bin)));
        }
    }

    /// Adds the signal of the framing's bins to the start of `output`, times the size.
    #[inline(always)]
    pub fn synthesise<S: Simd>(&mut self, simd: S, spectrum: &Spectrum, output: &mut [f32]) {
        let (half, size) = (self.framing.window.len() / 2, self.framing.size);
        self.tangled.re[LANES..=LANES + size / 2].copy_from_slice(&spectrum.re[self.framing.bins()]);
        // The first and the last bin of a real signal are real.
        self.tangled.im[LANES + 1..LANES + size / 2]
            .copy_from_slice(&spectrum.im[self.framing.bins()][1..size / 2]);
        for bin in (0..size / 2).step_by(LANES) {
            self.untangled.store(bin, self.untangle(simd, bin, self.weights.load(simd, bin).conj()));
        }
        for (pair, (re, im)) in self.pairs.iter_mut().zip(self.untangled.re.iter().zip(&self.untangled.im)) {
            *pair = fft::Complex::new(*re, *im);
        }
        self.fft.inverse(&mut self.pairs);
        for (samples, pair) in self.samples.as_chunks_mut().0.iter_mut().zip(&self.pairs) {
            *samples = [2.0 * pair.re, 2.0 * pair.im];
        }
        for (to, from) in [(0, size - half), (half, 0)] {
            let windowed = self.samples[from..].iter().zip(&self.framing.window[to..]);
            for (output, (sample, weight)) in output[to..][..half].iter_mut().zip(windowed) {
                *output += sample * weight;
            }
        }
    }

    /// Mixes the bins from `bin` up with their mirror images.
    #[inline(always)]
    fn untangle<S: Simd>(&self, simd: S, bin: usize, weights: Complex<S>) -> Complex<S> {
        let mirrored = self.tangled.load(simd, self.framing.size / 2 + 1 - bin);
        let mirrored = Complex { re: mirrored.re.reverse(), im: -mirrored.im.reverse() };
        mirrored + weights * (self.tangled.load(simd, LANES + bin) - mirrored)
    }
}
