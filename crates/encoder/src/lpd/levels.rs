//! How far the level in each critical band strays from the original's.
//!
//! Hearing follows these levels more closely than the waveform. A hole in the spectrum and a noise of the same size
//! are equal errors in the waveform, but only the hole changes a level by much.

use std::array::from_fn;
use std::ops::Range;

use aacord_bitstream::fd::MAX_LINES;
use aacord_bitstream::lpd::{Layout, QUARTERS};
use aacord_decoder::lpd::synthesis::FRAME_START;
use aacord_dsp::fft::{Complex, RealFft};
use aacord_dsp::window::sine_slope;

use crate::ear::filter_width_hz;
use crate::math::log2;

const MAX_WINDOW: usize = MAX_LINES / QUARTERS;
const MAX_BANDS: usize = 32;

/// The fewest bins of a band: what the window can resolve.
const LEAST_BINS: f32 = 2.0;

/// The power in a band below which its level no longer counts.
const FAINT_POWER: f32 = 20.0;

/// The share of the power of the band below that hides a change of a band's level.
const COVER_FROM_BELOW: f32 = 0.03;

/// The same for the band above, since masking hardly spreads downwards.
const COVER_FROM_ABOVE: f32 = 0.004;

/// The noise that a level wrong by 3 dB in one band is as bad as, for each sample, at a power of 1.
const LEVEL_NOISE: f32 = 0.04;

/// An error of level counts more in a loud band, by this power of its energy.
const LOUDNESS_EXPONENT: f32 = 0.07;

type Bands = [f32; MAX_BANDS];

/// The original in one window.
#[derive(Clone, Copy, Default)]
struct Reference {
    levels: Bands,
    covers: Bands,
    weights: Bands,
}

/// Measures windows of one quarter, two to a quarter. The first is centred on the frame's start.
#[derive(Clone)]
pub struct LevelMeter {
    fft: RealFft,
    window: Vec<f32>,
    bands: Vec<Range<usize>>,
    references: [Reference; 2 * QUARTERS],
}

impl LevelMeter {
    /// `bandwidth` is the coded share of the spectrum.
    pub fn new(layout: &Layout, bandwidth: f32) -> Self {
        let (length, slope) = (layout.quarter(), sine_slope(layout.overlap()));
        let (bin_hz, top) =
            (layout.core_rate as f32 / length as f32, (bandwidth * slope.len() as f32) as usize);
        let band_from = |start: usize| {
            let width = (filter_width_hz(start as f32 * bin_hz) / bin_hz).max(LEAST_BINS).round() as usize;
            (start + width / 2 < top).then(|| start..top.min(start + width))
        };
        // A Hann window, scaled so that the bins add up to the power of a sample.
        let scale = (16.0f32 / 3.0).sqrt() / length as f32;
        Self {
            fft: RealFft::new(length),
            window: slope.iter().chain(slope.iter().rev()).map(|weight| scale * weight * weight).collect(),
            bands: std::iter::successors(band_from(0), |band| band_from(band.end)).take(MAX_BANDS).collect(),
            references: Default::default(),
        }
    }

    /// Takes the original of a new frame.
    pub fn set_original(&mut self, original: &[f32]) {
        let hop = self.window.len() / 2;
        for index in 0..self.references.len() {
            let powers = self.powers(&original[FRAME_START - hop + index * hop..]);
            let (below, above) = (
                |band: usize| powers[band.saturating_sub(1)],
                |band: usize| *powers.get(band + 1).unwrap_or(&0.0),
            );
            let covers: Bands =
                from_fn(|band| FAINT_POWER + COVER_FROM_BELOW * below(band) + COVER_FROM_ABOVE * above(band));
            let levels: Bands = from_fn(|band| log2(powers[band] + covers[band]));
            let weights = levels.map(|level| LEVEL_NOISE * hop as f32 * (LOUDNESS_EXPONENT * level).exp2());
            self.references[index] = Reference { levels, covers, weights };
        }
    }

    /// The errors of level in a block, as weighted noise. `decoded` starts one overlap before the block.
    pub fn noise(&mut self, decoded: &[f32], quarters: &Range<usize>) -> f32 {
        let hop = self.window.len() / 2;
        let window = |(offset, index): (usize, usize)| {
            let powers = self.powers(&decoded[offset * hop..]);
            let Reference { levels, covers, weights } = &self.references[index];
            let errors: Bands = from_fn(|band| log2(powers[band] + covers[band]) - levels[band]);
            errors.iter().zip(weights).map(|(error, weight)| weight * error * error).sum::<f32>()
        };
        (2 * quarters.start..2 * quarters.end).enumerate().map(window).sum()
    }

    fn powers(&mut self, signal: &[f32]) -> Bands {
        let (mut samples, mut bins) = ([0.0; MAX_WINDOW], [Complex::ZERO; MAX_WINDOW / 2 + 1]);
        let length = self.window.len();
        samples
            .iter_mut()
            .zip(signal)
            .zip(&self.window)
            .for_each(|((to, sample), weight)| *to = sample * weight);
        self.fft.forward(&mut samples[..length], &mut bins[..=length / 2]);
        let mut powers = [0.0; MAX_BANDS];
        for (power, band) in powers.iter_mut().zip(&self.bands) {
            *power = bins[band.clone()].iter().map(Complex::norm_sqr).sum();
        }
        powers
    }
}
