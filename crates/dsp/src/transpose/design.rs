//! Settings of the DFT transposer for stretching and transposing a signal on its own.

use std::ops::Range;

use super::{Branch, DftTransposer, Framing, OverlapAdd, Patch, Window};

/// The width of a band edge, in bins of the synthesis window. A sharper edge would ring beyond the window.
const TRANSITION_BINS: f32 = 4.0;

/// The blocks of a transposer. Lengths are even and count input samples, or stretched ones for the synthesis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Design {
    /// The shape of both windows.
    pub window: Window,
    /// The length La of the analysis window.
    pub analysis_length: usize,
    /// The length Ls of the synthesis window.
    pub synthesis_length: usize,
    /// The analysis stride Sa. T times it must not exceed half of either window.
    pub hop: usize,
    /// The transform's size over the longer window's, F. Without one the size is `(T·La + Ls) / 2`, the least
    /// that keeps every echo out.
    pub oversampling: Option<f32>,
}

/// One order of a transposition.
#[derive(Clone, Debug, PartialEq)]
pub struct Voice {
    /// What every frequency is multiplied by.
    pub order: usize,
    /// An amplitude factor. At 1 a sine keeps its level, and noise its total energy.
    pub gain: f32,
    /// The output frequencies that it fills, as fractions of the output's sample rate.
    pub band: Range<f32>,
}

impl Voice {
    /// An order at unit gain that fills whatever it reaches.
    pub fn new(order: usize) -> Self {
        Self { order, gain: 1.0, band: f32::NEG_INFINITY..f32::INFINITY }
    }

    /// The frequencies that it takes into its band, up to half the output's sample rate.
    pub fn source_band(&self) -> Range<f32> {
        let source = |edge: f32| edge.clamp(0.0, 0.5) / self.order as f32;
        source(self.band.start)..source(self.band.end)
    }
}

impl Design {
    /// Stretches time by `factor` and keeps the pitch.
    pub fn stretch(&self, factor: usize) -> OverlapAdd {
        self.transpose(&[Voice::new(factor)], factor)
    }

    /// Adds up voices from one shared analysis, at `rate_factor` times the input's sample rate.
    pub fn transpose(&self, voices: &[Voice], rate_factor: usize) -> OverlapAdd {
        let size = self.transform_size(voices, rate_factor);
        let analysis = Framing { window: self.window.analysis(self.analysis_length), size, first_bin: 0 };
        let branches = voices.iter().map(|voice| self.branch(voice, size, rate_factor)).collect();
        OverlapAdd::new(DftTransposer::new(analysis, branches), self.hop, rate_factor)
    }

    /// The stretched signal is resampled by `rate_factor / order`, by dropping or adding bins.
    fn branch(&self, voice: &Voice, analysis_size: usize, rate_factor: usize) -> Branch {
        let resampling = rate_factor as f64 / voice.order as f64;
        let size = analysis_size * rate_factor / voice.order;
        let length = self.synthesis_length * rate_factor / voice.order / 2 * 2;
        let gain = f64::from(voice.gain) / analysis_size as f64;
        let window = self.window.synthesis(
            length,
            self.analysis_length as f64 * resampling,
            self.hop * rate_factor,
            gain,
        );
        let edges = voice.band.start * size as f32..voice.band.end * size as f32;
        let transition = TRANSITION_BINS * size as f32 / length as f32;
        let patch =
            Patch::new(voice.order, voice.order, edges, transition, 0..size.min(analysis_size) / 2 + 1);
        Branch { framing: Framing { window, size, first_bin: 0 }, patches: vec![patch] }
    }

    /// The first size from the wanted one up that has small factors only, and is even after each resampling.
    fn transform_size(&self, voices: &[Voice], rate_factor: usize) -> usize {
        let highest = voices.iter().map(|voice| voice.order).max().unwrap_or(1);
        let longer = self.analysis_length.max(self.synthesis_length);
        let wanted = match self.oversampling {
            Some(factor) => (factor * longer as f32).ceil() as usize,
            None => (highest * self.analysis_length + self.synthesis_length) / 2,
        };
        let resamples =
            |size: usize| voices.iter().all(|voice| (size * rate_factor).is_multiple_of(2 * voice.order));
        let mut size = wanted.max(longer).next_multiple_of(2);
        while !(resamples(size) && has_small_factors(size)) {
            size += 2;
        }
        size
    }
}

fn has_small_factors(mut number: usize) -> bool {
    for factor in [2, 3, 5, 7] {
        while number.is_multiple_of(factor) {
            number /= factor;
        }
    }
    number == 1
}
