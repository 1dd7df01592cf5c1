//! Guesses the high band's envelope and tonality from the top of the low band.

use std::ops::Range;

use super::Gap;

/// The part of the low band, as shares of the cutoff, that the guess starts from. It stops short of the filter's edge.
const REFERENCE: [f32; 2] = [0.7, 0.97];
/// How fast the spectra of speech and music fall at the top, in dB an octave.
const SLOPE_DB: f32 = -10.0;
/// The arithmetic over the geometric mean of the bins of noise: e to the power of Euler's constant.
const NOISE_BIAS: f32 = 1.781;
/// Bands are a fifth of an octave wide, and at least this many bins, so that they leave partials standing.
const BAND_RATIO: f32 = 1.15;
const NARROWEST_BAND: usize = 8;

/// One band of the gap.
#[derive(Clone, Debug)]
pub struct Band {
    pub bins: Range<usize>,
    /// How far it lies above the reference.
    pub octaves: f32,
    /// Its power over the reference's.
    fall: f32,
}

/// What the low band of one frame says.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The power of a bin of the floor between the partials.
    floor: f32,
    /// From 0 for pure partials to 1 for noise.
    pub flatness: f32,
}

/// The bands of a gap in a spectrum of some size.
#[derive(Clone, Debug)]
pub struct Envelope {
    pub reference: Range<usize>,
    pub bands: Vec<Band>,
}

impl Envelope {
    /// For `bins` from 0 Hz to half the sample rate.
    pub fn new(gap: Gap, bins: usize) -> Self {
        let [cutoff, top] = gap.edges().map(|edge| 2.0 * edge * bins as f32);
        let [low, high] = REFERENCE.map(|share| share * cutoff);
        let (mut start, top) = (cutoff.ceil() as usize, top as usize);
        let mut bands = Vec::new();
        while start < top {
            let end = ((start as f32 * BAND_RATIO) as usize).max(start + NARROWEST_BAND).min(top);
            let octaves = ((start + end) as f32 / (low + high)).log2();
            bands.push(Band { bins: start..end, octaves, fall: 10_f32.powf(SLOPE_DB * octaves / 10.0) });
            start = end;
        }
        Self { reference: low as usize..high as usize, bands }
    }

    /// Reads the powers of a frame's bins.
    ///
    /// The geometric mean follows the floor and overlooks a few strong partials, whose series soon ends.
    pub fn read(&self, powers: &[f32]) -> Reading {
        let powers = &powers[self.reference.clone()];
        let logarithm = powers.iter().map(|power| power.ln()).sum::<f32>() / powers.len() as f32;
        let mean = mean(powers);
        let floor = (NOISE_BIAS * logarithm.exp()).min(mean);
        let flatness = if mean > 0.0 { floor / mean } else { 1.0 };
        Reading { floor, flatness }
    }
}

impl Band {
    /// The power that each bin lacks, given those that the input has.
    pub fn missing(&self, reading: Reading, powers: &[f32]) -> f32 {
        (reading.floor * self.fall - mean(&powers[self.bins.clone()])).max(0.0)
    }
}

pub fn mean(powers: &[f32]) -> f32 {
    powers.iter().sum::<f32>() / powers.len() as f32
}

/// The amplitude factor that takes a power to another, or zero from silence.
pub fn gain(from: f32, to: f32) -> f32 {
    let gain = (to / from).sqrt();
    if gain.is_finite() { gain } else { 0.0 }
}
