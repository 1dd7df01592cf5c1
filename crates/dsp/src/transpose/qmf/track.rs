//! The recent samples of one band, laid out along time.

use std::f64::consts::FRAC_PI_2;

use crate::lanes::{Complex, LANES, load, store};
use crate::simd::Simd;

/// Where the middles of a step's blocks start in a [`Track`]: six samples before the new ones.
pub const NOW: usize = LANES - 6;

/// Two steps of samples, and zeros for the vectors that start in the second.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Track {
    re: [f32; 3 * LANES],
    im: [f32; 3 * LANES],
}

impl Default for Track {
    fn default() -> Self {
        Self { re: [0.0; 3 * LANES], im: [0.0; 3 * LANES] }
    }
}

impl Track {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> Complex<S> {
        Complex { re: load(simd, &self.re, at), im: load(simd, &self.im, at) }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, at: usize, samples: Complex<S>) {
        store(samples.re, &mut self.re, at);
        store(samples.im, &mut self.im, at);
    }

    /// Moves on by one step.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, samples: Complex<S>) {
        self.store(0, self.load(simd, LANES));
        self.store(LANES, samples);
    }
}

/// The two-tap filter that reads a band midway between samples. It follows the band's centre frequency, which
/// repeats every four bands.
#[derive(Clone, Debug)]
pub struct Weights([[f32; 2]; 4]);

impl Weights {
    pub fn new() -> Self {
        const GAIN: f64 = 0.563_427_411_959_67;
        Self(std::array::from_fn(|band| {
            let (sin, cos) = (FRAC_PI_2 * (band as f64 + 0.5)).sin_cos();
            [(GAIN * cos) as f32, (GAIN * sin) as f32]
        }))
    }

    /// The samples of `band` from half a sample after `at`.
    #[inline(always)]
    pub fn between<S: Simd>(&self, simd: S, track: &Track, band: usize, at: usize) -> Complex<S> {
        let weight = Complex::splat(simd, self.0[band % 4]);
        track.load(simd, at) * weight + track.load(simd, at + 1) * weight.conj()
    }
}
